"""Symbolic solutions of differential equations that are polynomials in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import is_nonzero_number, value
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import substitute, variables

Series = list[s.Term]  # coefficients of 1, t, t^2, ...; none of them changes with time
_MAX_DEGREE = 12


class _NotPolynomialError(Exception):
    pass


@dataclass(frozen=True)
class Solution:
    """An ODE's solution: the state at its start, and a polynomial in time for each variable."""

    start: Mapping[str, s.Term]
    series: dict[str, Series]

    def at(self, time: s.Term) -> dict[str, s.Term]:
        """Returns the state at that time."""
        values = dict(self.start)
        for name, series in self.series.items():
            values[name] = s.ZERO
            for coefficient in reversed(series):
                values[name] = plus(coefficient, times(values[name], time))
        return values

    def of(self, term: s.Term) -> Series | None:
        """Returns a term along the solution as a polynomial in time, or None if it is not one."""
        try:
            return _series(term, self.start, self.series)
        except _NotPolynomialError:
            return None

    def holds_between_ends(self, formula: s.Formula) -> bool:
        """Returns whether the formula holds between any two times at which it holds.

        That is known where it does not change, or is linear in time.
        """
        if not variables(formula) & self.series.keys():
            return True
        if not isinstance(formula, s.Compare) or formula.op == "!=":
            return False
        difference = self.of(s.Arith("-", formula.left, formula.right))
        return difference is not None and len(difference) <= 2


def solve(ode: s.Ode, start: Mapping[str, s.Term]) -> Solution | None:
    """Returns the ODE's polynomial solution from that state, or None if this finds none.

    It integrates the equations one by one, each after those that its rate depends on.
    """
    rates = {each.var.name: each.rate for each in ode.equations}
    solved: dict[str, Series] = {}
    while rates:
        ready = [name for name, rate in rates.items() if not variables(rate) & rates.keys()]
        if not ready:
            return None
        for name in ready:
            try:
                rate = _series(rates.pop(name), start, solved)
            except _NotPolynomialError:
                return None
            integral = [times(s.number(Fraction(1, n + 1)), each) for n, each in enumerate(rate)]
            solved[name] = [start.get(name, s.Var(name)), *integral]
    return Solution(start, solved)


def _series(term: s.Term, start: Mapping[str, s.Term], solved: dict[str, Series]) -> Series:
    if not variables(term) & solved.keys():
        return [substitute(term, start)]
    match term:
        case s.Var(name):
            return solved[name]
        case s.Neg(operand):
            return [s.Neg(each) for each in _series(operand, start, solved)]
        case s.Arith("-", left, right):
            return _series(s.Arith("+", left, s.Neg(right)), start, solved)
        case s.Arith("+", left, right):
            return _sum(_series(left, start, solved), _series(right, start, solved))
        case s.Arith("*", left, right):
            return _product(_series(left, start, solved), _series(right, start, solved))
        case s.Arith("^", left, _):
            result = base = _series(left, start, solved)
            for _ in range(exponent(term) - 1):
                result = _product(result, base)
            return result
        # Only a number other than 0 may divide: t/b is no polynomial in t where b is 0.
        case s.Arith("/", left, right) if is_nonzero_number(right):
            return _product(_series(left, start, solved), [s.number(1 / value(right, {}))])
    raise _NotPolynomialError


def _sum(p: Series, q: Series) -> Series:
    return [plus(a, b) for a, b in zip_longest(p, q, fillvalue=s.ZERO)]


def _product(p: Series, q: Series) -> Series:
    if len(p) + len(q) - 2 > _MAX_DEGREE:
        raise _NotPolynomialError
    result: Series = []
    for degree, a in enumerate(p):
        result = _sum(result, [*[s.ZERO] * degree, *(times(a, b) for b in q)])
    return result


def plus(a: s.Term, b: s.Term) -> s.Term:
    """Returns the sum, leaving out a summand of 0."""
    return b if a == s.ZERO else a if b == s.ZERO else s.Arith("+", a, b)


def times(a: s.Term, b: s.Term) -> s.Term:
    """Returns the product, simplified if a factor is 0 or 1."""
    if s.ZERO in (a, b):
        return s.ZERO
    return b if a == s.ONE else a if b == s.ONE else s.Arith("*", a, b)
