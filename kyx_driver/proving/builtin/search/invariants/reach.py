"""Simulated runs of a loop from its entry: states that an invariant must allow."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.invariants.ladders import CLEARLY, Statement
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, evaluated, joined, size
from kyx_driver.proving.builtin.search.runs.simulation import simulated
from kyx_driver.proving.builtin.search.runs.starts import start_states

_RUNS, _CYCLES = 300, 40
_KEPT = 3000


class Reach:
    """A sample of the states that a loop reaches. Making one may raise NoSamplesError."""

    def __init__(self, loop: SampledLoop, random: np.random.Generator, deadline: Deadline) -> None:
        self._loop, self._random = loop, random
        terms = {name: loop.entry.values.get(name, s.Var(name)) for name in sorted(loop.names)}
        symbols = set[str]().union(*map(variables, terms.values()))
        values = start_states(loop.entry.facts, symbols, _RUNS, random, deadline)
        starts = {name: np.array(evaluated(term, values)) for name, term in terms.items()}
        cycles = [self.cycle(starts)]
        while len(cycles) < _CYCLES and size(cycles[-1][1]) and deadline.left:
            cycles.append(self.cycle(cycles[-1][1]))
        before, after = (joined(*each) for each in zip(*cycles, strict=True))
        some = random.permutation(size(after))[:_KEPT]
        self.before, self.after = chosen(before, some), chosen(after, some)
        self.states = joined(starts, self.after)
        self.scales = {name: self._scale(name) for name in loop.state}

    def cycle(self, states: States) -> tuple[States, States]:
        """Returns those states from which a random cycle gets through, and where each ends."""
        ends, got_through = simulated(self._loop.body, states, self._random)
        return chosen(states, got_through), chosen({n: ends[n] for n in states}, got_through)

    def _scale(self, name: str) -> float:
        """Returns how far a variable goes. A timer matters only up to what it is compared with."""
        values = self.states[name]
        limits = [abs(each) for each in self._loop.thresholds(name) if each]
        if name in self._loop.timers and limits:
            return float(max(limits))
        low, high = np.percentile(values, [5, 95])
        return float(high - low or np.ptp(values) or abs(values[0]) / 10 or 1)


def breaking_end(
    body: s.Program, start: Mapping[str, Fraction], goal: s.Formula
) -> dict[str, float] | None:
    """Returns what changes in a simulated cycle from the start that breaks the goal, if any."""
    copies = {name: np.full(_RUNS, float(value)) for name, value in start.items()}
    ends, got_through = simulated(body, copies, np.random.default_rng(0))
    if not len(breaking := np.flatnonzero(got_through & Statement(goal).levels(ends, CLEARLY))):
        return None
    end = {name: float(ends[name][breaking[0]]) for name in sorted(ends)}
    return {
        name: each for name, each in end.items() if name not in start or each != copies[name][0]
    }
