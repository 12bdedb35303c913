"""What runs on a Dask worker. Its answers are pickles, since Dask would take our values apart."""

import pickle
import queue
from concurrent.futures import wait
from dataclasses import dataclass, field
from typing import Any

import distributed

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.proving.running.backend_identity import Identities, local_identities
from kyx_driver.proving.running.cache import PACKAGE, own_source_digest, source_digest
from kyx_driver.proving.running.lemma_order import Task
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.pool import Pool
from kyx_driver.proving.running.warm_pool import WarmPool
from kyx_driver.proving.verdicts import Outcome, Verdict

_POLL_SECONDS = 0.1
_dask: Any = distributed


@dataclass(frozen=True)
class Order:
    """A task, with what the driver expects of the worker that takes it."""

    task: Task
    options: Options
    identities: Identities
    run: str  # the same for all tasks of one command


@dataclass
class _Seat:
    """The provers of one job at a time. They stay warm, and can be ended without the others."""

    warm: WarmPool = field(default_factory=WarmPool)
    pool: Pool | None = None
    run: str = ""

    def pool_for(self, order: Order) -> Pool:
        if self.pool is None or self.run != order.run:
            self.pool = self.warm.get(order.options, order.identities, Listener())
            self.run = order.run
        return self.pool


_idle: queue.LifoQueue[_Seat] = queue.LifoQueue()


def source() -> str:
    """Returns the hash of this worker's kyx-driver, whose provers load it anew from the disk."""
    if own_source_digest() != source_digest(PACKAGE):
        raise ProverUnavailableError("kyx-driver has changed since the worker started. Restart it.")
    return own_source_digest()


def identities(options: Options) -> bytes:
    """Returns this worker's back ends."""
    return pickle.dumps(local_identities(options))


def check(order: Order) -> bytes:
    """Returns the outcome of an order, and its seconds."""
    worker = _dask.get_worker()
    try:
        if local_identities(order.options) != order.identities:  # it may have joined later
            raise KyxError("its kyx-driver, JAR, Z3 or KYX_JAVA_OPTS is not that of this run")
        result = _check_while_wanted(order, worker)
    except KyxError as error:
        raise ProverUnavailableError(f"on the worker {worker.address}: {error}") from None
    except _dask.Reschedule:
        raise
    except Exception as error:  # it costs this job only
        detail = f"the worker {worker.address} broke: {type(error).__name__}: {error}"
        result = Outcome(Verdict.ERROR, detail, cut_short=True), 0.0
    return pickle.dumps(result)


def _check_while_wanted(order: Order, worker: Any) -> tuple[Outcome, float]:
    """Dask only marks a cancelled task, and lets it run on. So this thread keeps watch."""
    try:
        seat = _idle.get_nowait()
    except queue.Empty:
        seat = _Seat()
    key = worker.get_current_task()
    try:
        proof = seat.pool_for(order).submit(lambda slot, task: slot.check(*task), order.task)
        while not wait([proof], _POLL_SECONDS).done:
            if not _is_wanted(key, worker):
                raise _dask.Reschedule  # which is no result, should it be wanted again
        result = proof.result()
    except BaseException:
        seat.warm.close()
        raise
    _idle.put(seat)
    return result


def _is_wanted(key: Any, worker: Any) -> bool:
    task = worker.state.tasks.get(key)
    is_ending = worker.status.name in ("closing", "closed", "failed")
    return task is not None and task.state != "cancelled" and not is_ending
