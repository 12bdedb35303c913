"""Takes out of a chain of cuts what nothing rests on, since each cut costs KeYmaera X time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError, Prover
from kyx_driver.proving.builtin.kernel.solver import Answer

T = TypeVar("T")


def shortened(
    evolution: Evolution, prover: Prover, given: list[Cut], own: list[Cut], goal: s.Formula
) -> list[Cut]:
    """Returns those of the `own` cuts that are needed to get from the given cuts to the goal."""

    def reaches(aim: Cut, some: list[Cut]) -> bool:
        with suppress(OpenObligationError, UnsupportedError):
            prover.keeps(evolution, aim, given + some)
            return True
        return False

    def implies_goal(some: list[Cut]) -> bool:
        with suppress(UnsupportedError):
            end = evolution.during(given + some)
            return all(prover.ask(e, end).answer is Answer.UNSAT for e in s.conjuncts(goal))
        return False

    needed = fewest(own, implies_goal)
    for index, cut in reversed(list(enumerate(own))):
        if cut in needed:
            needed += fewest(own[:index], partial(reaches, cut))
    remaining = [cut for cut in own if cut in needed]
    # More facts can lose Z3 an answer as well as fewer.
    holds = all(reaches(cut, remaining[:n]) for n, cut in enumerate(remaining)) and implies_goal(
        remaining
    )
    # What takes Z3 longer is better asked in parts.
    hasty = replace(prover, query_seconds=prover.deadline.budgets.instant)
    return _merged(evolution, hasty, given, remaining if holds else own)


def _merged(evolution: Evolution, prover: Prover, given: list[Cut], own: list[Cut]) -> list[Cut]:
    """Returns the cuts with neighbours joined into one where neither needs the other."""
    merged: list[Cut] = []
    for cut in own:
        if merged and cut.reason is merged[-1].reason is Reason.INDUCTION:
            both = Cut(s.conjunction([*s.conjuncts(merged[-1].formula), cut.formula]), cut.reason)
            reply = prover.ask(evolution.condition(both), evolution.during(given + merged[:-1]))
            if reply.answer is Answer.UNSAT:
                merged[-1] = both
                continue
        merged.append(cut)
    return merged


def fewest(items: Sequence[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Returns a small sublist that suffices, by dropping ever smaller chunks (delta debugging)."""
    remaining, chunk = list(items), len(items)
    while remaining and chunk:
        start = 0
        while start < len(remaining):
            rest = remaining[:start] + remaining[start + chunk :]
            remaining, start = (rest, start) if suffice(rest) else (remaining, start + chunk)
        chunk = min(chunk // 2, len(remaining)) if chunk > 1 else 0
    return remaining
