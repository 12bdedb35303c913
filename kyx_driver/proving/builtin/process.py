"""The built-in checker behind a process boundary, so that its budget always holds."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from kyx_driver.base.worker import Worker, WorkerError, WorkerGroup, WorkerTimeoutError
from kyx_driver.proving.budgets import GRACE_SECONDS
from kyx_driver.proving.builtin import checker
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Outcome, Verdict

P = ParamSpec("P")
R = TypeVar("R")


class BuiltinChecker:
    """The `builtin` back end. It owns one worker process, which is killed if it overruns."""

    def __init__(self, workers: WorkerGroup) -> None:
        self._workers = workers
        self._worker: Worker | None = None

    def call(
        self, seconds: float, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Returns what the function gives in the worker, or raises a WorkerError."""
        if self._worker is None or not self._worker.alive:
            self._worker = self._workers.spawn()
        return self._worker.call(seconds + GRACE_SECONDS, function, *args, **kwargs)

    def check(self, job: Job) -> Outcome:
        """Returns the verdict on a job. A worker that hangs or dies gives `timeout` or `error`."""
        try:
            return self.call(job.timeout, checker.check, job)
        except WorkerTimeoutError:
            return Outcome(Verdict.TIMEOUT, f"no verdict within {job.timeout:g} s", cut_short=True)
        except WorkerError as error:
            return Outcome(Verdict.ERROR, f"the built-in checker broke: {error}", cut_short=True)
