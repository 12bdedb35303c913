"""Taylor coefficients along an ODE's solutions, in Arb's ball arithmetic, which rounds outward."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.intervals import Box, Interval, bounds_of
from kyx_driver.dl.powers import MAX_EXPONENT
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables

Ball = Any  # an `arb`. One that is not finite says nothing, and no comparison with it is true.
Series = Callable[[int], Ball]  # the derivative of each order, divided by the order's factorial
_BITS = 256
_ZERO, _UNKNOWN = arb(0), arb("nan")
_PRECISION = threading.RLock()  # Arb has one for the whole process


@contextmanager
def precisely() -> Iterator[None]:
    """Raises Arb's precision for the block. Its results enclose the truth at any precision."""
    with _PRECISION:
        before, ctx.prec = ctx.prec, _BITS
        try:
            yield
        finally:
            ctx.prec = before


def ball_of(value: Fraction | Interval) -> Ball:
    """Returns a ball that holds a number or an interval."""
    if isinstance(value, Interval):
        return ball_of(value.low).union(ball_of(value.high))
    return arb(fmpq(value.numerator, value.denominator))


def interval_of(ball: Ball) -> Interval:
    """Returns the ends of a finite ball."""
    middle, radius = (
        int(mantissa) * Fraction(2) ** int(exponent)
        for mantissa, exponent in (ball.mid().man_exp(), ball.rad().man_exp())
    )
    return Interval(middle - radius, middle + radius)


class Expansion:
    """The Taylor series in time of terms, for all solutions that start within some balls."""

    def __init__(self, ode: s.Ode, constants: Box) -> None:
        self._constants = constants
        self._start: Mapping[str, Ball] = {}
        self._memos: list[list[Ball]] = []
        self._series: dict[s.Term, Series] = {}
        self.coordinates = {e.var.name: self._coordinate(e.var.name) for e in ode.equations}
        self.rates = {each.var.name: self.of(each.rate) for each in ode.equations}

    def restart(self, start: Mapping[str, Ball]) -> None:
        """Makes all its series those of the solutions from these balls."""
        self._start = start
        for memo in self._memos:
            memo.clear()

    def of(self, term: s.Term) -> Series:
        """Returns a term's series. Raises ZeroDivisionError if a constant part is undefined."""
        if term not in self._series:
            self._series[term] = self._remembered(self._recurrence(term))
        return self._series[term]

    def _remembered(self, recurrence: Series) -> Series:
        self._memos.append(memo := list[Ball]())

        def series(order: int) -> Ball:
            while len(memo) <= order:
                memo.append(recurrence(len(memo)))
            return memo[order]

        return series

    def _coordinate(self, name: str) -> Series:
        return self._remembered(lambda n: self.rates[name](n - 1) / n if n else self._start[name])

    def _is_constant(self, term: s.Term) -> bool:
        return not variables(term) & self.coordinates.keys()

    def _recurrence(self, term: s.Term) -> Series:
        if self._is_constant(term):
            value = ball_of(bounds_of(term, self._constants))
            return lambda n: _ZERO if n else value
        match term:
            case s.Var(name):
                return self.coordinates[name]
            case s.Neg(operand):
                return self.of(s.Arith("-", s.ZERO, operand))
            case s.Math("abs", (operand,)):
                return self.of(s.Math("max", (operand, s.Neg(operand))))
            case s.Math("min" | "max" as name, (left, right)):
                return _extreme(self.of(left), self.of(right), name == "min")
            case s.Arith("^", base, exponent) if self._is_constant(exponent):
                return self._power(term, base, bounds_of(exponent, self._constants))
            case s.Arith("+" | "-" | "*" | "/"):
                return self._arithmetic(term)
        raise UnsupportedError(f"`{show(term)}` along an ODE")

    def _arithmetic(self, term: s.Arith) -> Series:
        a, b = self.of(term.left), self.of(term.right)
        if term.op == "+":
            return lambda n: a(n) + b(n)
        if term.op == "-":
            return lambda n: a(n) - b(n)
        if self._is_constant(term.right):
            return (lambda n: a(n) * b(0)) if term.op == "*" else (lambda n: a(n) / b(0))
        if term.op == "*" and self._is_constant(term.left):
            return lambda n: a(0) * b(n)
        if term.op == "*":
            return lambda n: sum(a(k) * b(n - k) for k in range(n + 1))
        quotient: Series = self._remembered(
            lambda n: (a(n) - sum(quotient(k) * b(n - k) for k in range(n))) / b(0)
        )
        return quotient

    def _power(self, term: s.Term, base: s.Term, exponent: Interval) -> Series:
        power = exponent.low
        if power != exponent.high or max(abs(power.numerator), power.denominator) > MAX_EXPONENT:
            raise UnsupportedError(f"the power `{show(term)}` along an ODE")
        if power.denominator == 1 and power > 0:
            lower = s.Arith("^", base, s.number(power - 1))
            return self.of(base if power == 1 else s.Arith("*", lower, base))
        if power.denominator == 1 and power < 0:
            return self.of(s.Arith("/", s.ONE, s.Arith("^", base, s.number(-power))))
        a, p = self.of(base), ball_of(power)

        def recurrence(n: int) -> Ball:  # from a * (a^p)' = p * a' * a^p
            if n == 0:
                return a(0) ** p if a(0) > 0 else _UNKNOWN
            return sum((p * (n - k) - k) * a(n - k) * raised(k) for k in range(n)) / (n * a(0))

        raised = self._remembered(recurrence)
        return raised


def _extreme(a: Series, b: Series, is_minimum: bool) -> Series:
    """Returns the series of `min` or `max`, which has no derivative where the two may meet."""

    def recurrence(n: int) -> Ball:
        if a(0) < b(0) or a(0) > b(0):
            return a(n) if (a(0) < b(0)) == is_minimum else b(n)
        return _UNKNOWN if n else a(0).union(b(0))

    return recurrence
