"""The part of a claim that has roles: the body of its loop, or else its whole program."""

from dataclasses import dataclass, replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.shapes import split_assumptions
from kyx_driver.dl.tree import free_variables, sequence, statements


@dataclass(frozen=True)
class Cycle:
    """`assumptions -> [setup; {body}*] guarantee`, or without the star."""

    assumptions: tuple[s.Formula, ...]
    setup: tuple[s.Program, ...]
    body: s.Program
    repeats: bool
    invariants: tuple[s.Formula, ...]
    guarantee: s.Formula

    @property
    def program(self) -> s.Program:
        return s.Loop(self.body, self.invariants) if self.repeats else self.body

    @property
    def formula(self) -> s.Formula:
        modal = s.Modal(True, sequence([*self.setup, self.program]), self.guarantee)
        return s.Logic("->", s.conjunction(self.assumptions), modal)

    def with_invariant(self, invariant: s.Formula | None) -> "Cycle":
        return replace(self, invariants=() if invariant is None else (invariant,))


def premises(formula: s.Formula) -> tuple[list[s.Formula], s.Formula]:
    """Also those behind a quantifier that could as well be left out."""
    assumptions, rest = split_assumptions(formula)
    taken = free_variables(s.conjunction(assumptions))
    while isinstance(rest, s.Quantified) and rest.universal and rest.var.name not in taken:
        more, rest = split_assumptions(rest.body)
        assumptions += more
        taken |= free_variables(s.conjunction(more))
    return assumptions, rest


def cycle_of(formula: s.Formula) -> Cycle | None:
    assumptions, rest = premises(formula)
    programs: list[s.Program] = []
    while isinstance(rest, s.Modal) and rest.box:
        programs.append(rest.program)
        rest = rest.post
        *setup, last = statements(sequence(programs))
        if isinstance(last, s.Loop):
            return Cycle(tuple(assumptions), tuple(setup), last.body, True, last.invariants, rest)
    return Cycle(tuple(assumptions), (), sequence(programs), False, (), rest) if programs else None
