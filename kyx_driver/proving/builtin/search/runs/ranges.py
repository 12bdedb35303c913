"""The values that a condition leaves to one variable, and a way to draw from them."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.tree import replace, variables, walk
from kyx_driver.proving.builtin.search.odes.samples import States
from kyx_driver.proving.builtin.search.runs.compiled import compiled

_MAX_PIECES = 8
_NOT_POLYNOMIAL = 99
_INTERVAL_WEIGHT = 1.5  # against 1 for each of its ends
_DECADES = (-1.3, 1.5)  # of the distance from a bound, where there is none on the other side
_LANDMARKS = (-10.0, -1.0, 0.0, 1.0, 10.0)  # in place of roots that have no formula
_ROUND_DIGITS = 6  # a bound with more is taken to be inexact


class Range:
    """The values of a variable that satisfy a condition, as points and open intervals."""

    def __init__(self, name: str, condition: s.Formula) -> None:
        self._name, self._holds = name, compiled(condition)
        differences = dict.fromkeys(
            piece
            for atom in walk(condition)
            if isinstance(atom, s.Compare) and name in variables(atom)
            for piece in islice(_pieces(s.Arith("-", atom.left, atom.right), name), _MAX_PIECES)
        )
        self._sides = [(compiled(e), d) for e in differences if (d := _degree(e, name))]

    def drawn(self, states: States, draws: Any, digits: int | None = None) -> Any:
        """Returns a value for each state, which grows with its draw from [0, 1).

        With `digits`, it is rounded to that many where the range allows. It is arbitrary where no
        value satisfies the condition.
        """
        count, runs = len(draws), np.arange(len(draws))
        roots = np.empty((len(found := list(self._roots(states)) or [0.0]), count))
        for row, root in zip(roots, found, strict=True):
            row[:] = root
        roots = np.sort(np.where(np.isfinite(roots), roots, 0.0), axis=0)
        # The even cells are the open intervals, and the odd ones the roots between them.
        ends = np.concatenate([roots[:1] - 2, np.repeat(roots, 2, axis=0), roots[-1:] + 2])
        allowed = self._holds({**states, self._name: (ends[:-1] + ends[1:]) / 2})
        weights = np.ones((len(ends) - 1, count)) * allowed
        weights[::2] *= _INTERVAL_WEIGHT * (ends[1::2] > ends[::2])
        totals = np.cumsum(weights, axis=0)
        target = np.minimum(draws, 1 - 1e-12) * totals[-1]
        cell = np.minimum((totals <= target).sum(axis=0), len(totals) - 1)
        part = 1 - (totals[cell, runs] - target) / np.maximum(weights[cell, runs], 1)
        low, high = ends[cell, runs], ends[cell + 1, runs]
        values = low + np.clip(part, 1e-3, 1 - 1e-3) * (high - low)
        values = np.where(cell == 0, high - _distance(1 - part), values)
        values = np.where(cell == len(totals) - 1, low + _distance(part), values)
        return values if digits is None else self._rounded(states, values, cell % 2 == 1, digits)

    def _rounded(self, states: States, values: Any, on_bound: Any, digits: int) -> Any:
        size, drawn = _size(values), values
        scaled, scale = _scaled(drawn, size, _ROUND_DIGITS)
        done = on_bound & (abs(np.rint(scaled) / scale - values) <= 1e-12 * abs(values))
        for places in range(digits, _ROUND_DIGITS + 1):
            # One that was drawn on a bound stays close to it.
            wanted = ~done if places > digits + 1 else ~(done | on_bound)
            if not wanted.any():
                continue
            scaled, scale = _scaled(drawn, size, places)
            for direction in (np.rint, np.floor, np.ceil):
                near = direction(scaled) / scale
                fits = wanted & self._holds({**states, self._name: near})
                values, done, wanted = np.where(fits, near, values), done | fits, wanted ^ fits
                if not wanted.any():
                    break
        return values

    def _roots(self, states: States) -> Iterator[Any]:
        for side, degree in self._sides:
            if degree > 2:
                yield from _LANDMARKS
                continue
            c, up = (side({**states, self._name: np.float64(x)}) for x in (0, 1))
            if degree == 1:
                yield c / (c - up)
                continue
            down = side({**states, self._name: np.float64(-1)})
            a, b = (up + down) / 2 - c, (up - down) / 2
            q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            yield from (q / a, c / q)


def rounded(values: Any, digits: Any, direction: Any = np.round) -> Any:
    """Returns the values with that many significant digits."""
    scaled, scale = _scaled(values, _size(values), digits)
    return direction(scaled) / scale


def _size(values: Any) -> Any:
    return np.floor(np.log10(np.maximum(abs(values), 1e-9)))


def _scaled(values: Any, size: Any, digits: Any) -> tuple[Any, Any]:
    """Returns the values with that many digits before the point, and the factors for that."""
    scale = 10.0 ** (digits - 1 - size)
    return np.round(values * scale, 6), scale


def _distance(part: Any) -> Any:
    return 10 ** (_DECADES[0] + part * (_DECADES[1] - _DECADES[0]))


def _pieces(term: s.Term, name: str) -> Iterator[s.Term]:
    """Yields what the term may come to, with each `abs`, `min` and `max` of the variable gone."""
    for node in walk(term):
        if isinstance(node, s.Math) and name in variables(node):
            cases = (*node.args, s.Neg(node.args[0])) if node.name == "abs" else node.args
            for case in cases:
                yield from _pieces(replace(term, node, case), name)
            return
    yield term


def _degree(term: s.Term, name: str) -> int:
    if name not in variables(term):
        return 0
    match term:
        case s.Var():
            return 1
        case s.Neg(operand):
            return _degree(operand, name)
        case s.Arith("+" | "-", left, right):
            return max(_degree(left, name), _degree(right, name))
        case s.Arith("*", left, right):
            return _degree(left, name) + _degree(right, name)
        case s.Arith("/", left, right) if name not in variables(right):
            return _degree(left, name)
        case s.Arith("^", left, right) if constant(right) == 2:
            return 2 * _degree(left, name)
    return _NOT_POLYNOMIAL
