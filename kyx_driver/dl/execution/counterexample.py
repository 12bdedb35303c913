"""A run that breaks a claim, as it is stored and shown. Numbers are exact, as strings."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.modal_truth import true_in
from kyx_driver.dl.execution.replay import Move, Step, Trace, Witness, subject
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import bound_variables


@dataclass(frozen=True)
class Event:
    """One step of a counterexample that a reader wants to see, such as an assignment."""

    cycle: int
    action: str
    values: dict[str, str]  # those that the action sets


@dataclass(frozen=True)
class Counterexample:
    """A run that breaks a claim: its start, its steps and the formula that fails at its end."""

    parameters: dict[str, str]
    start: dict[str, str]
    steps: list[Event]
    broken: str
    picks: list[tuple[str, str]]


def witness_of(found: Counterexample) -> Witness:
    """Returns the start values and the choices from which a counterexample can be replayed."""
    start = {name: Fraction(value) for name, value in (found.parameters | found.start).items()}
    return Witness(start, tuple((name, Fraction(value)) for name, value in found.picks))


def describe(trace: Trace) -> Counterexample:
    """Returns a replayed trace as the counterexample that is stored and shown."""
    changing = bound_variables(trace.steps[0].focus)
    start = _exact(trace.witness.start)
    events, cycle, chosen = [], 0, False
    for step in trace.steps:
        cycle += step.move is Move.REPEAT
        if event := _event(step, cycle, chosen):
            events.append(event)
        chosen = step.move in (Move.LEFT, Move.RIGHT) or (chosen and step.move is Move.SEQUENCE)
    last = trace.steps[-1]
    broken = (part for part in s.conjuncts(last.focus) if true_in(part, last.state) is False)
    return Counterexample(
        parameters={name: value for name, value in start.items() if name not in changing},
        start={name: value for name, value in start.items() if name in changing},
        steps=events,
        broken=show(next(broken)),
        picks=[(name, str(value)) for name, value in trace.witness.picks],
    )


def _event(step: Step, cycle: int, opens_branch: bool) -> Event | None:
    match step.move, subject(step.focus):
        case Move.TEST, s.Test() as test if opens_branch:
            return Event(cycle, f"branch: {show(test.as_written)}", {})
        case Move.INSTANTIATE, s.Quantified(_, var):
            return Event(cycle, f"take {var.name}", {var.name: str(step.picked)})
        case ((Move.CHOOSE | Move.ASSIGN), s.Assign(var) as assignment):
            return Event(cycle, show(assignment)[:-1], {var.name: str(step.state[var.name])})
        case Move.EVOLVE, s.Ode(equations):
            moved = {each.var.name: step.state[each.var.name] for each in equations}
            return Event(cycle, f"evolve for {step.picked}", _exact(moved))
    return None


def _exact(values: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: str(value) for name, value in values.items()}
