"""The `keymaerax` back end, which takes the steps in turn until one of them decides."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from time import monotonic

from kyx_driver.archives.singularities import singular_terms
from kyx_driver.base.worker import WorkerError
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.attempts import QUICK_SEARCH, STEPS, StrategyStep
from kyx_driver.proving.strategy.conclusion import conclude, decision
from kyx_driver.proving.strategy.history import History, StepResult, StepValue
from kyx_driver.proving.strategy.tools import Search, TacticProver, Tools
from kyx_driver.proving.verdicts import Attempt, Backend, Ending, Method, Outcome, Verdict

_CAVEAT = "KeYmaera X does not check that {} is never 0 during an ODE; its proof may rely on that"
_BROKEN = "KeYmaera X proves it, but a run breaks it; the proof may pass over a division by 0"
_SEARCHES = (
    Method.COUNTEREXAMPLE_SEARCH,
    Method.QUICK_COUNTEREXAMPLE_SEARCH,
    Method.PROOF_SEARCH,
    Method.INVARIANT_SEARCH,
    Method.DIAGNOSIS,
)


@dataclass(frozen=True)
class KeymaeraxBackend:
    """A checker in which the built-in search may suggest, and only KeYmaera X decides."""

    prover: TacticProver
    search: Search

    def check(self, job: Job) -> Outcome:
        """Returns the verdict on a job, with the attempts that led to it."""
        history = History.of(job, self.prover.has_only_z3)
        for step in STEPS:
            if not step.applies(history):
                continue
            if step.beside and step.beside.applies(history):
                results = self._take_watched(step, step.beside, history)
            else:
                results = [self._take(step, history)]
            results[:1] = self._checked_at_singularities(results[0], history)
            history = history.then(*results)
            if any(decision(job, each) for each in results):
                break
        return conclude(history)

    def _take(self, step: StrategyStep, history: History) -> StepResult:
        tools, started = Tools(self.prover, self.search), monotonic()
        job = replace(history.job, timeout=step.budget(history))
        try:
            value = step.run(tools, job, history)
        except WorkerError as error:
            value = Outcome(Verdict.ERROR, f"the search broke: {error}")
        # The entry's own tactics may have failed only for want of such a lemma.
        lacks_lemma = step.name is Method.OWN_TACTICS and job.has_lemma_cut_short
        is_decided = isinstance(value, Outcome) and value.is_decided
        attempt = Attempt(
            method=step.name,
            backend=Backend.BUILTIN if step.name in _SEARCHES else Backend.KEYMAERAX,
            seconds=round(monotonic() - started, 2),
            ending=_ending(step.name, value),
            cut_short=tools.cut_short or (lacks_lemma and not is_decided),
        )
        return StepResult(attempt, value)

    def _checked_at_singularities(self, result: StepResult, history: History) -> list[StepResult]:
        """Holds a proof that may rest on a singularity against the search for counterexamples."""
        proof = decision(history.job, result)
        if proof is None or proof.verdict is not Verdict.PROVED or history.claim is None:
            return [result]
        own = [each.body.text for each in history.job.entry.tactics]
        terms = singular_terms(history.claim, [proof.tactic] if proof.tactic else own)
        if not terms:
            return [result]
        has_searched = history.has_tried(QUICK_SEARCH.name, Method.COUNTEREXAMPLE_SEARCH)
        searched = [] if has_searched else [self._take(QUICK_SEARCH, history)]
        if any(isinstance(each.value, Witness) for each in history.then(*searched).results):
            return [self._set_aside(result), *searched]
        names = " or ".join(f"`{history.claim.shown(term)}`" for term in terms)
        # A search that broke says nothing about the proof.
        searched = [replace(each, value=None) for each in searched]
        return [replace(result, value=replace(proof, detail=_CAVEAT.format(names))), *searched]

    def _take_watched(
        self, step: StrategyStep, search: StrategyStep, history: History
    ) -> list[StepResult]:
        """Takes a step, and if that is slow, searches beside it for a reason to stop it."""
        ended = threading.Event()
        patience = history.job.budgets.suspicion + self.prover.cold_seconds

        def watch() -> StepResult | None:
            if ended.wait(patience):
                return None
            result = self._take(search, history)
            if result.attempt.ending is not Ending.FOUND:
                return replace(result, value=None)  # if it broke, the proof goes on all the same
            if not ended.is_set():
                self.prover.interrupt()
            return result

        with ThreadPoolExecutor(1) as thread:
            watching = thread.submit(watch)
            try:
                proof = self._take(step, history)
            finally:
                ended.set()
        if (searched := watching.result()) is None:
            return [proof]
        if searched.attempt.ending is Ending.FOUND:
            proof = self._set_aside(proof)
        return [proof, searched]

    def _set_aside(self, proof: StepResult) -> StepResult:
        """Returns the result of a proof as one that gives way to a counterexample."""
        value = proof.value
        if self.prover.interrupted.is_set() and isinstance(value, Outcome):
            self.prover.interrupted.clear()
            detail = "it was stopped, as a run breaks the claim"
            value = replace(value, verdict=Verdict.UNPROVED, detail=detail)
        elif isinstance(value, Outcome) and value.verdict is Verdict.PROVED:
            value = replace(value, verdict=Verdict.UNPROVED, detail=_BROKEN)
        return StepResult(replace(proof.attempt, ending=Ending.SET_ASIDE), value)


def _ending(method: Method, value: StepValue) -> Ending:
    if isinstance(value, Outcome):
        return Ending(value.verdict)
    if isinstance(value, Suggestion) and method is Method.PROOF_SEARCH:
        is_found = value.tactic is not None
    else:
        is_found = value not in (None, Suggestion()) and not isinstance(value, Effort)
    return Ending.FOUND if is_found else Ending.NOTHING_FOUND
