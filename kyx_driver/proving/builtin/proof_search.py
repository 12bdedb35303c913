"""The search for a proof of one claim, which ends with the kernel's derivation or without."""

from dataclasses import dataclass, replace
from math import inf

from kyx_driver.archives.claim import Claim
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import annotated, loop_of
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import contains, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Derivation
from kyx_driver.proving.builtin.kernel.evolution import with_old_values
from kyx_driver.proving.builtin.kernel.obligations import CUT, OpenObligationError, obligation
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import refuse_differentials
from kyx_driver.proving.builtin.search.adviser import Adviser
from kyx_driver.proving.builtin.search.candidates import unguarded
from kyx_driver.proving.builtin.search.invariants.search import Guess
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.verdicts import Verdict


def provable_form(claim: Claim) -> s.Formula:
    """Returns the claim's formula, with annotations that the kernel can take."""
    formula = unguarded(claim.formula) if has_differentials(claim.formula) else claim.formula
    refuse_differentials(formula)
    return formula


@dataclass(frozen=True)
class ProofResult:
    """How a search for a proof ended: with the kernel's derivation, or else with a reason."""

    verdict: Verdict  # never `refuted`
    detail: str = ""
    failure: OpenObligationError | None = None  # if there is a state in which it fails
    derivation: Derivation | None = None
    invariant: s.Formula | None = None  # that was searched for, and that the proof used
    guess: s.Formula | None = None  # the best invariant so far, if none that was found will do


def search_proof(job: Job, claim: Claim, deadline: Deadline, prunes: bool = False) -> ProofResult:
    """Searches for a proof with the job's invariant, else the claim's own, else one it finds."""
    try:
        formula = provable_form(claim)
        searching = deadline.share(deadline.budgets.invariant_share)
        guess = guessed_invariant(job, claim, searching)
        if (cycle := loop_of(formula)) and (guess or job.invariant not in (None, AUTO)):
            invariant = guess.invariant if guess else claim.read(job.invariant or "")
            formula = annotated(formula, cycle, invariant)
    except UnsupportedError as error:
        return ProofResult(Verdict.UNSUPPORTED, unsupported(error))
    ran_out = guess is not None and not guess.suffices and not searching.left
    proof = prove(formula, claim, deadline, claim.formula, prunes=prunes)
    if guess is None or proof.verdict is Verdict.UNSUPPORTED:
        return proof
    if guess.suffices or proof.verdict is Verdict.PROVED:
        return replace(proof, invariant=guess.invariant)
    return replace(
        proof, verdict=Verdict.TIMEOUT if ran_out else proof.verdict, guess=guess.invariant
    )


def guessed_invariant(job: Job, claim: Claim, deadline: Deadline) -> Guess | None:
    """Returns what the search finds for the claim's loop, or None if that needs no search."""
    cycle = loop_of(provable_form(claim))
    if (
        cycle is None
        or job.invariant not in (None, AUTO)
        or (cycle.invariants and not job.invariant)
    ):
        return None
    bare = cycle.with_invariant(None)
    return Adviser.of(bare.formula, deadline, claim.tactic_hints()).for_guarantee(bare)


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
            return ProofResult(Verdict.UNSUPPORTED, unsupported(error))
        else:
            return ProofResult(Verdict.PROVED, derivation=found)
        if deadline.undecided == undecided or not deadline.left:
            break
    if not deadline.left or first.reply.wants_time:
        return ProofResult(Verdict.TIMEOUT, f"the budget ran out at: {_place(first, formula)}")
    if first.reply.answer is Answer.UNKNOWN:
        return ProofResult(Verdict.UNPROVED, f"Z3 could not decide: {first}")
    if contains(first.goal, s.Modal):  # it may have been unrolled beyond recognition
        return ProofResult(Verdict.UNPROVED, f"not shown: {first}", first)
    needed = claim.shown(with_old_values(first.goal))
    return ProofResult(Verdict.UNPROVED, f"not shown: {first}\nit needs {needed}", first)


def _place(failure: OpenObligationError, formula: s.Formula) -> str:
    """Returns where a proof stopped, without quoting a cut that the search alone knows of."""
    has_hints = any(isinstance(each, s.Ode) and each.invariants for each in walk(formula))
    is_guess = str(failure).startswith(CUT) and not has_hints
    return obligation("bounds on an ODE", failure.path) if is_guess else str(failure)


def unsupported(error: UnsupportedError) -> str:
    """Returns the sentence that names a construct which the checker does not handle."""
    return f"the built-in checker does not handle {error}"
