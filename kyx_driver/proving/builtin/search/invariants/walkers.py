"""States that wander within a candidate invariant, to find a cycle that leads out of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, joined, size
from kyx_driver.proving.builtin.search.runs.compiled import compiled

Region = Callable[[States], Any]  # it gives a mask of the states within
_HALVINGS = 7
_SLANTED = 0.25  # the share of steps along a chord
_JUMPS = 0.85  # the share of a mode variable's steps that go to one of its values


class Walkers:
    """Random steps in a loop's state, with a length that suits each variable."""

    def __init__(
        self, loop: SampledLoop, scales: dict[str, float], random: np.random.Generator
    ) -> None:
        self._loop, self._scales, self._random = loop, scales, random
        self._values = {name: list(map(compiled, each)) for name, each in loop.modes.items()}
        self._switches = [compiled(each) for each in loop.switches]

    def some(self, states: States, count: int) -> States:
        """Returns so many of the states, drawn at random."""
        return chosen(states, self._random.integers(size(states), size=count))

    def stepped(self, states: States, reach: float = 1.0) -> States:
        """Returns each state after a step in one or two of its variables, or along a chord.

        A chord joins two of the states, so such a step follows a thin and slanted region.
        """
        count, names, moved = size(states), self._loop.state, dict(states)
        first, second = self._random.integers(len(names), size=(2, count))
        alone = self._random.random(count) < 0.5
        length = reach * 10 ** self._random.uniform(-2, 0.5, count)
        one, other = self._random.integers(count, size=(2, count))
        is_slanted = self._random.random(count) < _SLANTED
        for index, name in enumerate(names):
            target = states[name] + self._scales[name] * length * self._random.normal(size=count)
            if values := self._values.get(name):
                which = self._random.integers(len(values), size=count)
                settings = np.choose(which, [np.full(count, each(states)) for each in values])
                target = np.where(self._random.random(count) < _JUMPS, settings, target)
            takes_part = (first == index) | ((second == index) & ~alone)
            chord = 0 if len(values or ()) > 1 else states[name][one] - states[name][other]
            along = states[name] + length * chord
            moved[name] = np.where(is_slanted, along, np.where(takes_part, target, states[name]))
        return moved

    def walked(self, states: States, region: Region) -> States:
        """Returns the states after a step that stops at the region's edge.

        Half of them also stop at a switch, since the worst cycles start just short of one.
        """
        count, target = size(states), self.stepped(states)
        watched = self._random.integers(2 * len(self._switches) + 1, size=count)
        sides = [each(states) for each in self._switches]

        def is_allowed(now: States) -> Any:
            fine = region(now)
            for index, (switch, side) in enumerate(zip(self._switches, sides, strict=True)):
                fine &= (watched != index) | (switch(now) == side)
            return fine

        def at(share: Any) -> States:
            return states | {
                name: target[name]
                if name in self._values and len(self._values[name]) > 1
                else states[name] + share * (target[name] - states[name])
                for name in self._loop.state
            }

        share = is_allowed(target).astype(float)
        for halvings in range(1, _HALVINGS + 1):
            further = np.minimum(share + 0.5**halvings, 1)
            share = np.where(is_allowed(at(further)), further, share)
        end = at(share)
        arrived = region(end)
        return joined(chosen(end, arrived), chosen(states, ~arrived))
