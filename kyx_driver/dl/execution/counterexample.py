"""A run that breaks a claim, as it is stored and shown. Numbers are rationals, as strings."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.intervals import Box, Interval, rounded
from kyx_driver.dl.execution.replay import Move, Step, Trace, Witness, inexact, subject, truth_of
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import bound_variables

_DIGITS = range(6, 40)  # of a rounded value: the fewest that show the violation


@dataclass(frozen=True)
class Event:
    """One step of a counterexample that a reader wants to see, such as an assignment."""

    cycle: int
    action: str
    values: dict[str, str]  # those that the action sets
    # For each of them that is rounded, two numbers between which both it and the true value lie.
    bounds: dict[str, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Counterexample:
    """A run that breaks a claim: its start, its steps and the formula that fails at its end."""

    parameters: dict[str, str]
    start: dict[str, str]
    steps: list[Event]
    broken: str
    picks: list[tuple[str, str]]
    exact: bool = True  # or else some steps have rounded values. The start and the picks never do.


def witness_of(found: Counterexample) -> Witness:
    """Returns the start values and the choices from which a counterexample can be replayed."""
    start = {name: Fraction(value) for name, value in (found.parameters | found.start).items()}
    return Witness(start, tuple((name, Fraction(value)) for name, value in found.picks))


def describe(trace: Trace) -> Counterexample:
    """Returns a replayed trace as the counterexample that is stored and shown."""
    changing = bound_variables(trace.steps[0].focus)
    start = {name: str(value) for name, value in trace.witness.start.items()}
    last = trace.steps[-1]
    broken = next(part for part in s.conjuncts(last.focus) if truth_of(part, last.box) is False)
    digits = _telling_digits(broken, last.box)
    events, cycle, chosen = [], 0, False
    for step in trace.steps:
        cycle += step.move is Move.REPEAT
        if told := _action(step, chosen):
            events.append(_event(cycle, *told, step.box, digits))
        chosen = step.move in (Move.LEFT, Move.RIGHT) or (chosen and step.move is Move.SEQUENCE)
    return Counterexample(
        parameters={name: value for name, value in start.items() if name not in changing},
        start={name: value for name, value in start.items() if name in changing},
        steps=events,
        broken=show(broken),
        picks=[(name, str(value)) for name, value in trace.witness.picks],
        exact=trace.is_exact,
    )


def last_values(trace: Trace) -> dict[str, str]:
    """Returns the state in which a trace ends, rounded where it is not exact."""
    last = trace.steps[-1]
    digits = _telling_digits(last.focus, last.box)
    return _event(0, "", sorted(last.box), last.box, digits).values


def _telling_digits(broken: s.Formula, box: Box) -> int:
    def tells(digits: int) -> bool:
        wide = {name: bounds.widened(digits) for name, bounds in inexact(box).items()}
        return not wide or truth_of(broken, {**box, **wide}) is False

    return next(filter(tells, _DIGITS), _DIGITS[-1])


def _action(step: Step, opens_branch: bool) -> tuple[str, list[str]] | None:
    """Returns the words for a step that is worth showing, and the variables that it sets."""
    match step.move, subject(step.focus):
        case Move.TEST, s.Test() as test if opens_branch:
            return f"branch: {show(test.as_written)}", []
        case Move.INSTANTIATE, s.Quantified(_, var):
            return f"take {var.name}", [var.name]
        case ((Move.CHOOSE | Move.ASSIGN), s.Assign(var) as assignment):
            return show(assignment)[:-1], [var.name]
        case Move.EVOLVE, s.Ode(equations):
            return f"evolve for {step.picked}", [each.var.name for each in equations]
    return None


def _event(cycle: int, action: str, names: Iterable[str], box: Box, digits: int) -> Event:
    def decimal(value: Fraction) -> str:
        return f"{Context(digits + 1).divide(Decimal(value.numerator), value.denominator):f}"

    event = Event(cycle, action, {})
    for name in names:
        if isinstance(value := box[name], Interval):
            wide = value.widened(digits)
            near = Fraction(0) if value.low <= 0 <= value.high else rounded(value.middle, digits)
            event.values[name] = decimal(near)
            event.bounds[name] = decimal(wide.low), decimal(wide.high)
        else:
            event.values[name] = str(value)
    return event
