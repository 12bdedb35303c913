"""The order of attempts on one claim, as a table of steps with the cheapest first.

To add a way of proving or refuting, add a `Method` and a row to `STEPS`. A step sees only the
history, and what it returns is appended to that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from kyx_driver.archives.tokens import blanked, with_comments
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.execution.counterexample import Counterexample, witness_of
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.dl.positions import node_at
from kyx_driver.proving.builtin import suggestions
from kyx_driver.proving.builtin.checker import lacks_invariant
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.strategy.conclusion import wants_diagnosis
from kyx_driver.proving.strategy.history import History, StepValue
from kyx_driver.proving.strategy.refutation import refute
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.strategy.try_tactic import prove_with, try_found
from kyx_driver.proving.verdicts import Method, Outcome, Verdict

AUTOMATION = "autoClose"
_INDUCTION = 'loop("{}", 1); doall(expandAllDefs); <(QE, QE, {})'
# Z3 needs the evolution domain at the end time as a plain fact.
_SOLVED = """unfold; doall(
  ?(solve(1); allR(1); implyR(1); ?(implyR(1); allL("t_", 'Llast)); unfold); doall(QE))"""


@dataclass(frozen=True)
class StrategyStep:
    """One row of the table. `run` gets the job with the step's budget as its timeout."""

    name: Method
    applies: Callable[[History], bool]
    budget: Callable[[History], float]
    run: Callable[[Tools, Job, History], StepValue]
    # A search that starts if this step takes long, and stops it by finding a counterexample.
    beside: "StrategyStep | None" = None


# When a step applies.


def _has_saved_tactic(history: History) -> bool:
    job = history.job
    return job.saved.tactic is not None and job.expected is not Verdict.UNPROVED


def _may_search(history: History) -> bool:
    """Returns whether a search for a counterexample could still tell anything new."""
    seems_true = history.suggestion is not None and history.suggestion.tactic is not None
    is_open = history.claim is not None and history.witness is None and not seems_true
    return is_open and not history.has_tried(Method.COUNTEREXAMPLE_SEARCH)


def _is_expected_false(history: History) -> bool:
    return history.job.expected is Verdict.REFUTED and _may_search(history)


def _may_search_quickly(history: History) -> bool:
    return _may_search(history) and not history.has_tried(Method.QUICK_COUNTEREXAMPLE_SEARCH)


def _is_suspect(history: History) -> bool:
    """Returns whether a proof has failed, or none will be searched for."""
    has_failed = history.has_tried(Method.OWN_TACTICS, Method.PROOF_SEARCH)
    return (has_failed or not history.job.searches) and _may_search_quickly(history)


def _is_unguided(history: History) -> bool:
    """Returns whether a long search for an invariant is next, which a false claim would waste."""
    claim = history.claim if _may_search_quickly(history) else None
    return claim is not None and lacks_invariant(history.job, claim)


def _has_unchecked_witness(history: History) -> bool:
    return history.witness is not None and not history.has_tried(Method.REFUTATION)


def _has_own_tactics(history: History) -> bool:
    return history.has_own_tactics


def _may_search_for_proof(history: History) -> bool:
    return history.job.searches and history.claim is not None and history.witness is None


def _has_found_tactic(history: History) -> bool:
    return history.suggestion is not None and history.suggestion.tactic is not None


def _may_automate(history: History) -> bool:
    """Returns whether KeYmaera X's automation may stand in for the entry's tactics."""
    job, refutation = history.job, history.outcome_of(Method.REFUTATION)
    if refutation and refutation.counterexample:  # it replays, so no proof can be right
        return False
    is_free = job.searches and not job.pinned and not history.has_tried(Method.REFUTATION)
    return is_free or not history.has_own_tactics


def _lacks_invariant(history: History) -> bool:
    return history.invariant == AUTO and history.suggestion is None


def _may_use_induction(history: History) -> bool:
    return _may_automate(history) and _loop_invariant(history) is not None


def _may_go_without_hints(history: History) -> bool:
    return _may_automate(history) and _loop_invariant(history) is None


def _may_expand_definitions(history: History) -> bool:
    plain = history.outcome_of(Method.AUTOMATION)
    has_failed = plain is not None and plain.verdict is Verdict.UNPROVED
    has_definitions = history.claim is not None and history.claim.has_abbreviations
    is_open = has_failed and not _has_unchecked_witness(history)
    return is_open and has_definitions and history.job.searches


def _loop_invariant(history: History) -> str | None:
    """Returns the invariant that the job gives, or else the one that a search suggested."""
    if history.invariant not in (None, AUTO):
        return history.invariant
    return history.suggestion.invariant if history.suggestion else None


# How many seconds it gets.


def _whole(history: History) -> float:
    return history.job.timeout


def _reduced(history: History) -> float:
    """Returns only a share of the timeout if the found tactic has already used up a whole one."""
    found, job = history.outcome_of(Method.FOUND_TACTIC), history.job
    is_late = found is not None and found.verdict is Verdict.TIMEOUT
    return job.timeout * job.budgets.late_share if is_late else job.timeout


# What it does.


def _saved_tactic(tools: Tools, job: Job, _: History) -> Outcome:
    assert job.saved.tactic is not None
    return prove_with(tools, job, job.saved.tactic)


def _search(tools: Tools, job: Job, _: History) -> Witness | Effort | None:
    found = tools.search(job.timeout, suggestions.counterexample, job)
    return witness_of(found) if isinstance(found, Counterexample) else found


def _quick_search(tools: Tools, job: Job, _: History) -> Witness | Effort | None:
    found = tools.search(job.timeout, suggestions.quick_counterexample, job)
    return witness_of(found) if isinstance(found, Counterexample) else found


def _refutation(tools: Tools, job: Job, history: History) -> Outcome:
    assert history.witness is not None
    return refute(tools, job, history.witness)


def _own_tactics(tools: Tools, job: Job, history: History) -> Outcome:
    return tools.prove(job, history.claim.formula if history.claim else None)


def _proof_search(tools: Tools, job: Job, _: History) -> Suggestion:
    return tools.search(job.timeout, suggestions.proof, job) or Suggestion()


def _found_tactic(tools: Tools, job: Job, history: History) -> Outcome:
    assert history.suggestion is not None and history.suggestion.tactic is not None
    was_cut_short = any(each.attempt.cut_short for each in history.results)
    outcome = try_found(tools, job, history.suggestion.tactic, was_cut_short)
    if outcome.verdict is Verdict.PROVED:
        return outcome
    if outcome.verdict is Verdict.ERROR:  # our tactic's fault, and no reason to stop
        outcome = replace(outcome, verdict=Verdict.UNPROVED, unreadable=False, place=None)
    detail = f"the tactic that the search found did not prove it: {outcome.detail}"
    return replace(outcome, detail=detail)


def _invariant_search(tools: Tools, job: Job, _: History) -> Suggestion:
    return Suggestion(invariant=tools.search(job.timeout, suggestions.invariant, job))


def _induction_solving(tools: Tools, job: Job, history: History) -> Outcome:
    return prove_with(tools, job, _induction_tactic(history, _SOLVED))


def _induction_auto(tools: Tools, job: Job, history: History) -> Outcome:
    return prove_with(tools, job, _induction_tactic(history, "auto"))


def _induction_tactic(history: History, step_tactic: str) -> str:
    invariant = _loop_invariant(history)
    assert invariant is not None
    plain = with_comments(invariant, blanked).strip()  # a comment could hold a quote
    induction = _INDUCTION.format(plain, step_tactic)
    if history.claim and _has_steps_before_loop(history.claim.formula):
        return f"expandAllDefs; unfold; doall({induction})"
    return f"expandAllDefs; implyR(1)*; {induction}"


def _has_steps_before_loop(formula: s.Formula) -> bool:
    """Returns whether a setup or a quantifier stands between the assumptions and the loop."""
    if (cycle := loop_of(formula)) is None:
        return False
    (body,) = cycle.origins
    above = (node_at(formula, body[:depth]) for depth in range(len(body)))
    return bool(cycle.setup) or any(isinstance(node, s.Quantified) for node in above)


def _automation(tools: Tools, job: Job, history: History) -> Outcome:
    bare = replace(job, entry=job.entry.with_tactics(), lemmas=())
    outcome = tools.prove(bare, history.claim.formula if history.claim else None)
    stood_in = outcome.verdict is Verdict.PROVED and bool(job.entry.tactics)
    return replace(outcome, tactic=AUTOMATION) if stood_in else outcome


def _expanded_automation(tools: Tools, job: Job, _: History) -> Outcome:
    return prove_with(tools, job, f"expandAllDefs; {AUTOMATION}")


def _diagnosis(tools: Tools, job: Job, _: History) -> Suggestion:
    return Suggestion(diagnosis=tools.search(job.timeout, suggestions.diagnosis, job) or "")


_SEARCH = StrategyStep(Method.COUNTEREXAMPLE_SEARCH, _may_search, _whole, _search)
QUICK_SEARCH = StrategyStep(
    Method.QUICK_COUNTEREXAMPLE_SEARCH, _may_search_quickly, _whole, _quick_search
)
_REFUTATION = StrategyStep(Method.REFUTATION, _has_unchecked_witness, _whole, _refutation)

STEPS = (
    StrategyStep(Method.SAVED_TACTIC, _has_saved_tactic, _whole, _saved_tactic),
    replace(_SEARCH, applies=_is_expected_false),
    _REFUTATION,
    StrategyStep(Method.OWN_TACTICS, _has_own_tactics, _whole, _own_tactics, beside=QUICK_SEARCH),
    replace(QUICK_SEARCH, applies=_is_suspect),
    replace(QUICK_SEARCH, applies=_is_unguided),
    _REFUTATION,
    StrategyStep(Method.PROOF_SEARCH, _may_search_for_proof, _whole, _proof_search),
    StrategyStep(Method.FOUND_TACTIC, _has_found_tactic, _whole, _found_tactic),
    replace(QUICK_SEARCH, applies=_is_suspect),
    _REFUTATION,
    StrategyStep(Method.INVARIANT_SEARCH, _lacks_invariant, _whole, _invariant_search),
    StrategyStep(Method.INDUCTION_SOLVING, _may_use_induction, _reduced, _induction_solving),
    StrategyStep(Method.INDUCTION_AUTO, _may_use_induction, _reduced, _induction_auto),
    StrategyStep(Method.AUTOMATION, _may_go_without_hints, _reduced, _automation, beside=_SEARCH),
    StrategyStep(
        Method.EXPANDED_AUTOMATION, _may_expand_definitions, _reduced, _expanded_automation
    ),
    _SEARCH,
    _REFUTATION,
    StrategyStep(Method.DIAGNOSIS, wants_diagnosis, _whole, _diagnosis),
)
