"""Encloses where an ODE ends, in many rows at once, by Taylor series with a bounded remainder.

Each step first finds a box that the solution cannot leave, by Picard's argument. The Lagrange
remainder over that box then bounds the error. A row without such a box gets an infinite radius.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from kyx_driver.control.monitor.evaluation.intervals import Array, Ball, combined, rounded
from kyx_driver.control.monitor.evaluation.terms import Coordinate, InitialValueProblem
from kyx_driver.dl import syntax as s
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import contains, rebuild, walk

_ORDER = 10
_STEP_COUNTS = (1, 4, 16, 64)
_PICARD_ROUNDS = 4
_RELATIVE_ERROR = 1e-10  # a row with a smaller one needs no more steps
_ZERO = Ball(0.0, 0.0)


def enclose(problem: InitialValueProblem, ball: Callable[[s.Term], Ball], rows: int) -> list[Ball]:
    """Returns a ball around each coordinate's end. `ball` evaluates terms without coordinates."""
    rates = [_without_powers(rate) for rate in problem.rates]
    fixed = {
        term: ball(term)
        for rate in rates
        for term in walk(rate)
        if isinstance(term, s.Term) and not contains(term, Coordinate)
    }
    start, duration = [ball(term) for term in problem.start], ball(problem.duration)
    ends = [Ball(np.zeros(rows), np.full(rows, np.inf)) for _ in start]
    inputs = [*start, *fixed.values(), duration]
    is_known = np.isfinite(sum((part.middle for part in inputs), np.zeros(rows)))
    left = np.flatnonzero(is_known & (duration.middle >= 0))
    for steps in _STEP_COUNTS:
        if not len(left):
            break
        state = [_in_rows(value, left) for value in start]
        constants = {term: _in_rows(value, left) for term, value in fixed.items()}
        step = combined("/", _in_rows(duration, left), Ball(steps, 0.0))
        for _ in range(steps):
            state = _advance(rates, constants, state, step)
        is_good = np.ones(len(left), bool)
        for end, value in zip(ends, state, strict=True):
            is_better = value.radius < end.radius[left]
            end.middle[left[is_better]] = value.middle[is_better]
            end.radius[left[is_better]] = value.radius[is_better]
            is_good &= end.radius[left] <= _RELATIVE_ERROR * (1 + np.abs(end.middle[left]))
        left = left[~is_good]
    return ends


def _in_rows(value: Ball, rows: Array) -> Ball:
    return Ball(*(part[rows] if np.ndim(part) else np.full(len(rows), part) for part in value))


def _without_powers(term: s.Term) -> s.Term:
    if not contains(term, Coordinate):
        return term
    if isinstance(term, s.Arith) and term.op == "^":
        factors = [_without_powers(term.left) for _ in range(exponent(term))]
        return reduce(lambda product, factor: s.Arith("*", product, factor), factors)
    return rebuild(term, _without_powers)


def _advance(
    rates: list[s.Term], constants: dict[s.Term, Ball], state: list[Ball], step: Ball
) -> list[Ball]:
    box, is_enclosed = _picard_box(rates, constants, state, step)
    at_start = _Series(rates, constants, state)
    in_box = _Series(rates, constants, box)
    ends = []
    for coordinate in map(Coordinate, range(len(state))):
        total = in_box.coefficient(coordinate, _ORDER)
        for order in reversed(range(_ORDER)):
            scaled = combined("*", total, step)
            total = combined("+", at_start.coefficient(coordinate, order), scaled)
        ends.append(Ball(total.middle, np.where(is_enclosed, total.radius, np.inf)))
    return ends


def _picard_box(
    rates: list[s.Term], constants: dict[s.Term, Ball], state: list[Ball], step: Ball
) -> tuple[list[Ball], Array]:
    """Returns a box, and the rows in which the solution stays inside it throughout the step."""
    during = rounded(step.middle / 2, np.abs(step.middle) / 2 + step.radius)
    reached = state
    for _ in range(_PICARD_ROUNDS):
        box = [Ball(x.middle, 1.5 * x.radius + 1e-12 * (1 + np.abs(x.middle))) for x in reached]
        series = _Series(rates, constants, box)
        moves = (combined("*", during, series.coefficient(rate, 0)) for rate in rates)
        reached = [combined("+", x, move) for x, move in zip(state, moves, strict=True)]
    inside = [
        rounded(np.abs(x.middle - wide.middle) + x.radius).middle * (1 + 1e-12) < wide.radius
        for x, wide in zip(reached, box, strict=True)
    ]
    return reached, np.all(inside, axis=0)


class _Series:
    """The Taylor coefficients in time of terms, along the solutions that start in a box."""

    def __init__(
        self, rates: list[s.Term], constants: dict[s.Term, Ball], start: list[Ball]
    ) -> None:
        self._rates, self._constants, self._start = rates, constants, start
        self._known: dict[tuple[s.Term, int], Ball] = {}

    def coefficient(self, term: s.Term, order: int) -> Ball:
        """Returns the term's derivative of this order, divided by the order's factorial."""
        if term in self._constants:
            return _ZERO if order else self._constants[term]
        if (term, order) not in self._known:
            self._known[term, order] = self._computed(term, order)
        return self._known[term, order]

    def _computed(self, term: s.Term, order: int) -> Ball:
        match term:
            case Coordinate(index) if order == 0:
                return self._start[index]
            case Coordinate(index):
                return combined(
                    "/", self.coefficient(self._rates[index], order - 1), Ball(order, 0.0)
                )
            case s.Neg(operand):
                return combined("-", _ZERO, self.coefficient(operand, order))
            case s.Arith("*", left, right):
                return self._convolution(left, right, order, order + 1)
            case s.Arith("/", top, bottom):
                known = self._convolution(term, bottom, order, order)
                rest = combined("-", self.coefficient(top, order), known)
                return combined("/", rest, self.coefficient(bottom, 0))
        assert isinstance(term, s.Arith)
        left_part, right_part = (self.coefficient(side, order) for side in (term.left, term.right))
        return combined(term.op, left_part, right_part)

    def _convolution(self, left: s.Term, right: s.Term, order: int, count: int) -> Ball:
        """Returns the first `count` summands of a product's coefficient, added up."""
        total = _ZERO
        for index in range(count):
            a, b = self.coefficient(left, index), self.coefficient(right, order - index)
            if a is not _ZERO and b is not _ZERO:
                total = combined("+", total, combined("*", a, b))
        return total
