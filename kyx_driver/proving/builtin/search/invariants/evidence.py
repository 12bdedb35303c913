"""Houdini on simulated cycles: the strongest clauses that they keep, and a few that are enough.

A clause says that a ladder's rung holds wherever a guard does. The search knows states only by
their guards and levels, so trying a set of clauses is a comparison of small arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.proving.builtin.search.invariants.ladders import INTEGRATED, Ladder
from kyx_driver.proving.builtin.search.odes.samples import States, size
from kyx_driver.proving.builtin.search.runs.compiled import compiled

Place = tuple[int, int]  # a guard and a ladder
Clauses = dict[Place, int]  # with the rung of each
_MAX_CYCLES = 12_000
_VOTERS = 300
_LITERAL_COST = 2


@dataclass(frozen=True)
class Readings:
    """For some states, which guards hold and each ladder's level, with a row for each state."""

    guards: Any
    levels: Any

    def __getitem__(self, which: Any) -> "Readings":
        return Readings(self.guards[which], self.levels[which])

    def __add__(self, other: "Readings") -> "Readings":
        return Readings(
            np.vstack([self.guards, other.guards]), np.vstack([self.levels, other.levels])
        )

    def breaches(self, clauses: Clauses) -> Any:
        """Returns for each state and clause whether the state breaks it."""
        guards, ladders = np.array(list(clauses), dtype=int).reshape(-1, 2).T
        return self.guards[:, guards] & (self.levels[:, ladders] > list(clauses.values()))

    def within(self, rungs: Any) -> Any:
        """Returns a mask of the states that satisfy the given rung of every guard and ladder."""
        keys = np.packbits(self.guards, axis=1)
        keys = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
        limits = np.array([rungs[self.guards[each]].min(axis=0) for each in first], np.int16)
        return (self.levels <= limits.reshape(-1, rungs.shape[1])[cell]).all(axis=1)


