"""What the built-in checker suggests to the other back end. This runs in a worker."""

from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import Claim, read_claim, readable_claim
from kyx_driver.builtin import checker
from kyx_driver.builtin.kernel.solver import Deadline
from kyx_driver.builtin.search.closings import Closer, is_false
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
            attempt = checker.prove(formula, claim, deadline, claim.formula, prunes=True)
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


def closings(job: Job, goals: list[tuple[Fact, ...]]) -> list[list[str]] | None:
    """For each goal, tactics that give Z3 less to do. None if a goal is false."""
    deadline, claim = Deadline(job.timeout), read_claim(job.entry)
    if any(is_false(goal, deadline) for goal in goals):
        return None
    shares = (deadline.within(deadline.left / min(3, n)) for n in range(len(goals), 0, -1))
    return [
        Closer(claim.shown, share).closings(goal) for goal, share in zip(goals, shares, strict=True)
    ]
