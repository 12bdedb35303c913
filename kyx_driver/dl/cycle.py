"""The parts of the usual claim, `assumptions -> [setup; {body}*] guarantee`."""

from dataclasses import dataclass, field, replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import ROOT, StepPosition, replace_node, steps
from kyx_driver.dl.tree import free_variables, sequence


@dataclass(frozen=True)
class Cycle:
    """A claim about a body that runs after some setup, in a loop if it `repeats` and else once."""

    assumptions: tuple[s.Formula, ...]
    setup: tuple[s.Program, ...]
    body: s.Program
    repeats: bool
    invariants: tuple[s.Formula, ...]
    guarantee: s.Formula
    # Where the body stands in the claim that was read. That of `[a][b]post` has two pieces.
    origins: tuple[StepPosition, ...] = field(compare=False)

    @property
    def program(self) -> s.Program:
        """The loop, or the body where there is none."""
        return s.Loop(self.body, self.invariants) if self.repeats else self.body

    @property
    def formula(self) -> s.Formula:
        """The claim, put together from these parts."""
        modal = s.Modal(True, sequence([*self.setup, self.program]), self.guarantee)
        return s.Logic("->", s.conjunction(self.assumptions), modal)

    def with_invariant(self, invariant: s.Formula | None) -> "Cycle":
        """Returns the cycle with this annotation in place of its own."""
        return replace(self, invariants=() if invariant is None else (invariant,))

    def position_in_claim(self, position: StepPosition) -> StepPosition:
        """Returns where a step of the body stands in the claim that was read."""
        *earlier, last = self.origins
        for origin in earlier:
            side, position = position[0], position[1:]
            if side == 0:
                return origin + position
        return last + position


def premises(formula: s.Formula) -> tuple[list[s.Formula], s.Formula]:
    """Returns a claim's assumptions and its conclusion.

    It looks behind a universal quantifier that could as well be left out.
    """
    assumptions, conclusion, _ = _split(formula)
    return assumptions, conclusion


def _split(formula: s.Formula) -> tuple[list[s.Formula], s.Formula, StepPosition]:
    assumptions: list[s.Formula] = []
    position = ROOT
    while True:
        match formula:
            case s.Logic("->", left, right):
                assumptions += s.conjuncts(left)
                formula = right
            case s.Quantified(True, var, body) if not _is_read(var, assumptions):
                formula = body
            case _:
                return assumptions, formula, position
        position = (*position, 1)


def _is_read(var: s.Var, formulas: list[s.Formula]) -> bool:
    return any(var.name in free_variables(formula) for formula in formulas)


def cycle_of(formula: s.Formula) -> Cycle | None:
    """Returns the parts of a claim, or None if its conclusion is no box modality."""
    assumptions, rest, position = _split(formula)
    programs: dict[StepPosition, s.Program] = {}
    all_steps: dict[StepPosition, s.Program] = {}
    while isinstance(rest, s.Modal) and rest.box:
        programs[(*position, 0)] = rest.program
        all_steps |= steps(rest.program, (*position, 0))
        rest, position = rest.post, (*position, 1)
        *setup, last = all_steps.values()
        if isinstance(last, s.Loop):
            origins = ((*max(all_steps), 0),)
            return Cycle(
                tuple(assumptions), tuple(setup), last.body, True, last.invariants, rest, origins
            )
    if not programs:
        return None
    body = sequence(list(programs.values()))
    return Cycle(tuple(assumptions), (), body, False, (), rest, tuple(programs))


def loop_of(formula: s.Formula) -> Cycle | None:
    """Returns the parts of a claim that is about a loop, or None for any other claim."""
    cycle = cycle_of(formula)
    return cycle if cycle and cycle.repeats else None


def annotated(formula: s.Formula, cycle: Cycle, invariant: s.Formula | None) -> s.Formula:
    """Returns the claim that a loop was read from, with only the loop's annotation changed."""
    (body_position,) = cycle.origins
    return replace_node(formula, body_position[:-1], cycle.with_invariant(invariant).program)
