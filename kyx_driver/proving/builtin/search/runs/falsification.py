"""Looks for a run that breaks a claim by simulation. What it finds counts once it is replayed."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.replay import DURATION, ReplayError, Trace, replay
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.guessing import guessing
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.search.runs.shortening import witnesses
from kyx_driver.proving.builtin.search.runs.targets import Draws, Target, ways_to_break

_BRIEF = ((400, 30), (200, 600))  # batches of random runs: how many, and of how many cycles
_THOROUGH = ((1500, 12), (300, 100), (100, 2000))
_OPTIMISED = (4, 16)  # the lengths of the runs that the optimiser tries
_PHASES = 3  # of an optimised run, within each of which all cycles pick alike
_POPULATION = 150
_GENERATIONS = 12
_MAX_TARGETS = 6
_MAX_REPLAYS = 4  # that fail, for one lead


def falsified(claim: s.Formula, deadline: Deadline, effort: Effort, thorough: bool) -> Trace | None:
    """Returns a replayed trace that breaks the claim, or None. It adds what it did to `effort`."""
    random = np.random.default_rng(int(thorough))
    targets = []
    for steps, post in islice(ways_to_break(claim), _MAX_TARGETS):
        with suppress(UnsupportedError), guessing():
            targets.append(Target(claim, steps, post))
    for left, target in zip(range(len(targets), 0, -1), targets, strict=True):
        with guessing():
            search = _Search(target, random, deadline.share(1 / left), effort)
            for lead in search.thorough_leads() if thorough else search.brief_leads():
                if trace := search.confirmed(lead):
                    return trace
    return None


class _Search:
    def __init__(
        self, target: Target, random: np.random.Generator, deadline: Deadline, effort: Effort
    ) -> None:
        self._target, self._random, self._deadline, self._effort = target, random, deadline, effort

    def brief_leads(self) -> Iterator[Draws]:
        """Yields runs that seem to break the claim, from a search that ends soon."""
        if self._target.integrates:
            import_module("scipy.integrate")  # which would use up the first batch's time
        for runs, cycles in _BRIEF:
            soon = self._deadline.aside(self._deadline.budgets.brief)
            yield from self._random_leads(runs, cycles, soon)

    def thorough_leads(self) -> Iterator[Draws]:
        """Yields runs that seem to break the claim, from more runs and from an optimiser."""
        *short, long = _THOROUGH
        for runs, cycles in short:
            yield from self._random_leads(runs, cycles, self._deadline)
        for cycles in _OPTIMISED if self._target.repeats else (0,):
            yield from self._optimised_leads(cycles)
        soon = self._deadline.aside(self._deadline.budgets.quick)
        yield from self._random_leads(*long, soon)

    def confirmed(self, lead: Draws) -> Trace | None:
        """Returns the trace of a witness that is made from the lead, if one replays."""
        # A lead is worth more time than the search had, even if it came at the very end.
        polishing = self._deadline.root.aside(self._deadline.budgets.question)
        for witness in islice(witnesses(self._target, lead, self._random, polishing), _MAX_REPLAYS):
            try:
                return replay(self._target.claim, witness)
            except ReplayError as error:
                self._effort.unconfirmed = str(error)
            if not polishing.left:
                break
        return None

    def _random_leads(self, runs: int, cycles: int, deadline: Deadline) -> Iterator[Draws]:
        """Yields the first violation of runs that each keep their picks for a while."""
        target, random = self._target, self._random
        shape = (cycles if target.repeats else 0, len(target.places), runs)
        fresh = random.random(shape)
        is_duration = np.array([each == DURATION for each in target.places], bool)
        fresh[:, is_duration] += random.random(runs) < 0.5  # these runs take all their time
        changes = random.random(shape) < random.choice([0, 3 / cycles, 0.3, 1], shape[1:])
        latest = np.maximum.accumulate(changes * np.arange(shape[0])[:, None, None], axis=0)
        held = np.minimum(np.take_along_axis(fresh, latest, axis=0), 0.999)
        _, lead = self._least_margins(Draws(random.random((target.once, runs)), held), deadline)
        if lead:
            yield lead

    def _least_margins(self, draws: Draws, deadline: Deadline) -> tuple[Any, Draws | None]:
        """Returns how close each run came to a violation, and the first run that had one."""
        least = np.full(draws.once.shape[1], np.inf)
        for cycle, stage in enumerate(self._target.stages(draws) if deadline.left else ()):
            if cycle == 0:
                self._effort.runs += int(stage.advanced.sum())
            if stage.advanced.any():
                self._effort.cycles = max(self._effort.cycles, cycle)
            # A start on the boundary is as close as can be, and leads nowhere.
            least = np.minimum(least, stage.margins) if cycle > 1 else stage.margins
            if stage.margins.min() < 0:
                return least, draws.of([stage.margins.argmin()], cycle)
            if not deadline.left:
                break
        return least, None

    def _optimised_leads(self, cycles: int) -> Iterator[Draws]:
        """Yields a violation that differential evolution finds, by driving the margin down."""
        once, places = self._target.once, len(self._target.places)
        count = once + _PHASES - 1 + _PHASES * places
        if not self._deadline.left:
            return
        from scipy.optimize import differential_evolution

        leads: list[Draws] = []

        def margins(points: Any) -> Any:
            first, switches, phases = np.split(points, [once, once + _PHASES - 1])
            phase = (np.arange(cycles)[:, None, None] >= switches * cycles).sum(axis=1)
            picks = phases.reshape(_PHASES, places, points.shape[1])
            draws = Draws(first, np.take_along_axis(picks, phase[:, None], axis=0))
            least, lead = self._least_margins(draws, self._deadline)
            leads.extend([lead] if lead else [])
            return np.minimum(least, 2)

        differential_evolution(
            margins,
            [(0, 1)] * count,
            maxiter=_GENERATIONS,
            init=self._random.random((_POPULATION, count)),
            seed=self._random,
            callback=lambda *_, **__: bool(leads) or not self._deadline.left,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        yield from leads[:1]
