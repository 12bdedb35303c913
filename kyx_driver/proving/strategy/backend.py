"""The `keymaerax` back end, which takes the steps in turn until one of them decides."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from time import monotonic

from kyx_driver.base.worker import WorkerError
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.attempts import STEPS, StrategyStep
from kyx_driver.proving.strategy.conclusion import conclude, decision
from kyx_driver.proving.strategy.history import History, StepResult, StepValue
from kyx_driver.proving.strategy.tools import Search, TacticProver, Tools
from kyx_driver.proving.verdicts import Attempt, Backend, Ending, Method, Outcome, Verdict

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

    def _take_watched(
        self, step: StrategyStep, search: StrategyStep, history: History
    ) -> list[StepResult]:
        """Takes a step, and if that is slow, searches beside it for a reason to stop it."""
        ended = threading.Event()

        def watch() -> StepResult | None:
            if ended.wait(history.job.budgets.suspicion):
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
        return StepResult(replace(proof.attempt, ending=Ending.SET_ASIDE), value)


def _ending(method: Method, value: StepValue) -> Ending:
    if isinstance(value, Outcome):
        return Ending(value.verdict)
    if isinstance(value, Suggestion) and method is Method.PROOF_SEARCH:
        is_found = value.tactic is not None
    else:
        is_found = value not in (None, Suggestion())
    return Ending.FOUND if is_found else Ending.NOTHING_FOUND
