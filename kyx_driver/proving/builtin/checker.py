"""The built-in checker's verdict on one archive. This runs in a worker, which can be killed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import inf
from time import monotonic

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.refuting.entry import replay_witness
from kyx_driver.base.settings import VERSION
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import annotated, loop_of
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample, describe
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.execution.replay import ReplayError, replay
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline, in_rounds
from kyx_driver.proving.builtin.kernel.derivation import Derivation
from kyx_driver.proving.builtin.kernel.evolution import with_old_values
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import refuse_differentials
from kyx_driver.proving.builtin.search.adviser import Adviser
from kyx_driver.proving.builtin.search.candidates import unguarded
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.builtin.search.readable import failing_state
from kyx_driver.proving.jobs import AUTO, Job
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
        outcome = Outcome(Verdict.UNSUPPORTED, _unsupported(error))
    versions = {"kyx-driver": VERSION, "solver": f"Z3 {find_z3().version}"}
    return replace(outcome, versions=versions, attempts=tuple(attempts))


def provable_form(claim: Claim) -> s.Formula:
    """Returns the claim's formula, with annotations that the kernel can take."""
    formula = unguarded(claim.formula) if has_differentials(claim.formula) else claim.formula
    refuse_differentials(formula)
    return formula


def with_invariant(
    job: Job, claim: Claim, deadline: Deadline
) -> tuple[s.Formula, s.Formula | None]:
    """Returns the claim annotated with the job's invariant, and that one if a search found it."""
    formula = provable_form(claim)
    cycle = loop_of(formula)
    # After a setup, the kernel asks for a missing invariant on each path that reaches the loop.
    if cycle is None or (job.invariant is None and (cycle.invariants or cycle.setup)):
        return formula, None
    if job.invariant not in (None, AUTO):
        return annotated(formula, cycle, claim.read(job.invariant or "")), None
    bare = cycle.with_invariant(None)
    found = Adviser.of(bare.formula, deadline, claim.tactic_hints()).for_guarantee(bare)
    return annotated(formula, cycle, found), found


@dataclass(frozen=True)
class ProofResult:
    """How a search for a proof ended: with the kernel's derivation, or else with a reason."""

    verdict: Verdict  # never `refuted`
    detail: str = ""
    failure: OpenObligationError | None = None  # if there is a state in which it fails
    derivation: Derivation | None = None


def prove(
    formula: s.Formula,
    claim: Claim,
    deadline: Deadline,
    meant: s.Formula | None = None,
    thorough: bool = True,
    prunes: bool = False,
) -> ProofResult:
    """Searches for a proof of the formula, with ever longer limits for each query.

    If `meant` is given, the kernel checks that the formula differs from it only in annotations.
    """
    adviser = replace(
        Adviser.of(formula, deadline, claim.tactic_hints()), thorough=thorough, prunes=prunes
    )
    budgets = deadline.budgets
    # What Z3 answers quickly makes the better proof.
    for query_seconds in (budgets.brief, budgets.question, budgets.patient, inf):
        undecided = deadline.undecided
        try:
            found = replace(adviser, query_seconds=query_seconds).derivation(
                meant or formula, formula
            )
        except OpenObligationError as failure:
            first = failure
        except UnsupportedError as error:
            return ProofResult(Verdict.UNSUPPORTED, _unsupported(error))
        else:
            return ProofResult(Verdict.PROVED, derivation=found)
        if deadline.undecided == undecided or not deadline.left:
            break
    if not deadline.left or first.reply.wants_time:
        return ProofResult(Verdict.TIMEOUT, f"the budget ran out at: {first}")
    if first.reply.answer is Answer.UNKNOWN:
        return ProofResult(Verdict.UNPROVED, f"Z3 could not decide: {first}")
    needed = claim.shown(with_old_values(first.goal))
    return ProofResult(Verdict.UNPROVED, f"not shown: {first}\nit needs {needed}", first)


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
            proof = ProofResult(Verdict.UNSUPPORTED, _unsupported(error))
        note(Method.PROOF_SEARCH, started, Ending(proof.verdict), early)
        if proof.verdict is not Verdict.PROVED and share < 1:
            counterexample = search(Method.COUNTEREXAMPLE_SEARCH, deadline.within(whole * share))
            if counterexample:
                return Outcome(Verdict.REFUTED, counterexample=counterexample)
        if proof.verdict is not Verdict.TIMEOUT:
            break
    if proof.verdict is Verdict.PROVED:
        return Outcome(Verdict.PROVED, invariant=None if found is None else show(found))
    return Outcome(proof.verdict, diagnosis(proof, formula, deadline.aside(budgets.quick)))


def diagnosis(proof: ProofResult, formula: s.Formula, deadline: Deadline) -> str:
    """Returns why a proof failed, with a state in which the open obligation fails if that helps."""
    if proof.failure is None:
        return proof.detail
    if any(isinstance(node, s.Loop) and not node.invariants for node in tree.walk(formula)):
        return "no invariant found"  # a state that a guessed one lets through would only mislead
    lines, state = [proof.detail], dict[str, Fraction]()
    zero: dict[s.Term, None] = {}
    for when, values in failing_state(proof.failure, formula, deadline).items():
        listed = ", ".join(f"{name} = {value}" for name, value in values.items())
        if values:
            lines.append(f"{when} {listed}")
        state |= values
        for divisor in divisors(formula):
            with suppress(KeyError, UnsupportedError):
                if holds(s.Compare("=", divisor, s.ZERO), state):
                    zero[divisor] = None
    if tree.contains(formula, s.Loop, s.Ode) and state:
        lines.append("this is no counterexample: the model may never get into that state")
    lines += [f"the divisor `{show(each)}` may be 0, and then nothing is known" for each in zero]
    return "\n".join(lines)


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


def _unsupported(error: UnsupportedError) -> str:
    return f"the built-in checker does not handle {error}"
