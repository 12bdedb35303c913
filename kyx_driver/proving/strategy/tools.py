"""The prover and the search, as the attempts on a claim reach them."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import ParamSpec, Protocol, TypeVar

from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Limited
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Outcome, Verdict

P = ParamSpec("P")
T = TypeVar("T")


class TacticProver(Protocol):
    """What the strategy needs of KeYmaera X."""

    interrupted: threading.Event  # set by `interrupt`; no tactic starts until it is cleared
    cold_seconds: float  # how much longer the next proof takes for being the JVM's first

    @property
    def is_resident(self) -> bool:
        """Whether it stays running, and so can limit Z3's time and give open goals."""

    @property
    def has_only_z3(self) -> bool:
        """Whether it lacks a tool for functions such as `exp`."""

    def prove(
        self, job: Job, claim: s.Formula | None, z3_seconds: int | None, wants_goals: bool, /
    ) -> Outcome:
        """Returns the outcome of the entry's tactics, or of automation if it has none."""

    def interrupt(self) -> None:
        """Ends the proof under way, from another thread."""


class Search(Protocol):
    """What the strategy needs of the built-in checker's worker."""

    def call(
        self, seconds: float, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Returns what one of `suggestions` gives within the time, or raises a WorkerError."""


class Tools:
    """The prover and the search for one attempt. It notes if a limit or a crash ended any call."""

    def __init__(self, prover: TacticProver, search: Search) -> None:
        self._prover, self._search = prover, search
        self.cut_short = False

    @property
    def is_resident(self) -> bool:
        """Whether the prover stays running between calls."""
        return self._prover.is_resident

    def prove(
        self,
        job: Job,
        claim: s.Formula | None,
        z3_seconds: int | None = None,
        wants_goals: bool = False,
    ) -> Outcome:
        """Returns KeYmaera X's outcome for the entry, marked if a limit may have ended it."""
        outcome = self._prover.prove(job, claim, z3_seconds, wants_goals)
        if outcome.verdict is Verdict.PROVED:
            return outcome
        if outcome.cut_short or outcome.was_stopped:
            self.cut_short = True
            return replace(outcome, cut_short=True)
        return outcome

    def search(
        self, timeout: float, function: Callable[P, Limited[T]], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        """Returns what the function finds in the checker's worker, or None after the timeout."""
        try:
            found = self._search.call(timeout, function, *args, **kwargs)
        except WorkerError as error:
            self.cut_short = True
            if isinstance(error, WorkerTimeoutError):
                return None
            raise
        if found.cut_short:
            self.cut_short = True
        return found.value
