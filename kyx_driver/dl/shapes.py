"""The parts of the usual claim, `init -> [{body}*] guarantee`."""

from dataclasses import dataclass, replace

from kyx_driver.dl import syntax as s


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
