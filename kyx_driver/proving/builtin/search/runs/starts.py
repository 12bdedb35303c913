"""Varied states that satisfy some facts, for simulations to start from."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import free_variables, is_quantifier_free, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.search.odes.samples import NoSamplesError, States, chosen
from kyx_driver.proving.builtin.search.runs.compiled import compiled, weakened
from kyx_driver.proving.builtin.search.runs.ranges import Range

_SURPLUS = 3
_FEWEST = 20  # with fewer states from plain draws, the walk from Z3's state is better
_SWEEPS = 4


class Starts:
    """A way to turn draws from [0, 1) into states: each variable within what the earlier allow.

    Facts with a quantifier or a modality are passed over.
    """

    def __init__(self, facts: Sequence[s.Formula], names: Iterable[str]) -> None:
        self.facts = [part for e in facts for part in s.conjuncts(e) if is_quantifier_free(part)]
        self.holds = compiled(s.conjunction(self.facts))
        self.names = _ordered(self.facts, set(names).union(*map(free_variables, self.facts)))
        self._ranges = [self.range_of(e, self.names[: n + 1]) for n, e in enumerate(self.names)]

    def range_of(self, name: str, known: Iterable[str]) -> Range:
        """Returns what the facts leave to a variable, as far as the known variables tell."""
        own, names = s.conjunction(e for e in self.facts if name in variables(e)), set(known)
        return Range(name, weakened(own, lambda atom: variables(atom) <= names))

    def drawn(self, draws: Any, digits: int | None = None) -> tuple[States, Any]:
        """Returns a state for each column of draws, and a mask of those that satisfy the facts."""
        states: States = {}
        with np.errstate(all="ignore"):
            for name, allowed, row in zip(self.names, self._ranges, draws, strict=True):
                states[name] = allowed.drawn(states, row, digits)
            return states, np.broadcast_to(self.holds(states), draws.shape[1])


def start_states(
    facts: Sequence[s.Formula],
    names: Iterable[str],
    count: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> States:
    """Returns `count` states that satisfy the facts, or raises NoSamplesError.

    They give a value to the names and to the facts' variables, and often lie on a boundary.
    """
    starts = Starts(facts, names)
    if not starts.names:
        raise NoSamplesError
    states, fine = starts.drawn(random.random((len(starts.names), _SURPLUS * count)))
    if fine.sum() >= min(count, _FEWEST):
        states = chosen(states, np.resize(np.flatnonzero(fine), count))
        return states if fine.sum() >= count else _walked(starts, states, count, random)
    reply = satisfy(starts.facts, deadline.within(deadline.budgets.quick))
    if reply.answer is not Answer.SAT:
        raise NoSamplesError
    seed = {name: np.full(count, float(reply.model.get(name, 0))) for name in starts.names}
    return _walked(starts, seed, count, random)


def _walked(starts: Starts, states: States, count: int, random: np.random.Generator) -> States:
    """Returns the states after each variable was drawn again a few times, given all the others."""
    ranges = {name: starts.range_of(name, starts.names) for name in starts.names}
    with np.errstate(all="ignore"):
        for _ in range(_SWEEPS):
            for name, allowed in ranges.items():
                values = allowed.drawn(states, random.random(count))
                keeps = starts.holds({**states, name: values})
                states = {**states, name: np.where(keeps, values, states[name])}
    return states


def _ordered(facts: list[s.Formula], names: set[str]) -> list[str]:
    """Returns the names in the order of drawing: first those that the earlier ones confine most."""
    atoms = [(e.op, variables(e)) for f in facts for e in walk(f) if isinstance(e, s.Compare)]
    order: list[str] = []

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        own = [(op, read) for op, read in atoms if name in read]
        ready = [op for op, read in own if read <= {name, *order}]
        alone = any(read == {name} for _, read in own)
        return "=" in ready, alone, bool(ready), len(ready) - len(own)

    while left := sorted(names.difference(order)):
        order.append(max(left, key=rank))
    return order
