"""Reads what KeYmaera X printed. Its exit code alone says little: a timeout exits with 0."""

import re
from dataclasses import replace
from pathlib import Path

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.proving.keymaerax.door.answering import take_trouble, unanswered
from kyx_driver.proving.keymaerax.failures import (
    after_start,
    breakdown,
    parse_failure,
    short,
    tactic_failure,
)
from kyx_driver.proving.verdicts import Outcome, Verdict

_STATUSES = r"PROVED|DISPROVED|UNFINISHED \(CEX\)|UNFINISHED|FAILED|TIMEOUT|SKIPPED"
_EXIT_CODES = {"FAILED": 254, "UNFINISHED": 255, "UNFINISHED (CEX)": 255, "DISPROVED": 253}
_BROKEN_TOOL = re.compile(
    r"Error executing Z3, exit value \d+|Back-conversion of Z3 result|Cannot run program.*"
    r"|Z3 interrupted|OutOfMemoryError.*|StackOverflowError|No space left on device"
    r"|Term contains illegal numbers.*"
    r"|(?:Tool(?:Communication|Execution)|ProverSetup|MathematicaMathlink|java\.io\.\w*)Exception.*"
    r"|(?:NoClassDefFound|ExceptionInInitializer)Error.*"
)
_MISSING_TOOL = re.compile(
    r"Failed to switch to [^\n:]*|Failed to initialize first provider|Unknown tool .*"
    r"|\w+ requires (?!an InvGenTool)[\w ]+, but got None|no \w+Tool configured"
    r"|needs an algebra tool.*|No (?:Lyapunov solver|QE tool) available"
)
_PARSE_ERROR = re.compile(r"^(?:Exception in thread \"main\" )?(?:(\d+):(\d+) |<somewhere> )?(.*)")
_JAVA_EXCEPTION = re.compile(r"(?:[a-z]\w*\.)+[A-Z]\w*(?:Exception|Error)\b")
_EXCERPT_TALK = re.compile(r" at (\d+:\d+|<somewhere>)|claim[0-9a-f]{24}: |^java\.lang\.\w+: ")


def read_launch(
    staged: Excerpt, name: str, output: str, exit_code: int, wrote_proof: bool
) -> Outcome:
    """`proved` needs the claim's own result line and no other, its exit code and a proof file."""
    output = output.replace("\r\n", "\n")
    lines = re.findall(rf"^({_STATUSES}) (.*?): tactic=", output, re.MULTILINE)
    if not lines and (start := output.find('Exception in thread "main"')) >= 0:
        return read_exception(staged, output[start:])
    if [entry for _, entry in lines] != [name]:
        said = "result lines that are not the claim's one" if lines else "no verdict"
        return read_crash(output, f"KeYmaera X exited with status {exit_code} and {said}")
    status = lines[0][0]
    if exit_code % 256 != _EXIT_CODES.get(status, 0):
        return read_crash(output, f"KeYmaera X said {status} but exited with status {exit_code}")
    if status == "PROVED" and not wrote_proof:
        return Outcome(Verdict.ERROR, "KeYmaera X said PROVED but wrote no proof")
    return read_status(status, after_start(output))


def read_status(status: str, output: str, open_goals: tuple[str, ...] = ()) -> Outcome:
    """Returns the outcome that a status stands for, with its cause from the output."""
    if status == "PROVED":
        return Outcome(Verdict.PROVED)
    if status == "TIMEOUT":
        return Outcome(Verdict.TIMEOUT, "the tactic did not end within the budget")
    if missing := _MISSING_TOOL.findall(output):
        detail = f"the tactic needs a tool that is not there: {short(missing[-1])}"
        return Outcome(Verdict.ERROR, detail, wants_tool=True)
    if broken := _BROKEN_TOOL.search(output):
        return Outcome(Verdict.ERROR, f"a tool broke: {breakdown(broken[0])}")
    if status == "FAILED":
        return Outcome(Verdict.UNPROVED, tactic_failure(output))
    if status.startswith("UNFINISHED") or status == "DISPROVED":
        goals = "".join(f"\ngoal {n}: {short(goal)}" for n, goal in enumerate(open_goals[:5], 1))
        detail = f"the tactic left {len(open_goals) or 'some'} goals open{goals}"
        return Outcome(Verdict.UNPROVED, detail)
    return Outcome(Verdict.ERROR, f"KeYmaera X said {status}")


def with_door_notes(outcome: Outcome, folder: Path) -> Outcome:
    """Returns the outcome with any failure of Z3 that a tactic has caught in silence."""
    trouble = take_trouble(folder)
    if outcome.verdict in (Verdict.PROVED, Verdict.TIMEOUT):
        return outcome
    if trouble:
        return Outcome(Verdict.ERROR, f"a tool broke: {trouble}")
    return replace(outcome, cut_short=bool(unanswered(folder)))


def read_crash(output: str, otherwise: str) -> Outcome:
    """Returns an error with this message, and with the cause if the output shows one."""
    broken = _BROKEN_TOOL.search(output)
    return Outcome(Verdict.ERROR, f"{otherwise}: {breakdown(broken[0])}" if broken else otherwise)


def read_exception(staged: Excerpt, message: str) -> Outcome:
    """Returns the error for an archive that the prover cannot parse, placed in the user's file."""
    first, *rest = _without_stack(message) or [""]
    found = _PARSE_ERROR.match(first)
    assert found is not None
    useful = [line for line in rest if line.startswith(("Found:", "Expected:", "Hint:"))][:3]
    useful = [line for line in useful if "<unknown>" not in line]
    # Its own positions count from the start of the excerpt, and its entry name is our random one.
    parts = [_EXCERPT_TALK.sub("", line) for line in (parse_failure(found[3]), *useful)]
    if _JAVA_EXCEPTION.match(found[3]):
        parts[0] = f"KeYmaera X broke down on this entry, and says: {parts[0]}"
    place = staged.origin(staged.offset(int(found[1]), int(found[2]))).place if found[1] else None
    return Outcome(Verdict.ERROR, "\n".join(map(short, parts)), unreadable=True, place=place)


def _without_stack(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip() and not line.startswith("\t")]
