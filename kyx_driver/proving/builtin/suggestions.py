"""What the built-in checker suggests to the other back end. This runs in a worker."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from kyx_driver.archives.claim import Claim, read_claim, readable_claim
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import walk
from kyx_driver.proving.budgets import Budgets, Deadline, Limited, in_rounds
from kyx_driver.proving.builtin import checker
from kyx_driver.proving.builtin.diagnosis import explained
from kyx_driver.proving.builtin.proof_search import guessed_invariant, search_proof
from kyx_driver.proving.builtin.search import counterexamples
from kyx_driver.proving.builtin.search.guessing import guesses, guessing
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.tactics.arithmetic import Closer, is_false
from kyx_driver.proving.builtin.tactics.from_derivation import tactic_for
from kyx_driver.proving.builtin.tactics.tree import Tactic
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Fact


@dataclass(frozen=True)
class Suggestion:
    """What a search offers KeYmaera X. None of it counts until KeYmaera X has proved with it."""

    tactic: Tactic | None = None
    invariant: str | None = None  # if one was searched for
    diagnosis: str = ""  # if there is no tactic


def proof(job: Job) -> Limited[Suggestion]:
    """Returns a tactic made from the built-in checker's proof, or else why it found none."""

    def work(deadline: Deadline) -> Suggestion:
        return _proof(job, deadline.share(deadline.budgets.tactic_search_share))

    return in_rounds(job.timeout, work, lambda each: each.tactic is not None)


def diagnosis(job: Job) -> Limited[str]:
    """Returns why the claim may have failed. No verdict rests on it."""
    deadline = Deadline(job.timeout)
    return Limited(_proof(job, deadline.within(deadline.budgets.question)).diagnosis, False)


def _proof(job: Job, deadline: Deadline) -> Suggestion:
    with suppress(ArchiveError, UnsupportedError), guessing():
        if (claim := readable_claim(job.entry)) and (pinned := _pinned(job, claim)):
            result = search_proof(pinned, claim, deadline, prunes=True)
            invariant = None if result.invariant is None else show(result.invariant)
            if result.derivation:
                return Suggestion(tactic_for(claim, result.derivation), invariant)
            tidying = deadline.root.aside(deadline.budgets.short_cut)
            return Suggestion(None, invariant, explained(result, claim, tidying))
    return Suggestion()


def _pinned(job: Job, claim: Claim) -> Job | None:
    """Returns the job with the manifest's invariant in force, or None if that has no place."""
    loops = [node for node in walk(claim.formula) if isinstance(node, s.Loop)]
    if job.pinned and (cycle := loop_of(claim.formula)):
        given = s.conjuncts(claim.read(job.pinned))
        stated = [part for each in cycle.invariants for part in s.conjuncts(each)]
        return job if all(each in stated for each in given) else replace(job, invariant=job.pinned)
    return None if job.pinned and not all(each.invariants for each in loops) else job


def invariant(job: Job) -> Limited[str | None]:
    """Returns a loop invariant that implies the guarantee, if the search finds one."""

    def work(deadline: Deadline) -> str | None:
        with suppress(ArchiveError, UnsupportedError):
            if claim := readable_claim(job.entry):
                guess = guessed_invariant(job, claim, deadline)
                return show(guess.invariant) if guess and guess.suffices else None
        return None

    return in_rounds(job.timeout, work, bool)


def counterexample(job: Job) -> Limited[Counterexample | Effort]:
    """Returns a counterexample if the search finds one, and else how hard it looked."""
    claim, effort = read_claim(job.entry), Effort()

    def work(deadline: Deadline) -> Counterexample | Effort:
        limit = deadline.within(deadline.budgets.search)
        return checker.counterexample_of(job, claim, checker.thoroughly, limit, effort) or effort

    return in_rounds(job.timeout, work, lambda each: isinstance(each, Counterexample))


def quick_counterexample(job: Job) -> Limited[Counterexample | Effort]:
    """Returns a counterexample that is found at once, and else how hard it looked.

    It never counts as cut short, since the full search still gets its turn.
    """
    budgets, claim, effort = Budgets(), read_claim(job.entry), Effort()
    quickly = Deadline(job.timeout, budgets).within(budgets.question)
    # Nothing speaks against such a claim yet, and its proof should not have to wait.
    is_early = not job.entry.tactics and job.searches and checker.lacks_invariant(job, claim)
    seconds = budgets.first_try if is_early else budgets.quick
    find = partial(counterexamples.quick_counterexample, solver_seconds=seconds)
    found = checker.counterexample_of(job, claim, find, quickly, effort)
    return Limited(found or effort, False)


def closings(
    job: Job, goals: list[tuple[Fact, ...]], budgets: Budgets
) -> Limited[list[list[str]] | None]:
    """Returns for each goal the tactics that give Z3 less to do, or None if a goal is false."""
    deadline, claim = Deadline(job.timeout, budgets), read_claim(job.entry)
    part = deadline.share(budgets.part_share)
    if any(is_false(goal, part) for goal in goals):
        return Limited(None, False)
    shares = (part.share(1 / min(3, n)) for n in range(len(goals), 0, -1))
    found = [
        list(guesses(partial(Closer(claim.shown, share).closings, goal)))
        for goal, share in zip(goals, shares, strict=True)
    ]
    return Limited(found, deadline.cut_short)
