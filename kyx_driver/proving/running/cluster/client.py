"""The driver's side of a cluster: it checks the workers, sends the jobs and keeps watch."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from distributed import KilledWorker
from distributed.versions import get_versions

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.settings import cluster_seconds
from kyx_driver.proving.running.backend_identity import Identities
from kyx_driver.proving.running.cache import own_source_digest
from kyx_driver.proving.running.cluster import on_worker
from kyx_driver.proving.running.cluster.connection import (
    LONGER,
    POLL_SECONDS,
    Connection,
    cause_of,
    in_background,
    refuse_other_versions,
)
from kyx_driver.proving.running.lemma_order import Done, Task
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.verdicts import Backend, Outcome, Verdict

_WATCH_SECONDS = 0.5


class _Call:
    """What checks an order when it is unpickled.

    So Dask sees only bytes. Given our function, the scheduler would have to import it, and a worker
    that cannot would die.
    """

    def __init__(self, order: on_worker.Order) -> None:
        self._order = order

    def __reduce__(self) -> tuple[Callable[[on_worker.Order], bytes], tuple[on_worker.Order]]:
        return on_worker.check, (self._order,)


class Cluster:
    """A Dask cluster, which takes the place of the local pool."""

    def __init__(self, options: Options, listener: Listener) -> None:
        self._options = options
        self._listener = listener
        self._connection = Connection(options.scheduler or "")
        self._client = self._connection.client
        self._run = uuid.uuid4().hex
        self._demand: Any = None

    def identities(self) -> Identities:
        """Returns the workers' back ends. They must be alike, as their verdicts share one cache."""
        answers: dict[str, Identities] = {}
        while not answers:  # all that were asked may have left since
            answers = self._ask_workers()
        (first, identities), *others = answers.items()
        for address, answer in others:
            if (Backend.KEYMAERAX in answer) != (Backend.KEYMAERAX in identities):
                lacking = first if Backend.KEYMAERAX in answer else address
                raise ProverUnavailableError(
                    f"the worker {lacking} lacks KeYmaera X; others have it"
                )
            if answer != identities:
                raise ProverUnavailableError(
                    f"the workers {first} and {address} differ in JAR, Z3 or KYX_JAVA_OPTS"
                )
        return identities

    def _ask_workers(self) -> dict[str, Identities]:
        if not self._workers():
            # An adaptive cluster starts a worker only for a task, and keeps one that has a result.
            self._demand = self._connection.ask(partial(self._client.submit, int, pure=False))
            self._wait_until(lambda: bool(self._workers()))
        asked = {
            each: in_background(partial(self._identities_of, each)) for each in self._workers()
        }
        end = time.monotonic() + cluster_seconds()
        self._wait_until(lambda: all(it.done() for it in asked.values()) or time.monotonic() > end)
        answers = {}
        for address in sorted(asked.keys() & self._workers()):
            if not asked[address].done():
                raise ProverUnavailableError(
                    f"the worker {address} has not answered for {cluster_seconds():g} s. {LONGER}"
                )
            answers[address] = asked[address].result()
        return answers

    def _identities_of(self, address: str) -> Identities:
        """Each question is put only once the answers before it show that it will be understood."""
        worker = f"the worker {address}"

        def ask(failure: str, function: Callable[..., Any], *args: Any) -> Any:
            try:
                return self._client.run(function, *args, workers=[address])[address]
            except KyxError as error:
                raise ProverUnavailableError(f"on {worker}: {error}") from None
            except Exception as error:  # whatever went wrong on another machine
                raise ProverUnavailableError(f"{worker} {failure}: {cause_of(error)}") from None

        refuse_other_versions(worker, ask("cannot be reached", get_versions))
        if ask("lacks this kyx-driver", on_worker.source) != own_source_digest():
            raise ProverUnavailableError(
                f"{worker} runs other code of kyx-driver than this machine. "
                "Install the same on both, and restart the worker."
            )
        answer = ask("cannot find its tools", on_worker.identities, self._options)
        identities: Identities = pickle.loads(answer)
        return identities

    def map(self, tasks: Iterable[Task], identities: Identities) -> Iterator[Done]:
        """Yields each task's outcome as it ends. Dask itself resubmits a dead worker's jobs."""
        pending: dict[Any, int] = {}
        try:
            for n, task in enumerate(tasks):
                order = on_worker.Order(task, self._options, identities, self._run)
                call = pickle.dumps(_Call(order))
                submit = partial(self._client.submit, pickle.loads, call, pure=False, priority=-n)
                pending[self._connection.ask(submit)] = n
            while pending:
                self._wait_until(lambda: any(each.done() for each in pending))
                for future in [each for each in pending if each.done()]:
                    result = self._result(future)
                    yield pending.pop(future), result
        finally:
            for future in pending:
                future.release()

    def _result(self, future: Any) -> tuple[Outcome, float]:
        fetched = in_background(future.result)  # if its worker has just died, it is proved again
        self._wait_until(fetched.done)
        if (error := fetched.exception()) is None:
            result: tuple[Outcome, float] = pickle.loads(fetched.result())
            return result
        if isinstance(error, KyxError):
            raise error
        if isinstance(error, KilledWorker):
            return Outcome(Verdict.ERROR, f"the cluster lost the job: {error}", cut_short=True), 0.0
        self._connection.raise_if_lost()
        if future.cancelled():
            raise ProverUnavailableError(
                f"{self._connection.name} dropped a job: {cause_of(error)}"
            )
        raise ProverUnavailableError(
            f"a worker cannot run a job, and may lack this kyx-driver: {cause_of(error)}"
        )

    def _wait_until(self, is_over: Callable[[], bool]) -> None:
        """Waits for as long as the scheduler answers, and is not without workers for too long."""
        staffed = watched = time.monotonic()
        has_said = False
        while not is_over():
            time.sleep(POLL_SECONDS)
            if time.monotonic() - watched < _WATCH_SECONDS:
                continue
            workers, watched = self._workers(), time.monotonic()
            if workers:
                staffed, has_said = watched, False
            elif not has_said:
                limit = f"{cluster_seconds():g} s"
                self._listener.notice(f"The cluster has no workers. Waiting {limit} for one.")
                has_said = True
            elif watched - staffed > cluster_seconds():
                raise ProverUnavailableError(
                    f"the cluster has had no workers for {cluster_seconds():g} s. {LONGER}"
                )

    def _workers(self) -> set[str]:
        return set(self._connection.ask(self._client.nthreads))

    def close(self) -> None:
        """Disconnects from the scheduler, which stops the proofs that are under way."""
        self._connection.close()
