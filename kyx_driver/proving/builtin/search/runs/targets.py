"""A claim as something to simulate: facts to start from, programs to run and a formula to break."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.replay import BRANCH, Move, Witness, options, requirement
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import bound_variables, free_variables, sequence, statements, variables
from kyx_driver.proving.builtin.search.odes.samples import States
from kyx_driver.proving.builtin.search.runs.compiled import Function, compiled, relative_gap
from kyx_driver.proving.builtin.search.runs.simulation import Batch, Simulator
from kyx_driver.proving.builtin.search.runs.starts import Starts

_TIE = 1e-10
_INTEGRATION_ERROR = 2e-5  # a smaller violation of an integrated run is no lead
_PASS, _FAIL = s.Test(s.TRUE), s.Test(s.FALSE)
_SIDES = {Move.BREAK_LEFT: s.Choice(_PASS, _FAIL), Move.BREAK_RIGHT: s.Choice(_FAIL, _PASS)}


@dataclass(frozen=True)
class Draws:
    """All that settles some runs. The last index is that of the run."""

    once: Any  # for the start, and the programs before and after the loop
    cycles: Any  # by cycle and by place in the loop's body

    def of(self, runs: Any, cycles: int | None = None) -> "Draws":
        """Returns the draws of some runs, for that many cycles."""
        return Draws(self.once[:, runs], self.cycles[:cycles, :, runs])


@dataclass(frozen=True)
class Stage:
    """Where some runs are after a number of cycles."""

    margins: Any  # below 0 if a run that ends here breaks the claim, and infinite if none can end
    start: States
    batches: tuple[Batch, Batch]  # of the setup or this cycle, and of the rest of the program
    advanced: Any  # which runs got through the setup or this cycle. The others skip the cycle.


class Target:
    """One way to break a claim. Raises NoSamplesError if it cannot be simulated."""

    def __init__(self, claim: s.Formula, steps: list[s.Program], post: s.Formula) -> None:
        self.claim = claim
        facts: list[s.Formula] = []
        while steps and isinstance(first := steps[0], s.Test):
            facts, steps = [*facts, first.condition], steps[1:]
        at = next((n for n, each in enumerate(steps) if isinstance(each, s.Loop)), len(steps))
        body = loop.body if isinstance(loop := [*steps, None][at], s.Loop) else None
        self.repeats = body is not None
        self._starts = Starts(facts, free_variables(claim))
        self._unset = bound_variables(claim).union(variables(post)) - set(self._starts.names)
        self._setup, self._body, self._rest = (
            Simulator(each)
            for each in (sequence(steps[:at]), body or _PASS, sequence(steps[at + 1 :]))
        )
        sizes = len(self._starts.names), len(self._setup.places), len(self._rest.places)
        self._rows = np.cumsum(sizes)
        self.once, self.places = int(sum(sizes)), self._body.places
        self.integrates = any(each.integrates for each in (self._setup, self._body, self._rest))
        noise = _INTEGRATION_ERROR if self.integrates else _TIE
        self._margin = _margin(negation_normal_form(post), noise)

    def stages(self, draws: Draws, digits: int | None = None) -> Iterator[Stage]:
        """Yields the runs after the setup, and then after each cycle."""
        for_start, for_setup, for_rest, _ = np.split(draws.once, self._rows)
        start, alive = self._starts.drawn(for_start, digits)
        states = {name: np.zeros(len(alive)) for name in self._unset} | start
        states, advanced = self._setup.run(states, batch := Batch(for_setup, digits), alive)
        alive = advanced
        for cycle in range(len(draws.cycles) + 1):
            ends, ended = self._rest.run(states, rest := Batch(for_rest, digits), advanced)
            with np.errstate(all="ignore"):
                margins = self._margin(ends)
            margins = np.where(ended & ~np.isnan(margins), margins, np.inf)
            yield Stage(margins, start, (batch, rest), advanced)
            if cycle < len(draws.cycles):
                batch = Batch(draws.cycles[cycle], digits)
                after, advanced = self._body.run(states, batch, alive)
                if not advanced.all():
                    after = {n: np.where(advanced, after[n], old) for n, old in states.items()}
                states = after

    def witness(self, draws: Draws, digits: int | None) -> Witness | None:
        """Returns the one run of the draws up to its first violation, if it has one."""
        picks: list[tuple[str, Fraction]] = []
        for cycle, stage in enumerate(self.stages(draws, digits)):
            if stage.advanced[0]:
                picks += [(BRANCH, Fraction(1))] if cycle else []
                picks += _picks(stage.batches[0])
            if stage.margins[0] < 0:
                picks += [(BRANCH, Fraction(0))] if self.repeats else []
                changing = bound_variables(self.claim)
                names = sorted(free_variables(self.claim), key=lambda n: (n in changing, n))
                start = {name: _rational(stage.start[name][0]) for name in names}
                return Witness(start, (*picks, *_picks(stage.batches[1])))
        return None


def ways_to_break(focus: s.Formula) -> Iterator[tuple[list[s.Program], s.Formula]]:
    """Yields steps that need the same picks as the replay, each with what must then fail."""
    if isinstance(focus, s.Modal) and focus.box:
        for steps, post in ways_to_break(focus.post):
            yield [*statements(focus.program), *steps], post
        return
    for move, rest in options(focus):
        if move is Move.BROKEN:
            yield [], focus
            continue
        step: s.Program = _SIDES.get(move) or s.Test(requirement(move, focus))
        if isinstance(focus, s.Quantified):
            step = s.Assign(focus.var, None)
        yield from (([step, *steps], post) for steps, post in ways_to_break(rest))


def _picks(batch: Batch) -> list[tuple[str, Fraction]]:
    return [(each.name, _rational(each.values[0])) for each in batch.picks if each.taken[0]]


def _rational(value: float) -> Fraction:
    """Returns the simple number that a float stands for."""
    simple = Fraction(float(value)).limit_denominator(10**4)
    return simple if abs(simple - value) <= 1e-13 * (1 + abs(value)) else Fraction(f"{value:.12g}")


def _margin(formula: s.Formula, noise: float) -> Function:
    """Returns a function that is below 0 where the formula fails, and lower the more it does."""
    match formula:
        case s.Logic("&" | "|" as op, left, right):
            sides, pick = (left, right), np.minimum if op == "&" else np.maximum
            margins = [_margin(each, noise) for each in sides]
            return lambda states: reduce(pick, (each(states) for each in margins))
        case s.Compare(op):
            gap, sign = relative_gap(formula), -1 if op in ("<", "<=", "=") else 1
            slack = noise if op in ("<=", ">=", "=") else -_TIE
            if op in ("=", "!="):
                return lambda states: sign * abs(gap(states)) + slack
            return lambda states: sign * gap(states) + slack
    holds = compiled(formula)
    return lambda states: np.where(holds(states), 1.0, -1.0)
