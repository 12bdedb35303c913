"""Solves a differential equation from a concrete state."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.evaluation import Evaluator, State, Stretch, Value, truth_along
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import bound_variables, rebuild, variables, walk

_MAX_DEGREE = 16
_LIKELY_DEGREE = 6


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
            needed = defined(each.rate)
            if needed != s.TRUE and not all(part.truth for part in self.truth(needed, duration)):
                raise ZeroDivisionError(show(each.rate))


def flow(ode: s.Ode, start: State, degree: int = _MAX_DEGREE) -> Flow:
    """Solves an ODE by Picard iteration. It is exact if that ends in polynomials that fit."""
    moving = {each.var.name: u.poly(start[each.var.name]) for each in ode.equations}
    for each in ode.equations:
        if any(isinstance(p, s.Math) and variables(p) & moving.keys() for p in walk(each.rate)):
            raise UnsupportedError("abs, min or max of a changing value as a rate")
    for _ in range(degree + 1):
        state: dict[str, Value] = {**start, **{name: u.Curve(p) for name, p in moving.items()}}
        evaluator = Evaluator(state, lambda p: u.sign_at(p, Fraction(0)))
        rates = {each.var.name: u.Curve.of(evaluator.term(each.rate)) for each in ode.equations}
        if all(_is_derivative(rates[name], p) for name, p in moving.items()):
            return Flow(start, moving, exact=True)
        moving = {name: u.integral(_series(rates[name], degree), start[name]) for name in moving}
    return Flow(start, moving, exact=False)


def polynomial_flow(ode: s.Ode, start: State) -> Flow | None:
    """Returns the ODE's solution from that state, if it is found to be a polynomial."""
    with suppress(UnsupportedError):
        if (motion := flow(ode, start, _LIKELY_DEGREE)).exact:
            return motion
        # Feedback nearly always rules out a higher degree, and makes the iteration slow.
        if is_acyclic(plain_rates(ode, start)) and (motion := flow(ode, start)).exact:
            return motion
    return None


def is_acyclic(rates: Mapping[str, s.Term]) -> bool:
    """Says whether no variable's rate depends on that variable, not even through others."""
    left = {name: variables(rate) for name, rate in rates.items()}
    while ready := [name for name, read in left.items() if not read & left.keys()]:
        left = {name: read for name, read in left.items() if name not in ready}
    return not left


def plain_rates(ode: s.Ode, start: Mapping[str, object]) -> dict[str, s.Term]:
    """Returns the rates without their products by constants that are 0 in this state.

    Each has the same value as before wherever that had one.
    """
    zeros = {name for name, value in start.items() if value == 0} - bound_variables(ode)

    def plain(term: Any) -> Any:
        if isinstance(term, s.Var):
            return s.ZERO if term.name in zeros else term
        match term := rebuild(term, plain):
            case s.Arith("*" | "/", s.ZERO, _) | s.Arith("*", _, s.ZERO) | s.Neg(s.ZERO):
                return s.ZERO
        return term

    return {each.var.name: plain(each.rate) for each in ode.equations}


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
