"""Shows that an ODE runs for a given time within its domain, and encloses where it ends.

Each step finds balls that the solution cannot leave during the step, by Picard and Lindelöf's
argument. One solution's Taylor polynomial, with Lagrange's remainder over those balls, then bounds
its end, and the Jacobian over them bounds the distance to all the others. Variables that are
polynomials in time keep their exact values.
"""

from fractions import Fraction
from typing import Any

from flint import arb_mat

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.flow import Flow, plain_rates, polynomial_flow
from kyx_driver.dl.execution.intervals import Box, Interval, bounds_of, stored, truth_by, truth_in
from kyx_driver.dl.execution.taylor import Ball, Expansion, ball_of, interval_of, precisely
from kyx_driver.dl.execution.univariate import Poly
from kyx_driver.dl.tree import variables

_ORDER = 24
_TOLERANCE = 2.0**-100  # of a step's remainder. It sets the width, and no bound rests on it.
_PICARD_ROUNDS = 6
_MAX_TRIES = 4000
_SHORTEST = Fraction(1, 2**40)  # of the duration
_FLAT_ORDERS = 4  # up to which a comparison may start with derivatives of 0


class OutsideDomainError(Exception):
    """The solution was not shown to exist and stay in the domain for the whole duration."""


def enclosed(ode: s.Ode, start: Box, duration: Fraction) -> Box:
    """Returns bounds on the state after the duration, from any state within the start's bounds.

    Raises OutsideDomainError, and ZeroDivisionError if a rate may have no value at the start.
    """
    if duration < 0 or not truth_in(ode.domain, start):
        raise OutsideDomainError
    for each in ode.equations:
        bounds_of(each.rate, start)
    if not duration:
        return start
    exact = polynomial_part(ode, start)
    watched = []
    for part in s.conjuncts(ode.domain):
        if not variables(part) <= exact.start.keys():
            watched.append(part)
        elif not all(each.truth for each in exact.truth(part, duration)):
            raise OutsideDomainError
    with precisely():
        stepper = _Stepper(ode, s.conjunction(watched), start, 2 * duration * _SHORTEST)
        state, time, step = start, Fraction(0), duration
        for _ in range(_MAX_TRIES):
            step = min(step, duration - time)
            if (end := stepper.advanced(state, step)) is None:
                if (step := step / 2) < duration * _SHORTEST:
                    break
                continue
            time, step = time + step, step * 2
            state = {**state, **end, **exact.at(time)}
            if time == duration:
                return state
    raise OutsideDomainError


def polynomial_part(ode: s.Ode, start: Box) -> Flow:
    """Returns the exact solution for those variables that have one, and the exact constants."""
    moving = {each.var.name for each in ode.equations}
    known = {name: value for name, value in start.items() if isinstance(value, Fraction)}
    rates = plain_rates(ode, known)
    solved: dict[str, Poly] = {}
    for name in rates:
        needed = {name}
        for _ in rates:
            needed = needed.union(*(variables(rates[each]) for each in needed & moving))
        if name not in solved and needed <= known.keys():
            own = tuple(s.Equation(s.Var(each), rates[each]) for each in rates if each in needed)
            if motion := polynomial_flow(s.Ode(own, s.TRUE), known):
                solved |= motion.moving
    exact = {name: value for name, value in known.items() if name in solved or name not in moving}
    return Flow(exact, {name: solved[name] for name in rates if name in solved}, exact=True)


class _Stepper:
    def __init__(self, ode: s.Ode, domain: s.Formula, constants: Box, shortest: Fraction) -> None:
        self._domain, self._shortest = domain, shortest
        self._at_start, self._during = Expansion(ode, constants), Expansion(ode, constants)
        # Along an ODE that moves one variable at rate 1, a derivative in time is a partial one.
        self._axes = [Expansion(_axis(ode, each.var), constants) for each in ode.equations]
        self._jacobian = [[axis.of(each.rate) for axis in self._axes] for each in ode.equations]

    def advanced(self, state: Box, step: Fraction) -> Box | None:
        """Returns bounds on the end of a step within the domain, or None if it is too long."""
        start = {name: ball_of(state[name]) for name in self._during.coordinates}
        if not self._confine(start, ball_of(Interval(Fraction(0), step))):
            return None
        time = ball_of(step)
        end = self._by_taylor(start, time)
        if end is None and step <= self._shortest:  # such as across a kink of `abs`
            end = [start[name] + time * rate(0) for name, rate in self._during.rates.items()]
        self._at_start.restart(start)
        if end is None or not truth_by(self._domain, lambda term: self._range(term, state, step)):
            return None
        return {name: stored(interval_of(ball)) for name, ball in zip(start, end, strict=True)}

    def _by_taylor(self, start: dict[str, Ball], time: Ball) -> list[Ball] | None:
        """Returns where the solution from the start's middle ends, widened to hold all others."""
        self._at_start.restart({name: ball.mid() for name, ball in start.items()})
        ends = []
        for name, series in self._at_start.coordinates.items():
            total = self._during.coordinates[name](_ORDER)
            if not abs(total) * time**_ORDER < (1 + start[name].abs_upper()) * _TOLERANCE:
                return None
            for order in reversed(range(_ORDER)):
                total = series(order) + total * time
            ends.append(total)
        spread = self._growth(time) * arb_mat([[ball.rad()] for ball in start.values()])
        ends = [(end - spread[n, 0]).union(end + spread[n, 0]) for n, end in enumerate(ends)]
        return ends if all(each.is_finite() for each in ends) else None

    def _growth(self, time: Ball) -> Any:
        """Returns a matrix that bounds how the distances between two solutions grow in the step.

        They obey `d' <= M d`, where M bounds the Jacobian: its diagonal from above, and the rest
        in size. So bounds shrink where the plant is damped, and a long run keeps its accuracy.
        """
        for axis in self._axes:
            axis.restart({name: series(0) for name, series in self._during.coordinates.items()})
        rows = [
            [slope(1).upper() if i == j else slope(1).abs_upper() for j, slope in enumerate(row)]
            for i, row in enumerate(self._jacobian)
        ]
        return (arb_mat(rows) * time).exp()

    def _confine(self, start: dict[str, Ball], times: Ball) -> bool:
        """Restarts `_during` from balls that hold the solution at all these times, if it can."""
        reached = start
        for _ in range(_PICARD_ROUNDS):
            wide = {name: _inflated(ball) for name, ball in reached.items()}
            self._during.restart(wide)
            reached = {n: start[n] + times * rate(0) for n, rate in self._during.rates.items()}
            if all(e.is_finite() and wide[n].contains(e) for n, e in reached.items()):
                return True
        return False

    def _range(self, term: s.Term, state: Box, step: Fraction) -> Interval:
        """Returns bounds on a term during the step, which are tight at the step's start."""
        first, during = self._at_start.of(term), self._during.of(term)
        order = next((n for n in range(1, _FLAT_ORDERS) if not first(n).is_zero()), _FLAT_ORDERS)
        if not during(0).is_finite():
            raise ZeroDivisionError
        if not during(order).is_finite():
            return interval_of(during(0))
        change = Interval(Fraction(0), step**order) * interval_of(during(order))
        return bounds_of(term, state) + change


def _inflated(ball: Ball) -> Ball:
    margin = ball.rad() / 4 + (1 + ball.abs_upper()) * _TOLERANCE
    return (ball - margin).union(ball + margin)


def _axis(ode: s.Ode, moving: s.Var) -> s.Ode:
    rates = (s.Equation(e.var, s.ONE if e.var == moving else s.ZERO) for e in ode.equations)
    return s.Ode(tuple(rates), s.TRUE)
