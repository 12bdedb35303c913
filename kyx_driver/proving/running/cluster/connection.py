"""A connection to a Dask scheduler on which nothing waits for ever.

Dask's own calls hang while the other side is frozen, so each is made on a thread that can be left.
"""

import asyncio
import ipaddress
import logging
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar
from urllib.parse import urlsplit

import distributed
from distributed.versions import VersionMismatchWarning, get_versions

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.settings import cluster_seconds, offline

T = TypeVar("T")
POLL_SECONDS = 0.05
LONGER = "KYX_CLUSTER_SECONDS sets that limit."
_CLOSING_SECONDS = 2
_CERTIFICATES = (
    "it needs certificates. Name their files in DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY"
)
_dask: Any = distributed


class _Client(distributed.Client):
    def __init__(self, address: str) -> None:
        _dask.Client.__init__(self, address, timeout=cluster_seconds(), set_as_default=False)

    def __del__(self) -> None:
        """Does nothing. Dask's would wait for a lost scheduler, and then print a traceback."""


class Connection:
    """A Dask client whose scheduler has answered, and runs the same Dask and Python as we do."""

    def __init__(self, address: str) -> None:
        if offline() and not is_loopback(address):
            raise KyxError(f"KYX_OFFLINE is set, so the scheduler {address} is not contacted")
        for logger in ("distributed", "distributed.client"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        warnings.simplefilter("ignore", VersionMismatchWarning)  # we refuse those that matter
        self.name = f"the scheduler {address}"
        self.client: Any = None
        # This comes first, since a client of another version may fail even to connect.
        refuse_other_versions(self.name, self.ask(lambda: asyncio.run(_versions_at(address))))
        self.client = self.ask(lambda: _Client(address))

    def ask(self, question: Callable[[], T]) -> T:
        """Returns the result of a call to the scheduler, or raises with why there is none."""
        answer, waited = in_background(question), 0.0
        while not wait([answer], POLL_SECONDS).done:
            self.raise_if_lost()
            waited += POLL_SECONDS  # not by the clock, which runs on while we are suspended
            if waited > (limit := cluster_seconds()):
                raise ProverUnavailableError(
                    f"{self.name} has not answered for {limit:g} s. {LONGER}"
                )
        if (error := answer.exception()) is None:
            return answer.result()
        what = "lost the connection to" if self.client else "cannot reach"
        raise ProverUnavailableError(f"{what} {self.name}: {cause_of(error)}")

    def raise_if_lost(self) -> None:
        """Raises if the connection has broken, with which the scheduler drops our jobs."""
        if self.client and self.client.status != "running":
            raise ProverUnavailableError(f"lost the connection to {self.name}")

    def close(self) -> None:
        """Disconnects, upon which the scheduler cancels the jobs that are left."""
        wait([in_background(self.client.close)], _CLOSING_SECONDS)


def in_background(call: Callable[[], T]) -> Future[T]:
    """Starts the call on a thread for which the program does not wait when it ends."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # a cancelled coroutine raises no `Exception`
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


async def _versions_at(address: str) -> Any:
    arguments = _dask.Security().get_connection_args("client")
    is_encrypted = _dask.comm.parse_address(address)[0] in ("tls", "wss")
    if is_encrypted and not arguments["ssl_context"]:
        raise ValueError(_CERTIFICATES)
    # A refused connection is tried again for all this time, and must still be told as refused.
    async with _dask.rpc(address, timeout=cluster_seconds() / 3, connection_args=arguments) as peer:
        try:
            return await peer.versions()
        except _dask.comm.CommClosedError:
            guess = "it may not accept our certificate" if is_encrypted else "it may need tls://"
            raise ConnectionError(f"it hung up; {guess}") from None


def refuse_other_versions(who: str, theirs: Any) -> None:
    """Raises unless Dask's report of a machine's versions fits ours. Pickles go between us."""
    if (other := _versions(theirs)) != (own := _versions(get_versions())):
        raise ProverUnavailableError(
            f"{who} has {other}, and this machine has {own}. Install the same on both."
        )


def _versions(report: Any) -> str:
    packages = report["packages"]
    python = ".".join(packages["python"].split(".")[:2])
    return f"Python {python}, dask {packages['dask']} and distributed {packages['distributed']}"


def cause_of(error: BaseException) -> str:
    """Returns an error's text with that of its first cause, which Dask's own words often hide."""
    first = error
    while first.__cause__:
        first = first.__cause__
    texts = dict.fromkeys(str(each) or type(each).__name__ for each in (error, first))
    return ": ".join(texts)


def is_loopback(address: str) -> bool:
    """Says whether the address is one of this machine's own."""
    try:
        host = urlsplit(address if "://" in address else f"tcp://{address}").hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
