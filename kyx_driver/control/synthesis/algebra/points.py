"""Sample points, which answer most questions about conditions without a solver."""

from collections.abc import Mapping
from fractions import Fraction
from random import Random
from typing import Any

import flint

from kyx_driver.control.synthesis.algebra.conditions import (
    NEGATIVE,
    POSITIVE,
    ZERO,
    Atom,
    Condition,
    Factor,
)

Mask = int  # a set of points, as bits
_ROUNDING = flint.fmpq(1, 10**8)  # Z3 gives an irrational number to ten places
_SIZES = (0, 1, 1, 2, 2, 3, 4, 5, 7, 10, 20, 50)


class Points:
    """A growing list of points, with the sign of each factor at each of them."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._random = Random(0)
        self._points: list[list[Any]] = []
        self._rounded: set[int] = set()
        self._signs: dict[Factor, tuple[int, dict[int, Mask]]] = {}

    @property
    def all(self) -> Mask:
        """The set of all points so far."""
        return (1 << len(self._points)) - 1

    def where(self, condition: Condition) -> Mask:
        """Returns the points at which the condition holds."""
        if isinstance(condition, Atom):
            masks = self._masks(condition.factor)
            return sum(mask for sign, mask in masks.items() if sign & condition.signs)
        found = self.all if condition.is_and else 0
        for part in condition.parts:
            found = found & self.where(part) if condition.is_and else found | self.where(part)
        return found

    def add(self, model: Mapping[str, Fraction], wanted: Condition) -> bool:
        """Adds a solver's model of a condition, and says whether the condition holds there."""
        point = [_rational(model[n]) if n in model else self._guess() for n in self._names]
        if not self._holds(wanted, point, is_rounded=False):
            if not self._holds(wanted, point, is_rounded=True):
                return False
            self._rounded.add(len(self._points))
        self._points.append(point)
        return True

    def scatter(self, count: int, within: Condition) -> None:
        """Adds points by a random walk from the last one, which stays within the condition."""
        point = self._points[-1]
        for _ in range(count):
            for index in self._random.sample(range(len(point)), (len(point) + 1) // 2):
                moved = [*point[:index], self._guess(), *point[index + 1 :]]
                point = moved if self._holds(within, moved, is_rounded=False) else point
            self._points.append(point)

    def sample(self, names: set[str], count: int) -> list[dict[str, Fraction]]:
        """Returns the values of these symbols at a few of the points."""
        points = self._random.sample(self._points, min(count, len(self._points)))
        return [
            {
                n: Fraction(int(e.p), int(e.q))
                for n, e in zip(self._names, point, strict=True)
                if n in names
            }
            for point in points
        ]

    def _guess(self) -> Any:
        sign = self._random.choice((1, 1, -1))
        return flint.fmpq(sign * self._random.choice(_SIZES), self._random.choice((1, 1, 2, 5)))

    def _masks(self, factor: Factor) -> dict[int, Mask]:
        known, masks = self._signs.get(factor) or (0, {NEGATIVE: 0, ZERO: 0, POSITIVE: 0})
        if known < len(self._points):
            for index in range(known, len(self._points)):
                masks[_sign(factor, self._points[index], index in self._rounded)] |= 1 << index
            self._signs[factor] = len(self._points), masks
        return masks

    def _holds(self, condition: Condition, point: list[Any], is_rounded: bool) -> bool:
        if isinstance(condition, Atom):
            return bool(_sign(condition.factor, point, is_rounded) & condition.signs)
        truths = (self._holds(part, point, is_rounded) for part in condition.parts)
        return all(truths) if condition.is_and else any(truths)


def _rational(value: Fraction) -> Any:
    return flint.fmpq(value.numerator, value.denominator)


def _sign(factor: Factor, point: list[Any], is_rounded: bool) -> int:
    value = factor.poly(*point)
    if is_rounded and value != 0:
        slopes = (factor.poly.derivative(index)(*point) for index in range(len(point)))
        if abs(value) < _ROUNDING * sum(map(abs, slopes)):
            return ZERO
    return ZERO if value == 0 else POSITIVE if value > 0 else NEGATIVE
