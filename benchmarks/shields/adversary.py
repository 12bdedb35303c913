"""Plays the environment, the caller and the plant against a shield, in exact arithmetic.

A shield's inputs are doubles, so each cycle starts from a state of the invariant in doubles: one
next to where the last cycle ended, or one at the very edge between two of the shield's decisions.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random

from benchmarks.shields.loops import Loop
from benchmarks.shields.running import Decision, Shield
from kyx_driver.archives.claim import Claim
from kyx_driver.control.model.transition import TransitionPath, transition_of
from kyx_driver.dl.execution.evaluation import holds, value
from kyx_driver.dl.parsing.parser import parse_program
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.dl.tree import variables

State = dict[str, Fraction]
_WILD = (math.nan, math.inf, -math.inf, 1e308, -1e308, 1000.0, -1000.0, 5e-324, -1.0, 7.0)


@dataclass
class Tally:
    """What happened in closed loop."""

    statuses: Counter[str] = field(default_factory=Counter)
    violations: list[str] = field(default_factory=list)


class Adversary:
    """Looks for a cycle after which the guarantee or the invariant is false."""

    def __init__(self, loop: Loop, claim: Claim, shield: Shield, seed: int) -> None:
        self._loop, self._shield, self._random = loop, shield, Random(seed)
        self._invariant = claim.read(loop.invariant)
        self._promise = claim.read(f"({loop.invariant}) & ({loop.guarantee})")
        self._env, self._plant = (
            transition_of(expand(claim.problem, parse_program(steps))).paths
            for steps in (loop.env, loop.plant)
        )
        self._zero = dict.fromkeys(variables(claim.formula), Fraction(0))

    def play(self, cycles: int, tally: Tally) -> None:
        """Runs so many cycles, and notes each status and each violation."""
        state = self._start()
        for _ in range(cycles):
            if self._random.random() < 0.1:
                state = self._start()
            requests = {name: self._request() for name in sorted(self._loop.requests)}
            sampled = self._sampled(state)
            if self._random.random() < 0.5:
                sampled = self._state_at_an_edge(sampled, requests)
            if self._random.random() < 0.5:
                requests = self._request_at_an_edge(sampled, requests)
            decision = self._called(sampled, requests)
            tally.statuses[decision.status] += 1
            if not all(map(math.isfinite, decision.outputs.values())):
                tally.violations.append(f"{decision} for {requests}")
                return
            sampled |= {name: Fraction(output) for name, output in decision.outputs.items()}
            ends = list(self._ends(sampled))
            if broken := [end for end in [sampled, *ends] if not holds(self._promise, end)]:
                tally.violations.append(f"{decision} for {requests} leads to {_doubles(broken[0])}")
                return
            state = self._in_doubles(ends[0]) if ends else self._start()

    def _start(self) -> State:
        while True:
            drawn = {
                n: Fraction(self._random.uniform(*ends)) for n, ends in self._loop.ranges.items()
            }
            if holds(self._invariant, state := self._zero | self._loop.numbers | drawn):
                return state

    def _in_doubles(self, state: State) -> State:
        near = state | {name: Fraction(float(state[name])) for name in self._loop.ranges}
        lower = near | {"x": Fraction(math.nextafter(near["x"], -math.inf))}
        return next((e for e in (near, lower) if holds(self._invariant, e)), None) or self._start()

    def _request(self) -> float:
        top = float(self._loop.numbers["F"])
        usual = [0.0, 1.0, top, top, top / 2, self._random.uniform(0, top)]
        return self._random.choice(_WILD if self._random.random() < 0.2 else usual)

    def _sampled(self, state: State) -> State:
        """Returns a state after the environment's steps, in which all that is read is a double."""
        level = float(state["x"])
        options = [0.0, 0.0, 0.5, level, level - 0.25, level + 0.25, level - 0.125]
        while True:
            path = self._random.choice(self._env)
            chosen = {each.name: Fraction(self._random.choice(options)) for each in path.choices}
            end = _end(path, state | chosen)
            if end and float(end["x"]) == end["x"]:
                return end

    def _state_at_an_edge(self, state: State, requests: dict[str, float]) -> State:
        """Returns the state moved to where the shield's decision changes, if that is allowed."""
        gap = state.get("seen", Fraction(0)) - state["x"]

        def moved(new: float) -> State:
            return state | {"x": Fraction(new), "seen": Fraction(float(Fraction(new) + gap))}

        near, far = float(state["x"]), self._random.choice(self._loop.ranges["x"])
        there = moved(self._edge(lambda new: self._decided(moved(new), requests), near, far))
        is_read_well = abs(there["seen"] - there["x"]) <= abs(gap) or "seen" not in state
        if is_read_well and holds(self._invariant, there):
            return {name: there[name] for name in state}
        return state

    def _request_at_an_edge(self, state: State, requests: dict[str, float]) -> dict[str, float]:
        """Returns the requests with one moved to where the shield's decision changes."""
        name, top = self._random.choice(list(requests)), 2 * float(self._loop.numbers["F"])
        found = self._edge(lambda new: self._decided(state, requests | {name: new}), top / 99, top)
        return requests | {name: found}

    def _edge(self, decided: Callable[[float], object], near: float, far: float) -> float:
        first = decided(near)
        if decided(far) == first:
            return near
        for _ in range(60):
            middle = (near + far) / 2
            near, far = (middle, far) if decided(middle) == first else (near, middle)
        return self._random.choice([near, near, far])

    def _decided(self, state: State, requests: dict[str, float]) -> object:
        """Returns what tells one branch from another."""
        decision = self._shield(_doubles(state) | requests)
        output = decision.outputs["u"]
        return (
            decision.status,
            output > 0,
            output in (float(self._loop.numbers["F"]), requests["req"]),
        )

    def _called(self, state: State, requests: dict[str, float]) -> Decision:
        values = _doubles(state) | requests
        decision = self._shield(values)
        if self._random.random() < 0.6:
            return decision
        wanted = self._random.choice([decision.outputs["u"], requests["req"], self._request()])
        return self._shield(values, decision.outputs | {"u": wanted})

    def _ends(self, state: State) -> Iterator[State]:
        """Yields states in which the plant can end, first the one after the longest time."""
        period = state["T"]
        times = [period, period / 2, period * Fraction(self._random.random())]
        if "v" in state and state["u"] < 0:
            times.insert(1, -state["v"] / state["u"])
        for time in times:
            for path in self._plant:
                if end := _end(path, state | {each.name: time for each in path.symbols}):
                    yield end


def _end(path: TransitionPath, state: State) -> State | None:
    if not holds(path.constraint, state):
        return None
    return state | {name: value(term, state) for name, term in path.results.items()}


def _doubles(state: State) -> dict[str, float]:
    return {name: float(number) for name, number in state.items()}
