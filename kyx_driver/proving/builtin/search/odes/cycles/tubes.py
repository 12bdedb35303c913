"""Numbers that bound the rates of variables which feed each other, fitted to simulated starts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.proving.builtin.kernel.solutions import plus, times
from kyx_driver.proving.builtin.search.odes.cycles.bounds import parabola
from kyx_driver.proving.builtin.search.odes.cycles.motions import Motions
from kyx_driver.proving.builtin.search.odes.cycles.plant import OLD, ClockedPlant
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, evaluated, size
from kyx_driver.proving.builtin.search.rounding import decimal, roundest

_ROUNDS = 12
_HUGE = 1e12
_COPIES = 8  # of each run, to cover the corners of its tube


class Tube:
    """Lines from each variable's old value, between which it stays if all the others do.

    The slack is the share by which a fitted range is widened, as the samples miss its ends.
    """

    def __init__(
        self, plant: ClockedPlant, names: list[str], motions: Motions, slack: float
    ) -> None:
        self._plant, self._names, self._slack = plant, names, slack
        self._rates = {name: plant.rate(s.Var(name)) for name in names}
        self._random = np.random.default_rng(0)
        self._runs = chosen(motions.states, np.arange(size(motions.states)).repeat(_COPIES))
        self._inside = self._runs
        self._slopes: dict[str, tuple[float, float]] = {}

    def fitted(self) -> s.Formula | None:
        """Returns the tube, or None if it only grows, as it does when the cycle is too long."""
        for _ in range(_ROUNDS):
            ranges = {name: self._range(rate) for name, rate in self._rates.items()}
            if not np.all(np.abs(list(ranges.values())) < _HUGE):
                break
            if self._slopes and all(self._is_within(ranges[n], self._slopes[n]) for n in ranges):
                return s.conjunction(
                    each for name in self._names for each in self._lines(s.Var(name), ranges[name])
                )
            self._slopes = {name: _widened(each, self._slack / 3) for name, each in ranges.items()}
            self._inside = self._filled()
        return None

    def refinements(self) -> Iterator[s.Formula]:
        """Yields for each variable a tube for its rate, and the parabolas that follow from it."""
        for name, rate in self._rates.items():
            low, high = ends = self._range(self._plant.rate(rate))
            yield s.conjunction(self._lines(rate, ends))
            below, above = (parabola(self._plant, s.Var(name), _term(e, ends)) for e in (low, high))
            yield s.Logic(
                "&", s.Compare(">=", s.Var(name), below), s.Compare("<=", s.Var(name), above)
            )

    def _range(self, term: s.Term) -> tuple[float, float]:
        values = evaluated(term, self._inside)
        return _widened((float(np.min(values)), float(np.max(values))), self._slack)

    @staticmethod
    def _is_within(inner: tuple[float, float], outer: tuple[float, float]) -> bool:
        return outer[0] <= inner[0] and inner[1] <= outer[1]

    def _lines(self, term: s.Term, slopes: tuple[float, float]) -> list[s.Formula]:
        low, high = (
            plus(self._plant.old(term), times(_term(each, slopes), self._plant.elapsed))
            for each in slopes
        )
        return [s.Compare(">=", term, low), s.Compare("<=", term, high)]

    def _filled(self) -> States:
        """Returns states on the walls of the tube."""
        time, states = evaluated(self._plant.elapsed, self._runs), dict(self._runs)
        for name, slopes in self._slopes.items():
            slope: Any = self._random.choice(slopes, len(time))
            states[name] = states[OLD + name] + slope * time
        return states


def _widened(ends: tuple[float, float], share: float) -> tuple[float, float]:
    low, high = ends
    step = share * max(high - low, 0.1 * abs(low), 0.1 * abs(high), 1e-9)
    return low - step, high + step


def _term(value: float, ends: tuple[float, float]) -> s.Term:
    """Returns a round number near one end of a range."""
    error = (ends[1] - ends[0]) / 100
    return decimal(roundest(value - error, value + error))
