"""Exact rational arithmetic on arrays, in machine integers for as long as those suffice."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kyx_driver.control.monitor.evaluation.intervals import Array
from kyx_driver.dl import syntax as s

_MACHINE_LIMIT = 2**61  # the sum of two smaller numbers cannot overflow
_DIGITS = 15


class Rationals(NamedTuple):
    """Fractions that are not reduced. A denominator is positive, or 0 after a division by zero."""

    numerator: Array
    denominator: Array


def rationals_of(number: Fraction) -> Rationals:
    """Returns the number as an array of one, which stands for all rows."""
    parts = (number.numerator, number.denominator)
    return Rationals(
        *(np.array([n], np.int64 if abs(n) < _MACHINE_LIMIT else object) for n in parts)
    )


def from_digits(values: Array, is_short: Array, digits: Callable[[int], Decimal]) -> Rationals:
    """Returns the exact values of cells: from their doubles if all are short, else by `digits`."""
    if is_short.all():
        for places in range(_DIGITS + 1):
            scale = 10**places
            scaled = np.rint(values * scale)
            if np.abs(scaled).max() < 10**_DIGITS and (scaled / scale == values).all():
                return Rationals(scaled.astype(np.int64), np.array([scale]))
    ratios = np.array([digits(index).as_integer_ratio() for index in range(len(values))], object)
    return Rationals(ratios[:, 0], ratios[:, 1])


def _times(a: Array, b: Array) -> Array:
    is_machine = object not in (a.dtype, b.dtype)
    if is_machine and int(np.abs(a).max()) * int(np.abs(b).max()) < _MACHINE_LIMIT:
        return a * b
    return a.astype(object) * b.astype(object)


def combined(op: s.Operator, a: Rationals, b: Rationals) -> Rationals:
    """Returns the sum, difference, product or quotient."""
    if op == "*":
        return Rationals(_times(a.numerator, b.numerator), _times(a.denominator, b.denominator))
    if op == "/":
        sign = np.sign(b.numerator) * np.sign(b.denominator)
        return combined("*", a, Rationals(b.denominator * sign, b.numerator * sign))
    left, right = _times(a.numerator, b.denominator), _times(b.numerator, a.denominator)
    numerator = left + right if op == "+" else left - right
    return Rationals(numerator, _times(a.denominator, b.denominator))


def piecewise(name: str, arguments: list[Rationals]) -> Rationals:
    """Returns `abs`, `min` or `max`."""
    if name == "abs":
        return Rationals(np.abs(arguments[0].numerator), arguments[0].denominator)
    a, b = arguments
    left, right = _times(a.numerator, b.denominator), _times(b.numerator, a.denominator)
    numerator = np.minimum(left, right) if name == "min" else np.maximum(left, right)
    return Rationals(numerator, _times(a.denominator, b.denominator))
