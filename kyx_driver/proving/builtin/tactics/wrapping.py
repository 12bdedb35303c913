"""Breaks the long lines of a tactic. KeYmaera X reads a line break in a formula as a blank.

Folding the definitions back in would shorten the lines too, but the prover sorts all definitions
that a tactic mentions at each step, which makes a recheck about three times as slow.
"""

import re

WIDTH = 100
_HANGING = "    "
# The blanks at which a line may break, the best first. None occurs in the name of an axiom.
_BREAKS = [
    re.compile(each)
    for each in (
        r"(?<=;) (?!<\()| (?=using |:: )",
        r" (?=(?:&|\||<?->) )",
        r" (?=(?:[<>!]?=|[<>]) )",
        r" (?=[+-] )",
    )
]


def wrapped(tactic: str) -> str:
    """Returns the tactic in lines of at most `WIDTH`, wherever a line has a place to break."""
    return "\n".join(part for line in tactic.split("\n") for part in _parts(line))


def _parts(line: str) -> list[str]:
    margin = " " * (len(line) - len(line.lstrip())) + _HANGING
    parts = []
    while len(line) > WIDTH and (at := _break_in(line, len(margin))):
        parts.append(line[:at])
        line = margin + line[at + 1 :]
    return [*parts, line]


def _break_in(line: str, margin: int) -> int | None:
    """Returns the outermost of the best breaks that fill half the line, or else any that helps."""
    kinds = [[blank.start() for blank in each.finditer(line, margin + 1)] for each in _BREAKS]
    for positions in kinds:
        if filling := [at for at in positions if (margin + WIDTH) / 2 <= at <= WIDTH]:
            return min(
                filling, key=lambda at: (line.count("(", 0, at) - line.count(")", 0, at), -at)
            )
    every = sorted(at for positions in kinds for at in positions)
    return max((at for at in every if at <= WIDTH), default=next(iter(every), None))
