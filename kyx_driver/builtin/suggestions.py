"""What the built-in checker suggests to the other back end. This runs in a worker."""

from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import Claim, readable_claim
from kyx_driver.builtin import checker
from kyx_driver.builtin.kernel.solver import Answer, Deadline, satisfy
from kyx_driver.builtin.kernel.symbolic import first_order
from kyx_driver.builtin.search.cuts import fewest
from kyx_driver.builtin.search.relevance import likely_enough
from kyx_driver.builtin.search.tactic_tree import Tactic
from kyx_driver.builtin.search.tactics import tactic_for
from kyx_driver.dl import syntax as s
from kyx_driver.dl.counterexample import Counterexample
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.shapes import control_loop
from kyx_driver.dl.tree import walk
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Fact

_TRY_SECONDS = 0.4


@dataclass(frozen=True)
class Suggestion:
    tactic: Tactic | None = None
    invariant: str | None = None  # if one was searched for
    diagnosis: str = ""  # if there is no tactic


def proof(job: Job) -> Suggestion:
    deadline = Deadline(job.timeout)
    with suppress(ArchiveError, UnsupportedError):
        if (claim := readable_claim(job.entry)) and (pinned := _pinned(job, claim)):
            formula, found = checker.with_invariant(pinned, claim, deadline)
            invariant = None if found is None else show(found)
            attempt = checker.prove(formula, claim, deadline, claim.formula)
            if attempt.derivation:
                return Suggestion(tactic_for(claim, attempt.derivation), invariant)
            return Suggestion(None, invariant, checker.diagnosis(attempt, formula, Deadline(0.3)))
    return Suggestion()


def _pinned(job: Job, claim: Claim) -> Job | None:
    """The manifest's invariant holds, wherever the template put it. None if it has no place."""
    loops = [node for node in walk(claim.formula) if isinstance(node, s.Loop)]
    if job.pinned and control_loop(claim.formula):
        given = s.conjuncts(claim.read(job.pinned))
        stated = [part for each in loops[0].invariants for part in s.conjuncts(each)]
        return job if all(each in stated for each in given) else replace(job, invariant=job.pinned)
    return None if job.pinned and not all(each.invariants for each in loops) else job


def invariant(job: Job) -> str | None:
    with suppress(ArchiveError, UnsupportedError):
        if claim := readable_claim(job.entry):
            _, found = checker.with_invariant(job, claim, Deadline(job.timeout))
            return None if found is None else show(found)
    return None


def run(job: Job) -> Counterexample | None:
    claim = readable_claim(job.entry)
    return checker.counterexample_of(job, claim, Deadline(job.timeout)) if claim else None


def needed_facts(goals: list[tuple[Fact, ...]], seconds: float) -> list[list[Fact] | None] | None:
    """For each goal, few of its facts that suffice, if any were found. None if a goal is false."""
    deadline = Deadline(seconds)
    if any(_is_false(goal, deadline.within(_TRY_SECONDS)) for goal in goals):
        return None
    return [
        _needed(goal, deadline.within(deadline.left / min(3, len(goals) - done)))
        for done, goal in enumerate(goals)
    ]


def _is_false(goal: tuple[Fact, ...], deadline: Deadline) -> bool:
    with suppress(UnsupportedError):
        formulas = [first_order(each.formula, {}) for each in goal]
        return satisfy(formulas, deadline, (), False).answer is Answer.POSSIBLE
    return False


def _needed(goal: tuple[Fact, ...], deadline: Deadline) -> list[Fact] | None:
    def contradict(some: list[s.Formula], seconds: float = _TRY_SECONDS) -> bool:
        return satisfy(some, deadline.within(seconds), (), False).answer is Answer.IMPOSSIBLE

    with suppress(UnsupportedError):
        formulas = [first_order(each.formula, {}) for each in goal]
        starts = [*likely_enough(formulas[:-1], formulas[-1]), formulas]
        for seconds in (_TRY_SECONDS, 4 * _TRY_SECONDS, deadline.left / 3):
            if start := next((each for each in starts if contradict(each, seconds)), None):
                kept = fewest(start, contradict)
                return [fact for fact, each in zip(goal, formulas, strict=True) if each in kept]
    return None
