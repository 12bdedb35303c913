"""Runs a program from many states at once. Draws from [0, 1) settle all that it leaves open."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.replay import BRANCH, DURATION
from kyx_driver.dl.tree import bound_variables, free_variables, statements, variables, walk
from kyx_driver.proving.builtin.search.odes.samples import NoSamplesError, States, size
from kyx_driver.proving.builtin.search.runs.compiled import (
    TOLERANCE,
    compiled,
    relative_gap,
    weakened,
)
from kyx_driver.proving.builtin.search.runs.motion import Motion
from kyx_driver.proving.builtin.search.runs.ranges import Range

_INNER_CYCLES = 3  # of a loop within the program, at most
_LARGEST = 1e12


@dataclass
class Pick:
    """What the runs took at one `:= *`, choice or ODE, with a mask of those that came by there."""

    name: str
    values: Any
    taken: Any


@dataclass
class Batch:
    """The draws for some runs, with a row for each place that needs one, and what they picked."""

    draws: Any
    digits: int | None = None  # to which the picks are rounded
    picks: list[Pick] = field(default_factory=list)
    clearance: Any = 1.0  # with `digits`, how nearly a test went the other way, ties apart
    strain: Any = 0.0  # with `digits`, how many time constants the evolutions lasted


_Runner = Callable[[States, Any, Batch], tuple[States, Any]]


class Simulator:
    """A program that is prepared for many runs. Raises NoSamplesError if it cannot be run."""

    def __init__(self, program: s.Program) -> None:
        self.places: list[str] = []  # what each row of draws is for
        self.integrates = False  # an ODE numerically
        self._read, self._written = free_variables(program), sorted(bound_variables(program))
        self._runner = self._sequence(statements(program), [])

    def run(self, states: States, batch: Batch, alive: Any = True) -> tuple[States, Any]:
        """Returns the states after a run from each, and a mask of the runs that got through."""
        if not self._read <= states.keys():
            raise NoSamplesError
        count = batch.draws.shape[1]
        states = {name: np.zeros(count) for name in self._written if name not in states} | states
        with np.errstate(all="ignore"):
            after, alive = self._runner(states, np.ones(count, bool) & alive, batch)
            for name in self._written:
                alive = alive & (abs(after[name]) < _LARGEST)
        return after, alive

    def _place(self, name: str) -> int:
        self.places.append(name)
        return len(self.places) - 1

    def _sequence(self, steps: list[s.Program], later: list[s.Program]) -> _Runner:
        runners = [self._step(each, [*steps[n + 1 :], *later]) for n, each in enumerate(steps)]

        def run(states: States, alive: Any, batch: Batch) -> tuple[States, Any]:
            for runner in runners:
                states, alive = runner(states, alive, batch)
            return states, alive

        return run

    def _step(self, step: s.Program, later: list[s.Program]) -> _Runner:
        match step:
            case s.Test(condition):
                return _test(condition)
            case s.Assign(s.Var(name), s.Term() as term):
                value = compiled(term)
                return lambda now, alive, _: (now | {name: np.full(len(alive), value(now))}, alive)
            case s.Assign(s.Var(name), None):
                return self._any_value(name, later)
            case s.Choice(left, right):
                return self._choice(*(self._sequence(statements(e), later) for e in (left, right)))
            case s.Ode():
                return self._evolution(Motion(step, set(self._written)))
            case s.Loop(body):
                return self._loop(body, _INNER_CYCLES)
        raise NoSamplesError

    def _any_value(self, name: str, later: list[s.Program]) -> _Runner:
        allowed, row = Range(name, _demanded(name, later)), self._place(name)

        def run(states: States, alive: Any, batch: Batch) -> tuple[States, Any]:
            values = allowed.drawn(states, batch.draws[row], batch.digits)
            batch.picks.append(Pick(name, values, alive))
            return states | {name: values}, alive

        return run

    def _choice(self, left: _Runner, right: _Runner) -> _Runner:
        row = self._place(BRANCH)

        def run(states: States, alive: Any, batch: Batch) -> tuple[States, Any]:
            picks = batch.picks
            picks.append(branch := Pick(BRANCH, None, alive))
            first = len(picks)
            a, left_passes = left(states, alive, batch)
            middle = len(picks)
            b, right_passes = right(states, alive, batch)
            branch.values = right_passes & (~left_passes | (batch.draws[row] >= 0.5))
            for index, pick in enumerate(picks[first:], first):
                pick.taken = pick.taken & (branch.values == (index >= middle))
            merged = {n: a[n] if a[n] is b[n] else np.where(branch.values, b[n], a[n]) for n in a}
            return merged, left_passes | right_passes

        return run

    def _loop(self, body: s.Program, cycles: int) -> _Runner:
        once = self._sequence(statements(body), [])
        rest = self._loop(body, cycles - 1) if cycles > 1 else self._choice(_skip, _blocked)
        return self._choice(_skip, lambda now, alive, batch: rest(*once(now, alive, batch), batch))

    def _evolution(self, motion: Motion) -> _Runner:
        row = self._place(DURATION)
        self.integrates |= motion.integrates

        def run(states: States, alive: Any, batch: Batch) -> tuple[States, Any]:
            alive = alive & motion.domain(states)
            for name in motion.names:
                alive = alive & (abs(states[name]) < _LARGEST)
            after, durations = dict(states), np.zeros(len(alive))
            if (which := np.flatnonzero(alive)).size:
                start = {name: states[name][which] for name in motion.names}
                end, durations[which] = motion.followed(
                    start, batch.draws[row][which], batch.digits
                )
                if batch.digits:
                    strain = np.zeros(len(alive))
                    strain[which] = motion.strain(start, end, durations[which])
                    batch.strain = batch.strain + strain
                for name, values in end.items():
                    after[name] = states[name].astype(float)
                    after[name][which] = values
            batch.picks.append(Pick(DURATION, durations, alive))
            return after, alive

        return run


def _test(condition: s.Formula) -> _Runner:
    holds = compiled(condition)
    gaps = [relative_gap(each) for each in walk(condition) if isinstance(each, s.Compare)]

    def run(states: States, alive: Any, batch: Batch) -> tuple[States, Any]:
        for gap in gaps if batch.digits else ():
            distance = abs(gap(states))
            counts = alive & (distance > TOLERANCE)
            batch.clearance = np.minimum(batch.clearance, np.where(counts, distance, 1.0))
        return states, alive & holds(states)

    return run


def _skip(states: States, alive: Any, _: Batch) -> tuple[States, Any]:
    return states, alive


def _blocked(states: States, alive: Any, _: Batch) -> tuple[States, Any]:
    return states, np.zeros_like(alive)


def _demanded(name: str, later: list[s.Program]) -> s.Formula:
    """Returns what the later steps demand of a value, in terms of the state that it is drawn in."""
    changed: set[str] = set()
    demands = []

    def is_unchanged(atom: s.Formula) -> bool:
        return not variables(atom) & changed

    for step in later:
        if isinstance(step, s.Test | s.Ode):
            condition = step.condition if isinstance(step, s.Test) else step.domain
            known = weakened(condition, is_unchanged)
            demands += [each for each in s.conjuncts(known) if name in variables(each)]
        changed |= bound_variables(step)
        if name in changed:
            break
    return s.conjunction(demands)


@lru_cache(maxsize=16)
def _prepared(program: s.Program) -> Simulator:
    return Simulator(program)


def simulated(
    program: s.Program, states: States, random: np.random.Generator
) -> tuple[States, Any]:
    """Returns the end of one random run from each state, and a mask of those that got through.

    The ends of the others mean nothing. Raises NoSamplesError if the program cannot be run.
    """
    simulator = _prepared(program)
    return simulator.run(states, Batch(random.random((len(simulator.places), size(states)))))
