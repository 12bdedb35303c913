"""Ball arithmetic on arrays: each value is a double with a rigorous bound on its error."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from kyx_driver.dl import syntax as s

Array = Any  # or a single number, for all rows
_ROUNDING = 2.0**-52
_OUTWARD = 1 + 2.0**-48
_UNDERFLOW = 2.0**-500  # far more than is lost, which keeps slow subnormal numbers away
_LARGEST = 2.0**900


class Ball(NamedTuple):
    """The numbers within a radius of a middle. With a NaN or an infinity, it may be any number."""

    middle: Array
    radius: Array


def rounded(middle: Array, radius: Array = 0.0) -> Ball:
    """Returns the ball around the result of one rounded operation."""
    error = np.abs(middle) * _ROUNDING + radius
    error *= _OUTWARD
    return Ball(middle, error)


def ball_of(number: Fraction) -> Ball:
    """Returns a ball that holds the number."""
    if number and not 1 / _LARGEST < abs(number) < _LARGEST:
        return Ball(np.float64(0), np.inf)
    return rounded(np.float64(number))


def piecewise(name: str, arguments: list[Ball]) -> Ball:
    """Returns the ball of `abs`, `min` or `max`."""
    function: Any = {"abs": np.abs, "min": np.minimum, "max": np.maximum}[name]
    middles, radii = zip(*arguments, strict=True)
    return Ball(function(*middles), sum(radii))


def combined(op: s.Operator, a: Ball, b: Ball) -> Ball:
    """Returns the ball of a sum, difference, product or quotient."""
    if op in "+-":
        middle = a.middle + b.middle if op == "+" else a.middle - b.middle
        return rounded(middle, a.radius + b.radius)
    size_b = np.abs(b.middle)
    if op == "*":
        spread = np.abs(a.middle) * b.radius + a.radius * (size_b + b.radius)
        return rounded(a.middle * b.middle, spread + _UNDERFLOW)
    middle = a.middle / np.where(size_b > 2 * b.radius, b.middle, np.nan)
    spread = (a.radius + np.abs(middle) * b.radius + _UNDERFLOW) / (size_b - b.radius)
    return rounded(middle, spread + _UNDERFLOW)
