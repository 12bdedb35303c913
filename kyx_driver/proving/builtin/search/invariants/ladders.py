"""Families of ever weaker formulas, and the first of each that a state satisfies."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import walk
from kyx_driver.proving.builtin.search.odes.samples import States
from kyx_driver.proving.builtin.search.rounding import decimal, roundest
from kyx_driver.proving.builtin.search.runs.compiled import Function, compiled

# Relative errors. A start must satisfy a rung exactly, and an end as well as integration can tell.
EXACT, INTEGRATED, CLEARLY = 1e-11, 1e-6, 1e-4
# Where the rungs of a bound lie above the largest value that was seen, in widths of the range seen.
_HEIGHTS = (0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 1, 1.4, 2, 3, 5, 8, 15, 50)
_STRICT_COST = 2
_NUMBER_COST = 5  # a bound that the model states is better than a fitted one


class Ladder(Protocol):
    """Formulas of which each implies the next. They are its rungs, counted from 0."""

    @property
    def height(self) -> int:
        """The number of rungs, which is the level of a state that satisfies none."""

    @property
    def cost(self) -> int:
        """How much one of its formulas adds to an invariant, for a reader and for Z3."""

    def rung(self, level: int) -> s.Formula:
        """Returns one of the formulas."""

    def levels(self, states: States, error: float) -> Any:
        """Returns the first rung that each state satisfies, give or take a relative error."""


@dataclass(frozen=True)
class Statement:
    """A ladder of one formula."""

    formula: s.Formula
    height = 1

    @cached_property
    def cost(self) -> int:
        """The formula's size. A strict comparison is dearer, as simulation cannot vouch for it."""
        is_strict = isinstance(self.formula, s.Compare) and "=" not in self.formula.op
        return _size(self.formula) + _STRICT_COST * is_strict

    def rung(self, level: int) -> s.Formula:
        """Returns the formula."""
        return self.formula

    def levels(self, states: States, error: float) -> Any:
        """Returns 1 for each state that breaks the formula, and else 0."""
        return ~self._holds(states, error)

    @cached_property
    def _holds(self) -> Any:
        return _lenient(negation_normal_form(self.formula))


@dataclass(frozen=True)
class Values:
    """The ladder that allows a variable one more value with each rung."""

    variable: s.Var
    values: tuple[s.Term, ...]
    cost = 3

    @property
    def height(self) -> int:
        """The number of values."""
        return len(self.values)

    def rung(self, level: int) -> s.Formula:
        """Returns that the variable has one of the values up to this one."""
        return s.disjunction(s.Compare("=", self.variable, v) for v in self.values[: level + 1])

    def levels(self, states: States, error: float) -> Any:
        """Returns the position of the variable's value in each state."""
        tests = (compiled(s.Compare("=", self.variable, each))(states) for each in self.values)
        return np.select(list(tests), range(self.height), self.height)


@dataclass(frozen=True)
class Bound:
    """The ladder of upper bounds on a term, or of lower ones if the sign is -1."""

    term: s.Term
    sign: int
    limits: tuple[Fraction, ...]  # of the sign times the term, rising

    @staticmethod
    def fitted(term: s.Term, sign: int, groups: Sequence[Any], stated: set[Fraction]) -> "Bound":
        """Returns round bounds just above each group of the term's values, and the stated ones."""
        limits = {sign * each for each in stated}
        overall = max(float(np.ptp(each)) for each in groups)
        ends = {(float(np.max(sign * each)), float(np.ptp(each))) for each in groups}
        known = sorted(limits)
        for top, width in sorted(ends):
            width = max(width, overall / 20) or abs(top) / 10 or 1.0
            for low, high in pairwise(top + (each - 1e-6) * width for each in _HEIGHTS):
                index = bisect_left(known, low, key=float)
                if index == len(known) or known[index] > high:
                    known.insert(index, roundest(low, high))
        return Bound(term, sign, tuple(known))

    @property
    def height(self) -> int:
        """The number of bounds."""
        return len(self.limits)

    @cached_property
    def cost(self) -> int:
        """The term's size, and something for the number."""
        return _size(self.term) + _NUMBER_COST

    def rung(self, level: int) -> s.Formula:
        """Returns one of the bounds."""
        limit = decimal(self.sign * self.limits[level])
        return s.Compare("<=" if self.sign > 0 else ">=", self.term, limit)

    def levels(self, states: States, error: float) -> Any:
        """Returns the first bound that each state keeps to."""
        values = self.sign * self._value(states)
        return np.searchsorted(self._floats, values - error * (abs(values) + 1e-2))

    @cached_property
    def _value(self) -> Function:
        return compiled(self.term)

    @cached_property
    def _floats(self) -> Any:
        return np.array([float(each) for each in self.limits])


def _lenient(formula: s.Formula) -> Any:
    """Returns the function that evaluates a formula with each inequality closed and widened."""
    match formula:
        case s.Logic("&" | "|" as op, left, right):
            a, b = _lenient(left), _lenient(right)
            joined = np.logical_and if op == "&" else np.logical_or
            return lambda states, error: joined(a(states, error), b(states, error))
        case s.Compare(op, left, right) if op != "!=":
            first, second = compiled(left), compiled(right)

            def holds(states: States, error: float) -> Any:
                a, b = first(states), second(states)
                excess = abs(a - b) if op == "=" else a - b if "<" in op else b - a
                return excess <= error * (abs(a) + abs(b) + 1e-2)

            return holds
    exact = compiled(formula)
    return lambda states, _: exact(states)


def _size(node: s.Node) -> int:
    return 1 + len({each for each in walk(node) if isinstance(each, s.Var | s.Arith | s.Compare)})
