"""The built-in checker's verdict on one archive. This runs in a worker, which can be killed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import monotonic

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.refuting.entry import replay_witness
from kyx_driver.base.settings import VERSION
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample, describe
from kyx_driver.dl.execution.replay import ReplayError, Trace, replay
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import contains, walk
from kyx_driver.proving.budgets import Deadline, in_rounds
from kyx_driver.proving.builtin.diagnosis import explained
from kyx_driver.proving.builtin.proof_search import ProofResult, search_proof, unsupported
from kyx_driver.proving.builtin.search.counterexamples import (
    find_counterexample,
    quick_counterexample,
)
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.verdicts import Attempt, Backend, Ending, Method, Outcome, Verdict

Finder = Callable[[s.Formula, Deadline, Effort], Trace | None]


def check(job: Job) -> Outcome:
    """Returns the built-in checker's verdict on a job, with the attempts that led to it."""
    attempts: list[Attempt] = []
    try:
        work = partial(_check, job, read_claim(job.entry), attempts)
        found = in_rounds(job.timeout, work, lambda each: each.is_decided)
        outcome = replace(found.value, cut_short=found.cut_short)
    except ArchiveError as error:
        outcome = Outcome(Verdict.ERROR, error.message, place=job.diagnostic(error).place)
    except UnsupportedError as error:
        outcome = Outcome(Verdict.UNSUPPORTED, unsupported(error))
    versions = {"kyx-driver": VERSION, "solver": f"Z3 {find_z3().version}"}
    return replace(outcome, versions=versions, attempts=tuple(attempts))


def _check(job: Job, claim: Claim, attempts: list[Attempt], deadline: Deadline) -> Outcome:
    """Returns the outcome of one round of limits, and appends what it tried to `attempts`."""

    def note(method: Method, started: float, ending: Ending, limit: Deadline) -> None:
        seconds = round(monotonic() - started, 2)
        cut_short = limit.cut_short and ending not in (Ending.PROVED, Ending.REFUTED)
        attempts.append(Attempt(method, Backend.BUILTIN, seconds, ending, cut_short))

    def search(method: Method, limit: Deadline, find: Finder) -> Outcome | None:
        started = monotonic()
        found = counterexample_of(job, claim, find, limit, effort)
        note(method, started, Ending.REFUTED if found else Ending.NOTHING_FOUND, limit)
        return Outcome(Verdict.REFUTED, counterexample=found) if found else None

    def glance(solver_seconds: float) -> Outcome | None:
        find = partial(quick_counterexample, solver_seconds=solver_seconds)
        return search(Method.QUICK_COUNTEREXAMPLE_SEARCH, deadline.aside(budgets.question), find)

    def attempt(limit: Deadline) -> ProofResult:
        started = monotonic()
        proof = search_proof(job, claim, limit)
        note(Method.PROOF_SEARCH, started, Ending(proof.verdict), limit)
        return proof

    budgets, effort = deadline.budgets, Effort()
    is_suspect = job.witness is not None or job.expected is not Verdict.PROVED
    if is_suspect and (refuted := glance(budgets.quick)):
        return refuted
    # A search for an invariant takes long on a false claim, so it first gets only a moment.
    is_unguided = lacks_invariant(job, claim)
    first = deadline.aside(budgets.short_cut) if is_unguided else None
    proof = attempt(first or deadline.share(budgets.first_proof_share))
    if proof.verdict is Verdict.TIMEOUT or (is_unguided and proof.verdict is Verdict.UNPROVED):
        if not is_suspect and (refuted := glance(budgets.first_try)):
            return refuted
        proof = attempt(deadline.share(budgets.proof_share))
    if proof.verdict is Verdict.PROVED:
        return Outcome(Verdict.PROVED, invariant=show(proof.invariant) if proof.invariant else None)
    last = deadline.within(min(budgets.search, deadline.left * budgets.simulation_share))
    if refuted := search(Method.COUNTEREXAMPLE_SEARCH, last, thoroughly):
        return refuted
    explanation = explained(proof, claim, deadline.aside(budgets.quick))
    return Outcome(proof.verdict, "\n".join(filter(None, [explanation, effort.summary])))


def lacks_invariant(job: Job, claim: Claim) -> bool:
    """Says whether a proof would have to search for the invariant of a loop."""
    if job.invariant is not None:
        return job.invariant == AUTO and contains(claim.formula, s.Loop)
    is_bare = any(isinstance(e, s.Loop) and not e.invariants for e in walk(claim.formula))
    return is_bare and not job.pinned and not claim.tactic_hints(("loop",))


def thoroughly(formula: s.Formula, deadline: Deadline, effort: Effort) -> Trace | None:
    """Returns a trace from the longest search that there is."""
    return find_counterexample(formula, deadline, effort=effort)


def counterexample_of(
    job: Job, claim: Claim, find: Finder, deadline: Deadline, effort: Effort
) -> Counterexample | None:
    """Returns a replayed counterexample from the job's witness, a saved one or a search."""
    if job.witness:
        return describe(replay(claim.runnable, job.witness))
    with suppress(ReplayError, UnsupportedError):
        if job.saved.witness:
            return describe(replay_witness(claim, job.saved.witness))
    trace = None
    with suppress(UnsupportedError):
        trace = find(claim.runnable, deadline, effort)
    return describe(trace) if trace else None
