"""What a history of attempts amounts to. Nothing here calls the prover or the search."""

from dataclasses import replace
from textwrap import indent

from kyx_driver.archives.claim import error_for_prover, interpreted_functions
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.history import History, StepResult
from kyx_driver.proving.strategy.used_invariant import used_invariant
from kyx_driver.proving.verdicts import Ending, Method, Outcome, Verdict

_STOOD_IN = "a found tactic stood in for the entry's own:\n{}"
_WORST_FIRST = (Verdict.ERROR, Verdict.TIMEOUT, Verdict.UNPROVED)
_NO_STAND_INS = (Method.SAVED_TACTIC, Method.OWN_TACTICS, Method.REFUTATION)


def conclude(history: History) -> Outcome:
    """Returns the outcome of a finished history, with the list of its attempts."""
    for result in history.results:
        if decided := decision(history.job, result):
            outcome = _credited(history, result.attempt.method, decided)
            break
    else:
        outcome = _failure(history)
    attempts = tuple(each.attempt for each in history.results)
    cut_short = history.cut_short and not outcome.is_decided
    return replace(outcome, attempts=attempts, cut_short=cut_short)


def decision(job: Job, result: StepResult) -> Outcome | None:
    """Returns a step's outcome if it ends the attempts: a proof, a refutation or a fatal error."""
    outcome, attempt = result.value, result.attempt
    if not isinstance(outcome, Outcome) or attempt.ending is Ending.SET_ASIDE:
        return None
    if outcome.is_decided:
        return outcome
    if attempt.method in (Method.SAVED_TACTIC, Method.REFUTATION):  # their errors are ours
        return None
    if outcome.unreadable and (error := error_for_prover(job.entry)):
        # Our parser knows the usual causes, and has a position for an undeclared name too.
        detail = f"{error.message}\nKeYmaera X says: {outcome.detail}"
        return replace(outcome, detail=detail, place=job.diagnostic(error).place)
    is_stale = outcome.unreadable or outcome.wants_tool  # another tactic may do
    return outcome if outcome.verdict is Verdict.ERROR and not is_stale else None


def wants_diagnosis(history: History) -> bool:
    """Returns whether the built-in checker could explain the failure, and has not yet done so."""
    has_one = history.job.searches and history.suggestion is not None
    return history.claim is not None and not has_one and _takes_diagnosis(history)


def _credited(history: History, method: Method, outcome: Outcome) -> Outcome:
    """Adds to a proof the invariant that it used, and why the entry's own tactics did not do."""
    if outcome.verdict is not Verdict.PROVED or method is Method.OWN_TACTICS:
        return outcome
    job, suggestion = history.job, history.suggestion
    suggested = suggestion.invariant if suggestion else job.saved.invariant
    outcome = replace(outcome, invariant=used_invariant(outcome.tactic, history.claim, suggested))
    if own := history.outcome_of(Method.OWN_TACTICS):
        cause = "\n".join([*_lemma_failures(job), str(own.diagnostic)])
    elif history.has_own_tactics:
        cause = "they failed when it was found"
    else:
        return outcome
    lines = [_STOOD_IN.format(indent(cause, "  ")), outcome.detail]
    return replace(outcome, detail="\n".join(filter(None, lines)))


def _failure(history: History) -> Outcome:
    reported = _reported(history)
    lines = _lemma_failures(history.job)
    for name in _functions_beyond_z3(history):
        lines.append(f"Z3 has no `{name}`; arithmetic on it needs `--tool mathematica`")
    lines += dict.fromkeys(each.detail for each in reported)
    if _takes_diagnosis(history) and (diagnosis := _diagnosis(history)):
        lines.append(f"the built-in checker says:\n{indent(diagnosis, '  ')}")
    transcripts = dict.fromkeys(each.transcript for each in [*reported, *_stand_ins(history)])
    return replace(
        reported[0],
        verdict=_failure_verdict(history),
        counterexample=None,  # a result has one only if its own back end has shown it
        detail="\n".join(lines),
        transcript="\n".join(transcripts),
    )


def _failure_verdict(history: History) -> Verdict:
    if _functions_beyond_z3(history):
        return Verdict.ERROR
    return min(_verdicts(history) & set(_WORST_FIRST), key=_WORST_FIRST.index)


def _verdicts(history: History) -> set[Verdict]:
    of_lemmas = {each.verdict for each in history.job.lemmas if each.failure}
    return {each.verdict for each in _reported(history)} | of_lemmas


def _reported(history: History) -> list[Outcome]:
    """Returns the outcomes that set a failure's verdict and detail.

    They are those of the entry's own tactics if it has any, or else those of all that stood in
    for them, and last that of a refutation which KeYmaera X did not confirm.
    """
    own, refutation = map(history.outcome_of, (Method.OWN_TACTICS, Method.REFUTATION))
    proofs = [own] if own else _stand_ins(history)
    return [*proofs, refutation] if refutation else proofs


def _stand_ins(history: History) -> list[Outcome]:
    """Returns the outcomes of the tactics that were tried in place of the entry's own."""
    left_out = set(_NO_STAND_INS)
    if history.has_tried(Method.EXPANDED_AUTOMATION):  # which says the same in plainer terms
        left_out.add(Method.AUTOMATION)
    return [
        each.value
        for each in history.results
        if isinstance(each.value, Outcome)
        and each.attempt.method not in left_out
        and each.attempt.ending is not Ending.SET_ASIDE
    ]


def _functions_beyond_z3(history: History) -> list[str]:
    """Returns the functions such as `exp` that may be why tactics failed, for want of a tool."""
    if history.has_only_z3 and _verdicts(history) == {Verdict.UNPROVED}:
        return list(interpreted_functions(history.job.entry))
    return []


def _lemma_failures(job: Job) -> list[str]:
    return list({each.name: each.failure for each in job.lemmas if each.failure}.values())


def _takes_diagnosis(history: History) -> bool:
    has_counterexample = history.has_tried(Method.REFUTATION)
    return not has_counterexample and _failure_verdict(history) is not Verdict.ERROR


def _diagnosis(history: History) -> str:
    found = [each.value for each in history.results if isinstance(each.value, Suggestion)]
    efforts = [each.value.summary for each in history.results if isinstance(each.value, Effort)]
    return "\n".join(filter(None, [found[-1].diagnosis if found else "", *efforts[-1:]]))
