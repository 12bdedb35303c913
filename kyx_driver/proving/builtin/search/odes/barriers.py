"""Barrier certificates: a polynomial that is fitted to sample states by linear programming."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.algebra import MultiPoly
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, evaluated, joined, size
from kyx_driver.proving.builtin.search.odes.vector_field import VectorField

_CLOUD = 12_000
_ROUNDS = 25
_NEW_ROWS = 40
_MIN_MARGIN = 2e-5


def cloud(around: States, names: frozenset[str], random: np.random.Generator) -> States:
    """Returns random states near the given ones and far from them, varying only these names."""
    states = chosen(around, random.integers(size(around), size=_CLOUD))
    reach = 10 ** random.uniform(-1.5, 1, _CLOUD) * np.where(random.random(_CLOUD) < 0.1, 30, 1)
    for name in names:
        states[name] = states[name] + reach * random.normal(size=_CLOUD)
    return states


class BarrierFit:
    """Looks for p with p > 0 where the ODE goes, p < 0 where it must not, and p' > 0 at p = 0.

    The last is not linear in p. So each state at which a candidate fails it is held to
    p' > growth*p from then on, which is.
    """

    def __init__(self, field: VectorField, names: frozenset[str], degree: int, growth: int) -> None:
        self._field = field
        self._basis = field.ring.monomials(names, degree)
        self._terms = [field.ring.term(each) for each in self._basis]
        self._rates = [field.ring.term(field.derivative(each)) for each in self._basis]
        self._growth = growth
        self._random = np.random.default_rng(0)
        self._program: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._program.setOptionValue("output_flag", False)
        self._program.setOptionValue("threads", 1)
        count = len(self._basis) + 1  # the last unknown is the margin, which is maximised
        self._program.addVars(count, np.full(count, -1.0), np.full(count, 1.0))
        self._program.changeColCost(count - 1, -1.0)

    def candidates(
        self,
        reached: States,
        unsafe: States,
        anywhere: States,
        allowed: s.Formula,
        deadline: Deadline,
    ) -> Iterator[MultiPoly]:
        """Yields polynomials that fit all the samples.

        If one fails at some state, call `exclude` with that state before taking the next.
        """
        fixed = _unit(np.vstack([self._values(reached), -self._values(unsafe)]))
        self._require(fixed[self._random.integers(len(fixed), size=_NEW_ROWS)])
        everywhere = joined(reached, unsafe, anywhere)
        values = self._values(everywhere)
        for _ in range(_ROUNDS):
            if not deadline.left or (solved := self._solved()) is None:
                return
            weights, margin = solved
            boundary = self._boundary(everywhere, values @ weights, weights, allowed)
            rows = np.vstack([fixed, self._crossing(boundary)])
            slack = rows @ weights
            if len(failing := np.flatnonzero(slack < margin / 3)):
                worst = failing[np.argsort(slack[failing])[:5]]
                self._require(rows[np.append(worst, self._random.choice(failing, _NEW_ROWS))])
            else:
                yield self._rounded(weights, rows)

    def exclude(self, state: States, side: int) -> None:
        """Makes later candidates fit a state at which one failed.

        `side` is 1 for a start, -1 for an unsafe state, and 0 for a state where p' is too small.
        """
        self._require(_unit(side * self._values(state)) if side else self._crossing(state))

    def _values(self, states: States, terms: list[s.Term] | None = None) -> Any:
        return np.column_stack([evaluated(each, states) for each in terms or self._terms])

    def _crossing(self, states: States) -> Any:
        return _unit(self._values(states, self._rates) - self._growth * self._values(states))

    def _boundary(self, states: States, signs: Any, weights: Any, allowed: s.Formula) -> States:
        """Returns zeros of p, found by bisection between states on either side."""
        sides = [np.flatnonzero(signs > 0), np.flatnonzero(signs <= 0)]
        if not all(map(len, sides)):
            return chosen(states, slice(0))
        inner, outer = (chosen(states, self._random.choice(side, 1500)) for side in sides)
        for _ in range(16):
            middle = {name: (inner[name] + outer[name]) / 2 for name in inner}
            above = self._values(middle) @ weights > 0
            inner = {name: np.where(above, middle[name], inner[name]) for name in inner}
            outer = {name: np.where(above, outer[name], middle[name]) for name in inner}
        return chosen(inner, evaluated(allowed, inner))

    def _require(self, rows: Any) -> None:
        columns = np.arange(len(self._basis) + 1, dtype=np.int32)
        for row in rows:
            self._program.addRow(
                0.0, highspy.kHighsInf, len(columns), columns, np.append(row, -1.0)
            )

    def _solved(self) -> tuple[Any, float] | None:
        self._program.run()
        *weights, margin = self._program.getSolution().col_value
        return (np.array(weights), margin) if margin > _MIN_MARGIN else None

    def _rounded(self, weights: Any, rows: Any) -> MultiPoly:
        """Returns p with the fewest digits that still fit, since Z3's time grows with them."""
        scale, enough = 1 / np.max(abs(weights)), np.min(rows @ weights) / 3
        for digits in (1, 2, 5, 10, 30, 100, 10**3, 10**4, 10**5, 10**6):
            whole = np.round(weights * scale * digits)
            if np.min(rows @ whole) > enough * scale * digits:
                break
        ring = self._field.ring
        return sum(
            ring.constant(Fraction(int(w))) * m for w, m in zip(whole, self._basis, strict=True)
        )


def _unit(rows: Any) -> Any:
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
