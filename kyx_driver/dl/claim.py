"""What an archive claims, and the parts of the usual shape `init -> [{body}*] guarantee`."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.archive import Entry
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.expansion import expand
from kyx_driver.dl.parser import parse_archive, parse_formula

_TACTIC_HINT = re.compile(r'\b(?:loop|dC)\(\s*"([^"]*)"')


@dataclass(frozen=True)
class Claim:
    entry: Entry
    formula: s.Formula  # the entry's problem, expanded
    text: str

    def read(self, formula: str) -> s.Formula:
        """A formula that may use the entry's definitions."""
        return expand(self.entry, parse_formula(formula))

    def tactic_hints(self) -> list[s.Formula]:
        """The formulas that the archive's tactics pass to `loop` or to `dC`."""
        hints = []
        for argument in _TACTIC_HINT.findall(self.text):
            with suppress(ArchiveError, UnsupportedError):
                hints.append(self.read(argument))
        return hints


def read_claim(text: str) -> Claim:
    """The last entry of an excerpt. Any before it are its lemmas."""
    entry = parse_archive(text)[-1]
    return Claim(entry, expand(entry, entry.problem), text)


@dataclass(frozen=True)
class ControlLoop:
    assumptions: tuple[s.Formula, ...]
    loop: s.Loop
    guarantee: s.Formula

    @property
    def formula(self) -> s.Formula:
        modal = s.Modal(True, self.loop, self.guarantee)
        return s.Logic("->", s.conjunction(self.assumptions), modal)

    def with_invariant(self, *invariants: s.Formula) -> "ControlLoop":
        return replace(self, loop=s.Loop(self.loop.body, invariants))


def split_assumptions(formula: s.Formula) -> tuple[list[s.Formula], s.Formula]:
    assumptions: list[s.Formula] = []
    while isinstance(formula, s.Logic) and formula.op == "->":
        assumptions += s.conjuncts(formula.left)
        formula = formula.right
    return assumptions, formula


def control_loop(formula: s.Formula) -> ControlLoop | None:
    assumptions, formula = split_assumptions(formula)
    if not (isinstance(formula, s.Modal) and formula.box):
        return None
    program = formula.program
    while isinstance(program, s.Named):
        program = program.body
    if not isinstance(program, s.Loop):
        return None
    return ControlLoop(tuple(assumptions), program, formula.post)
