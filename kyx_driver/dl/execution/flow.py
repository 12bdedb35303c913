"""Solves a differential equation from a concrete state."""

from dataclasses import dataclass
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.evaluation import Evaluator, State, Stretch, Value, truth_along
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables, walk

_MAX_DEGREE = 16


@dataclass(frozen=True)
class Flow:
    """An ODE's solution from one state. Unless `exact`, it is a Taylor polynomial at time 0."""

    start: State
    moving: dict[str, u.Poly]
    exact: bool

    def at(self, time: Fraction) -> dict[str, Fraction]:
        return {**self.start, **{name: u.value_at(p, time) for name, p in self.moving.items()}}

    def truth(self, formula: s.Formula, duration: Fraction | None) -> list[Stretch]:
        """Returns the formula's truth along the solution, up to the duration or for ever."""
        curves = {name: u.Curve(p) for name, p in self.moving.items()}
        return truth_along(formula, {**self.start, **curves}, Fraction(0), duration)

    def check_rates(self, ode: s.Ode, duration: Fraction | None) -> None:
        """Raises ZeroDivisionError if a right-hand side has no value at some time.

        A rate such as t/t may cancel to a polynomial, and still have no value at one instant.
        """
        for each in ode.equations:
            if not all(stretch.truth for stretch in self.truth(defined(each.rate), duration)):
                raise ZeroDivisionError(show(each.rate))


def flow(ode: s.Ode, start: State, degree: int = _MAX_DEGREE) -> Flow:
    """Solves an ODE by Picard iteration. It is exact if that ends in polynomials that fit."""
    moving = {each.var.name: u.poly(start[each.var.name]) for each in ode.equations}
    for each in ode.equations:
        if any(isinstance(p, s.Math) and variables(p) & moving.keys() for p in walk(each.rate)):
            raise UnsupportedError("abs, min or max of a changing value as a rate")
    for _ in range(degree + 1):
        state: dict[str, Value] = {**start, **{name: u.Curve(p) for name, p in moving.items()}}
        evaluator = Evaluator(state, lambda p: u.sign(u.value_at(p, Fraction(0))))
        rates = {each.var.name: u.Curve.of(evaluator.term(each.rate)) for each in ode.equations}
        if all(_is_derivative(rates[name], p) for name, p in moving.items()):
            return Flow(start, moving, exact=True)
        moving = {name: u.integral(_series(rates[name], degree), start[name]) for name in moving}
    return Flow(start, moving, exact=False)


def _is_derivative(rate: u.Curve, p: u.Poly) -> bool:
    return len(rate.bottom) == 1 and rate.top == u.multiply(u.derivative(p), rate.bottom)


def _series(curve: u.Curve, terms: int) -> u.Poly:
    series: list[Fraction] = []
    for n in range(terms):
        known = sum(b * series[n - i] for i, b in enumerate(curve.bottom[: n + 1]) if i)
        series.append(
            ((curve.top[n] if n < len(curve.top) else Fraction(0)) - known) / curve.bottom[0]
        )
    return u.poly(*series)
