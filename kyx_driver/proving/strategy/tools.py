"""The prover and the search, as the attempts on one job reach them."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import ParamSpec, TypeVar

from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Limited
from kyx_driver.proving.builtin.process import BuiltinChecker
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.keymaerax.prover import KeymaeraxProver
from kyx_driver.proving.verdicts import Outcome, Verdict

P = ParamSpec("P")
T = TypeVar("T")


class Tools:
    """Every call passes here, so `cut_short` tells whether a limit or a crash ended any."""

    def __init__(self, prover: KeymaeraxProver, adviser: BuiltinChecker) -> None:
        self._prover, self._adviser = prover, adviser
        self.cut_short = False

    @property
    def is_resident(self) -> bool:
        return self._prover.is_resident

    def prove(
        self,
        job: Job,
        claim: s.Formula | None,
        z3_seconds: int | None = None,
        wants_goals: bool = False,
    ) -> Outcome:
        started = monotonic()
        outcome = self._prover.prove(job, claim, z3_seconds, wants_goals)
        if outcome.verdict is Verdict.PROVED:
            return outcome
        # A tactic can catch the timeout of a call of Z3, and then nothing is printed.
        may_have_expired = z3_seconds is not None and monotonic() - started >= z3_seconds
        if outcome.cut_short or outcome.was_stopped or may_have_expired:
            self.cut_short = True
            return replace(outcome, cut_short=True)
        return outcome

    def search(
        self, timeout: float, function: Callable[P, Limited[T]], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        """Returns what the function finds in the checker's worker, or None after the timeout."""
        try:
            found = self._adviser.call(timeout, function, *args, **kwargs)
        except WorkerError as error:
            self.cut_short = True
            if isinstance(error, WorkerTimeoutError):
                return None
            raise
        if found.cut_short:
            self.cut_short = True
        return found.value
