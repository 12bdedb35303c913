"""From what KeYmaera X 4.x wrote to what 5.1.2 reads.

An entry is old if it or the shared definitions have an old form, or if a comment says that it was
exported from 4.x. It has a sign of 5.x if it has an import or was exported from 5.x. An old tactic
makes its entry old only if that has no such sign. These old forms are converted:

- A missing header gives one entry that is named like the file.
- `Functions`, `SharedDefinitions`, `Variables`, `R x.`, `B`, `1.` and `p (x)` are respelt.
- `.` and `._1` become named parameters, counted from 0.
- `abs`, `min` and `max` become those of `kyx.math`, even if they are declared by hand.
- A definition that reads a program variable takes it, so it means the value at the call.
- An undeclared variable that a predicate binds, or a written one whose name ends in `_`, becomes a
  program variable. Both `c` and `c()` in one definition become `c()`.
- Tactics after an entry's `End.` join it. A repeated `Description` and `HP a;` become comments.
- Backtick quotes, `expand "f"`, a ghost in three parts, and names such as `closeId` and `diffCut`
  take their present forms.

These are errors in an old entry, since they are ambiguous:

- `-2^2` was 4 up to 4.9, and is -4 now.
- In `x/-1/2`, `x/-y^2` and `x^--y*z`, the two parsers end the negated part in different places.
- In `a; ++ b; if ...`, the old parser put the `if` after the whole choice.
- `.` with several parameters does not say which is meant, and `.5` may be a number.
- A dot's new name would mean something else where it is bound, or before `(` or `'`.
- A hand-declared `abs`, `min` or `max` beside a sign of 5.x is known only to 4.x.
- A variable that a definition reads and binds, or that its caller takes, has two meanings.
"""
