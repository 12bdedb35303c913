"""Terms and formulas in a state of which some values are known only to lie between two rationals.

The arithmetic is exact, so a value that is known exactly stays so. A formula is true or false only
if it is so for all values within the bounds, and else None.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import SIGNS, connected
from kyx_driver.dl.execution.univariate import sign
from kyx_driver.dl.powers import MAX_EXPONENT, raised, whole_root
from kyx_driver.dl.printer import show

_DIGITS = 70  # that a bound keeps, once it has grown much longer


@dataclass(frozen=True)
class Interval:
    """The real numbers from `low` to `high`, both included."""

    low: Fraction
    high: Fraction

    @staticmethod
    def of(value: "Interval | Fraction") -> "Interval":
        return value if isinstance(value, Interval) else Interval(value, value)

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        products = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(min(products), max(products))

    def __abs__(self) -> "Interval":
        return Interval(max(self.low, -self.high, Fraction(0)), max(-self.low, self.high))

    def widened(self, digits: int) -> "Interval":
        """Returns it rounded outward to that many significant digits."""
        low, high = rounded(self.low, digits, math.floor), rounded(self.high, digits, math.ceil)
        return Interval(low, high)


Box = Mapping[str, Fraction | Interval]


def rounded(value: Fraction, digits: int, direction: Callable[[Fraction], int] = round) -> Fraction:
    """Returns a decimal with that many significant digits."""
    size = math.log10(abs(value.numerator) or 1) - math.log10(value.denominator)
    unit = Fraction(10) ** (math.floor(size) + 1 - digits)
    return direction(value / unit) * unit


def stored(value: Interval) -> Fraction | Interval:
    """Returns a value as a state holds it: a number if it is exact, and else of bounded length."""
    if value.low == value.high:
        return value.low
    is_long = max(value.low.denominator, value.high.denominator) > 10 ** (3 * _DIGITS)
    return value.widened(_DIGITS) if is_long else value


def bounds_of(term: s.Term, box: Box) -> Interval:
    """Returns bounds on a term's value. Raises ZeroDivisionError if it may have none."""
    match term:
        case s.Num(number):
            return Interval(number, number)
        case s.Var(name) if not name.endswith("'"):
            return Interval.of(box[name])
        case s.Neg(operand):
            return -bounds_of(operand, box)
        case s.Math("abs", (operand,)):
            return abs(bounds_of(operand, box))
        case s.Math("min" | "max" as name, (left, right)):
            a, b, pick = bounds_of(left, box), bounds_of(right, box), min if name == "min" else max
            return Interval(pick(a.low, b.low), pick(a.high, b.high))
        case s.Arith(op, left, right):
            a, b = bounds_of(left, box), bounds_of(right, box)
            if op in "+-":
                return a + (b if op == "+" else -b)
            if op == "^":
                return _power(a, b, term)
            return a * (b if op == "*" else _inverse(b, term))
    raise UnsupportedError(f"`{show(term)}`, which has no value to compute")


def _inverse(value: Interval, term: s.Term) -> Interval:
    if value.low <= 0 <= value.high:
        raise ZeroDivisionError(show(term))
    return Interval(1 / value.high, 1 / value.low)


def _power(base: Interval, exponent: Interval, term: s.Term) -> Interval:
    power = exponent.low
    if power != exponent.high or max(abs(power.numerator), power.denominator) > MAX_EXPONENT:
        raise UnsupportedError(f"the power `{show(term)}`, whose exponent is inexact or too large")
    if power.denominator > 1:
        if base.low < 0:
            raise ZeroDivisionError(show(term))
        base = Interval(_root(base.low, power).low, _root(base.high, power).high)
    count = abs(power.numerator)
    base = abs(base) if count % 2 == 0 else base
    whole = Interval(base.low**count, base.high**count)
    return _inverse(whole, term) if power < 0 else whole


def _root(value: Fraction, power: Fraction) -> Interval:
    """Returns bounds on the root that the power's denominator stands for."""
    degree, scale = power.denominator, 10**_DIGITS
    try:
        return Interval.of(raised(value, Fraction(1, degree)))
    except UnsupportedError:
        below = whole_root(math.floor(value * scale**degree), degree)
        return Interval(Fraction(below, scale), Fraction(below + 1, scale))


def truth_in(formula: s.Formula, box: Box) -> bool | None:
    """Returns the truth that a quantifier-free formula has all over the box, if there is one."""
    return truth_by(formula, lambda term: bounds_of(term, box))


def truth_by(formula: s.Formula, bounds: Callable[[s.Term], Interval]) -> bool | None:
    """Returns the truth that follows from bounds on the difference of each comparison's sides."""

    def compared(atom: s.Compare) -> bool | None:
        gap = bounds(s.Arith("-", atom.left, atom.right))
        truths = {each in SIGNS[atom.op] for each in range(sign(gap.low), sign(gap.high) + 1)}
        return truths.pop() if len(truths) == 1 else None

    return connected(formula, compared)
