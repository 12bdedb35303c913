"""The built-in checker's verdict on one archive. This runs in a worker, which can be killed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import monotonic

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.refuting.entry import replay_witness
from kyx_driver.base.settings import VERSION
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample, describe
from kyx_driver.dl.execution.replay import ReplayError, replay
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline, in_rounds
from kyx_driver.proving.builtin.diagnosis import explained
from kyx_driver.proving.builtin.proof_search import ProofResult, prove, unsupported, with_invariant
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Attempt, Backend, Ending, Method, Outcome, Verdict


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

    def search(method: Method, limit: Deadline) -> Counterexample | None:
        started = monotonic()
        found = counterexample_of(job, claim, limit)
        note(method, started, Ending.REFUTED if found else Ending.NOTHING_FOUND, limit)
        return found

    budgets, whole = deadline.budgets, deadline.left
    if job.witness or job.expected is not Verdict.PROVED:
        counterexample = search(Method.QUICK_COUNTEREXAMPLE_SEARCH, deadline.aside(budgets.quick))
        if counterexample:
            return Outcome(Verdict.REFUTED, counterexample=counterexample)
    formula, found = claim.formula, None
    for share in (budgets.first_proof_share, 1.0):
        early, started = deadline.within(whole * share), monotonic()
        try:
            formula, found = with_invariant(job, claim, early)
            proof = prove(formula, claim, early, claim.formula)
        except UnsupportedError as error:
            proof = ProofResult(Verdict.UNSUPPORTED, unsupported(error))
        note(Method.PROOF_SEARCH, started, Ending(proof.verdict), early)
        if proof.verdict is not Verdict.PROVED and share < 1:
            counterexample = search(Method.COUNTEREXAMPLE_SEARCH, deadline.within(whole * share))
            if counterexample:
                return Outcome(Verdict.REFUTED, counterexample=counterexample)
        if proof.verdict is not Verdict.TIMEOUT:
            break
    if proof.verdict is Verdict.PROVED:
        return Outcome(Verdict.PROVED, invariant=None if found is None else show(found))
    return Outcome(proof.verdict, explained(proof, formula, deadline.aside(budgets.quick)))


def counterexample_of(job: Job, claim: Claim, deadline: Deadline) -> Counterexample | None:
    """Returns a replayed counterexample from the job's witness, a saved one or a search."""
    if job.witness:
        return describe(replay(claim.runnable, job.witness))
    with suppress(ReplayError, UnsupportedError):
        if job.saved.witness:
            return describe(replay_witness(claim, job.saved.witness))
    trace = None
    with suppress(UnsupportedError):
        trace = find_counterexample(claim.runnable, deadline.within(deadline.budgets.search))
    return describe(trace) if trace else None
