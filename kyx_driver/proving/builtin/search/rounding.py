"""Round numbers for bounds that were fitted in floating point."""

from fractions import Fraction
from math import ceil, floor, log10
from typing import cast

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.tree import N, rebuild

_SMALLEST_DECIMAL = Fraction(1, 10**5)  # KeYmaera X hands Z3 smaller ones in a form it cannot read


def roundest(low: float, high: float) -> Fraction:
    """Returns a number between the two that has the fewest digits, the last one 5 if it can be."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -roundest(-high, -low)
    unit = Fraction(10) ** floor(log10(high))
    while True:
        for step in (unit, unit / 2):
            if (found := ceil(Fraction(low) / step) * step) <= high:
                return found
        unit /= 10


def decimal(value: Fraction) -> s.Term:
    """Returns a number as a person writes it: 0.25, not 1/4."""
    if value < 0:
        return s.Neg(decimal(-value))
    is_short = (value * 10**9).denominator == 1 and value >= _SMALLEST_DECIMAL
    return s.Num(value) if is_short else s.number(value)


def with_decimals(node: N) -> N:
    """Returns the tree with each quotient of two numbers as a decimal, if that is short."""
    value = constant(node) if isinstance(node, s.Arith) and node.op == "/" else None
    return rebuild(node, with_decimals) if value is None else cast(N, decimal(value))
