"""Runs KeYmaera X in a private home, and reads what it says.

KeYmaera X has global state and trusts its home, which is its library of lemmas. So each prover gets
a sandbox, which is a private folder with a copy of the warmed home. The home is warmed under a
lock, because two cold starts in one home crash. A resident prover is a JVM inside a worker, called
through JPype, and it loads only the tactics and lemmas that it uses. `java -jar` is launched in its
place with `--no-resident`, with a Wolfram tool, for `useSolver`, and for a JAR whose classes do not
fit our calls.

On Windows the door to Z3 is a batch file that starts Python for each question, and Z3's DLLs are
put on its `PATH`.
"""