class Evidence:
    """What the simulated cycles tell of the clauses. The first guard must be `true`."""

    def __init__(self, guards: Sequence[s.Formula], ladders: Sequence[Ladder]) -> None:
        self.guards, self.ladders = guards, ladders
        self.strongest = np.zeros((len(guards), len(ladders)), np.int16)
        self._tests = [compiled(each) for each in guards]
        self._heights = np.array([each.height for each in ladders])
        literals = np.array([len(s.conjuncts(each)) for each in guards])
        self._costs = _LITERAL_COST * literals[:, None] + np.array([e.cost for e in ladders])
        # The cycles that end outside the strongest clauses. No others can break weaker ones.
        self._before = self._after = Readings(np.zeros((0, len(guards)), bool), self.strongest[:0])

    def read(self, states: States, error: float) -> Readings:
        """Returns the guards and levels of the states."""
        count = size(states)
        guards = np.empty((count, len(self.guards)), bool)
        levels = np.empty((len(self.ladders), count), np.int16)
        for index, test in enumerate(self._tests):
            guards[:, index] = test(states)
        for row, ladder in zip(levels, self.ladders, strict=True):
            row[...] = ladder.levels(states, error)
        return Readings(guards, np.ascontiguousarray(levels.T))

    def satisfied(self, clauses: Clauses, states: States, error: float) -> Any:
        """Returns a mask of the states that satisfy the clauses."""
        fine = np.ones(size(states), bool)
        for (guard, ladder), rung in clauses.items():
            fine &= ~self._tests[guard](states) | (
                self.ladders[ladder].levels(states, error) <= rung
            )
        return fine

    def formula(self, place: Place, rung: int) -> s.Formula:
        """Returns a clause as a formula."""
        guard, claim = self.guards[place[0]], self.ladders[place[1]].rung(rung)
        if guard == s.TRUE:
            return claim
        return s.Not(guard) if claim == s.FALSE else s.Logic("->", guard, claim)

    def is_alive(self, place: Place) -> bool:
        """Says whether any rung is left there."""
        return bool(self.strongest[place] < self._heights[place[1]])

    def include(self, reached: Readings) -> None:
        """Weakens the strongest clauses until these states satisfy them."""
        for guard, rungs in enumerate(self.strongest):
            levels = reached.levels[reached.guards[:, guard]]
            np.maximum(rungs, levels.max(axis=0, initial=0), out=rungs)

    def give_up(self, place: Place, rung: int) -> None:
        """Rules out a clause, and with it the stronger ones on its ladder."""
        self.strongest[place] = max(self.strongest[place], rung + 1)
        self._weaken()

    def add(self, before: Readings, after: Readings) -> Any:
        """Takes in cycles, and weakens the strongest clauses until no cycle leads out of them.

        It returns a mask of the new cycles that started within those clauses and left them.
        """
        leaves = ~after.within(self.strongest)
        widens = leaves & before.within(self.strongest)
        self._before = (before[leaves] + self._before)[:_MAX_CYCLES]
        self._after = (after[leaves] + self._after)[:_MAX_CYCLES]
        self._weaken()
        return widens

    def _weaken(self) -> None:
        """Weakens the strongest clauses until they are closed, without which none can be chosen."""
        while (inside := self._before.within(self.strongest)).any():
            self.include(self._after[inside])
            leaves = ~self._after.within(self.strongest)
            self._before, self._after = self._before[leaves], self._after[leaves]

    def breaks(self, clauses: Clauses) -> Any:
        """Returns a mask of the known cycles that start within the clauses and leave them."""
        starts_inside = ~self._before.breaches(clauses).any(axis=1)
        return starts_inside & self._after.breaches(clauses).any(axis=1)

    def add_objection(self, start: States, clauses: Clauses, place: Place) -> None:
        """Takes in a cycle from one state within the clauses that breaks only one of them.

        It stands for a cycle that simulation does not find, or that the kernel cannot rule out.
        """
        before, after = (self.read(start, INTEGRATED) for _ in range(2))
        for (guard, ladder), rung in clauses.items():
            if before.guards[0, guard]:
                before.levels[0, ladder] = min(before.levels[0, ladder], rung)
        after.guards[0, place[0]], after.levels[0, place[1]] = True, clauses[place] + 1
        self.add(before, after)

    def upholds(self, clauses: Clauses) -> bool:
        """Says whether all the clauses are alive, and no known cycle leads out of them."""
        are_alive = all(self.strongest[place] <= rung for place, rung in clauses.items())
        return are_alive and not self.breaks(clauses).any()

    def completed(self, clauses: Clauses) -> Clauses:
        """Returns the living clauses with more, so that no known cycle leads out of them.

        Each one that it adds rules out the most starts of such cycles for what it costs.
        """
        clauses = {
            place: max(rung, int(self.strongest[place]))
            for place, rung in clauses.items()
            if self.is_alive(place)
        }
        while len(broken := np.flatnonzero(self.breaks(clauses))):
            starts = self._before[broken[:: 1 + len(broken) // _VOTERS]]
            votes = [
                (starts.levels[starts.guards[:, guard]] > rungs).sum(axis=0)
                for guard, rungs in enumerate(self.strongest)
            ]
            guard, ladder = divmod(int(np.argmax(votes / self._costs)), len(self.ladders))
            clauses[guard, ladder] = int(self.strongest[guard, ladder])
        return clauses

    def pruned(self, clauses: Clauses, needed: Clauses) -> Clauses:
        """Returns the clauses without those that no known cycle calls for, the dearest first."""
        for place in sorted(clauses.keys() - needed.keys(), key=lambda e: (-self._costs[e], e)):
            fewer = {other: rung for other, rung in clauses.items() if other != place}
            if not self.breaks(fewer).any():
                clauses = fewer
        return clauses

    def loosened(self, clauses: Clauses, limits: Clauses | None = None) -> Clauses:
        """Returns the clauses with rungs as high as the known cycles and any limits allow."""
        for place in sorted(clauses, key=lambda e: (-self._costs[e], e)):
            top = limits[place] if limits else self._heights[place[1]] - 1
            for rung in range(top, clauses[place], -1):
                if not self.breaks(clauses | {place: rung}).any():
                    clauses = clauses | {place: rung}
                    break
        return clauses
