"""The built-in checker's verdict on one archive. This runs in a worker, which can be killed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.base.settings import VERSION
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.builtin.kernel.obligations import OpenObligationError
from kyx_driver.builtin.kernel.solver import Answer, Deadline
from kyx_driver.builtin.kernel.symbolic import refuse_differentials
from kyx_driver.builtin.search.invariants import InvariantSearch
from kyx_driver.builtin.search.readable import failing_state
from kyx_driver.builtin.search.runs import find_run
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.counterexample import Counterexample, describe
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.evaluation import holds
from kyx_driver.dl.printer import show
from kyx_driver.dl.replay import replay
from kyx_driver.dl.shapes import control_loop
from kyx_driver.protocol.jobs import AUTO, Job
from kyx_driver.protocol.verdicts import Outcome, Verdict

_SEARCH_SECONDS = 5.0
_FIRST_SHARE = 0.3  # of the budget, before looking for a counterexample


def check(job: Job) -> Outcome:
    try:
        outcome = _check(job, read_claim(job.entry), Deadline(job.timeout))
    except ArchiveError as error:
        outcome = Outcome(Verdict.ERROR, error.message, place=job.place(error))
    except UnsupportedError as error:
        outcome = Outcome(Verdict.UNSUPPORTED, _unsupported(error))
    return replace(outcome, versions={"kyx-driver": VERSION, "solver": f"Z3 {find_z3().version}"})


def suggest_invariant(job: Job) -> str | None:
    """For the other back end to prove with."""
    try:
        _, found = with_invariant(job, read_claim(job.entry), Deadline(job.timeout))
    except (ArchiveError, UnsupportedError):
        return None
    return None if found is None else show(found)


def suggest_run(job: Job) -> Counterexample | None:
    """For the other back end to certify."""
    try:
        return _counterexample(job, read_claim(job.entry), Deadline(job.timeout))
    except (ArchiveError, UnsupportedError):
        return None


def with_invariant(
    job: Job, claim: Claim, deadline: Deadline
) -> tuple[s.Formula, s.Formula | None]:
    """The claim with the invariant that the job asks for, and that one if it was searched for."""
    refuse_differentials(claim.formula)
    shape = control_loop(claim.formula)
    if shape is None or (shape.loop.invariants and job.invariant is None):
        return claim.formula, None
    if job.invariant not in (None, AUTO):
        return _annotated(claim, shape.loop, claim.read(job.invariant or "")), None
    bare = shape.with_invariant()
    found = InvariantSearch.of(bare.formula, deadline, claim.tactic_hints()).for_guarantee(bare)
    return _annotated(claim, shape.loop, found), found


def _annotated(claim: Claim, loop: s.Loop, invariant: s.Formula | None) -> s.Formula:
    return tree.replace(claim.formula, loop, s.Loop(loop.body, (invariant,) if invariant else ()))


@dataclass(frozen=True)
class Attempt:
    verdict: Verdict  # never `refuted`
    detail: str = ""
    failure: OpenObligationError | None = None  # if there is a state in which it fails


def prove(
    formula: s.Formula, claim: Claim, deadline: Deadline, meant: s.Formula | None = None
) -> Attempt:
    """The kernel sees to it that `formula` is `meant`, if given, but for its annotations."""
    search = InvariantSearch.of(formula, deadline, claim.tactic_hints())
    annotated = any(isinstance(node, s.Ode) and node.invariants for node in tree.walk(formula))
    failures = []
    for prefer_solutions in (False, True) if annotated else (False,):
        try:
            search.prover(prefer_solutions).prove(meant or formula, meant and formula)
        except OpenObligationError as failure:
            failures.append(failure)
        except UnsupportedError as error:
            return Attempt(Verdict.UNSUPPORTED, _unsupported(error))
        else:
            return Attempt(Verdict.PROVED)
    first = failures[0]
    if not deadline.left:
        return Attempt(Verdict.TIMEOUT, f"the budget ran out at: {first}")
    if first.reply.answer is Answer.UNKNOWN:
        return Attempt(Verdict.UNPROVED, f"Z3 could not decide: {first}")
    return Attempt(Verdict.UNPROVED, f"not shown: {first}\nit needs {show(first.goal)}", first)


def _check(job: Job, claim: Claim, deadline: Deadline) -> Outcome:
    share = job.timeout * _FIRST_SHARE
    formula, found = with_invariant(job, claim, early := deadline.within(share))
    attempt = prove(formula, claim, early, claim.formula)
    if attempt.verdict is not Verdict.PROVED:
        if counterexample := _counterexample(job, claim, deadline.within(share)):
            return Outcome(Verdict.REFUTED, counterexample=counterexample)
        if attempt.verdict is Verdict.TIMEOUT:
            formula, found = with_invariant(job, claim, deadline)
            attempt = prove(formula, claim, deadline, claim.formula)
    detail = _diagnosis(attempt, formula, deadline)
    return Outcome(attempt.verdict, detail, invariant=None if found is None else show(found))


def diagnose(job: Job) -> str:
    """Which obligation fails and from what state, for a claim that the other back end left open."""
    deadline = Deadline(job.timeout)
    try:
        claim = read_claim(job.entry)
        formula, _ = with_invariant(job, claim, deadline)
    except (ArchiveError, UnsupportedError):
        return ""
    attempt = prove(formula, claim, deadline)
    return _diagnosis(attempt, formula, deadline) if attempt.failure else ""


def _diagnosis(attempt: Attempt, formula: s.Formula, deadline: Deadline) -> str:
    if attempt.failure is None:
        return attempt.detail
    lines, state = [attempt.detail], dict[str, Fraction]()
    zero: dict[s.Term, None] = {}
    for when, values in failing_state(attempt.failure, formula, deadline.within(1)).items():
        listed = ", ".join(f"{name} = {value}" for name, value in values.items())
        lines += [f"{when} {listed}"] if values else []
        state |= values
        for divisor in divisors(formula):
            with suppress(KeyError, UnsupportedError):
                zero |= {divisor: None} if holds(s.Compare("=", divisor, s.ZERO), state) else {}
    lines += [f"the divisor `{show(each)}` may be 0, and then nothing is known" for each in zero]
    return "\n".join(lines)


def _counterexample(job: Job, claim: Claim, deadline: Deadline) -> Counterexample | None:
    if job.witness:
        return describe(replay(claim.formula, job.witness))
    run = find_run(claim.formula, deadline.within(_SEARCH_SECONDS))
    return describe(run) if run else None


def _unsupported(error: UnsupportedError) -> str:
    return f"the built-in checker does not handle {error}"
