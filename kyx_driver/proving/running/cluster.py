"""Runs jobs on a Dask cluster. Each Dask worker uses its own installation and its own disk."""

import ipaddress
import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.settings import offline
from kyx_driver.proving.running.backend_identity import Identities, local_identities
from kyx_driver.proving.running.lemma_order import Done, Task
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.pool import Pool
from kyx_driver.proving.verdicts import Backend, Outcome, Verdict

_WAIT_SECONDS = 30


class Cluster:
    """A connection to a Dask scheduler, which takes the place of the local pool."""

    def __init__(self, options: Options, listener: Listener) -> None:
        address = options.scheduler or ""
        if offline() and not _is_loopback(address):
            raise KyxError(f"KYX_OFFLINE is set, so the scheduler {address} is not contacted")
        try:
            import distributed
        except ImportError:
            raise KyxError(
                "--scheduler needs Dask: install kyx-driver with its `dask` extra"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._options = options
        self._listener = listener
        self._dask: Any = distributed
        try:
            self._dask.comm.registry.get_backend(self._dask.comm.parse_address(address)[0])
            self._client = self._dask.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ProverUnavailableError(f"cannot reach the scheduler {address}: {error}") from None

    def identities(self) -> Identities:
        """Returns the workers' back ends. They must be alike, as their verdicts share one cache."""
        try:
            if not self._client.nthreads():
                self._say_waiting()
            self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            answers = self._client.run(local_identities, self._options, on_error="return")
        except TimeoutError:
            raise ProverUnavailableError("the cluster has no workers") from None
        except Exception as error:  # whatever went wrong on another machine
            raise ProverUnavailableError(f"the cluster cannot run kyx-driver: {error}") from None
        if broken := [name for name, answer in answers.items() if isinstance(answer, Exception)]:
            raise ProverUnavailableError(f"on the worker {broken[0]}: {answers[broken[0]]}")
        (first, identities), *others = answers.items()
        for address, answer in others:
            if (Backend.KEYMAERAX in answer) != (Backend.KEYMAERAX in identities):
                lacking = first if Backend.KEYMAERAX in answer else address
                raise ProverUnavailableError(
                    f"the worker {lacking} lacks KeYmaera X; others have it"
                )
            if answer != identities:
                raise ProverUnavailableError(
                    f"the workers {first} and {address} differ in kyx-driver, JAR or Z3"
                )
        return {Backend(name): list(parts) for name, parts in identities.items()}  # sent as text

    def _say_waiting(self) -> None:
        self._listener.notice(f"The cluster has no workers. Waiting {_WAIT_SECONDS} s for one.")

    def map(self, tasks: Iterable[Task], identities: Identities) -> Iterator[Done]:
        """Yields each task's outcome as it ends. Dask itself resubmits a dead worker's jobs."""
        submit = self._client.submit
        pending = {
            submit(_check, _Parcel(task, self._options, identities), pure=False, priority=-n): n
            for n, task in enumerate(tasks)
        }
        staffed, is_waiting = time.monotonic(), False
        while pending:
            for future in [each for each in pending if each.done()]:
                yield pending.pop(future), _result(future)
            with suppress(Exception):  # an unreachable scheduler has no workers for us
                staffed = time.monotonic() if self._client.nthreads() else staffed
            was_waiting, is_waiting = is_waiting, time.monotonic() - staffed > 1
            if is_waiting and not was_waiting:
                self._say_waiting()
            if time.monotonic() - staffed > _WAIT_SECONDS:
                raise ProverUnavailableError("the cluster has no workers left")
            time.sleep(0.1)

    def close(self) -> None:
        """Disconnects from the scheduler."""
        self._client.close()


class _Parcel:
    """A task in a wrapper that is opaque to Dask, which would take tuples and dataclasses apart."""

    def __init__(self, task: Task, options: Options, identities: Identities) -> None:
        self.task, self.options, self.identities = task, options, identities


def _check(parcel: _Parcel) -> tuple[Outcome, float]:
    from distributed import get_worker

    worker = f"the worker {get_worker().address}"
    try:  # it may have joined later
        if local_identities(parcel.options) != parcel.identities:
            return Outcome(Verdict.ERROR, f"{worker} differs in kyx-driver, JAR or Z3"), 0.0
    except ProverUnavailableError as error:
        raise ProverUnavailableError(f"on {worker}: {error}") from None
    pool = _worker_pool(parcel.options, repr(parcel.identities))
    return pool.in_slot(lambda slot, task: slot.check(*task), parcel.task)


@cache
def _worker_pool(options: Options, _identities: str) -> Pool:
    """Returns this Dask worker's pool, whose provers stay warm until the worker ends."""
    return Pool(options, Listener())


def _result(future: Any) -> tuple[Outcome, float]:
    try:
        result: tuple[Outcome, float] = future.result()
    except KyxError:
        raise
    except Exception as error:  # whatever went wrong on another machine
        return Outcome(Verdict.ERROR, f"the cluster lost the job: {error}", cut_short=True), 0.0
    return result


def _is_loopback(address: str) -> bool:
    try:
        host = urlsplit(address if "://" in address else f"tcp://{address}").hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
