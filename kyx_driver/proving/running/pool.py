"""Threads that each own a prover process and a checker process, and take jobs from one queue."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import psutil

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.base.waiting import as_completed
from kyx_driver.base.worker import WorkerGroup
from kyx_driver.proving.builtin.process import BuiltinChecker
from kyx_driver.proving.jobs import Checker, Job
from kyx_driver.proving.keymaerax.home import Home, warm_home
from kyx_driver.proving.keymaerax.prover import KeymaeraxProver
from kyx_driver.proving.keymaerax.sample import sample_job
from kyx_driver.proving.keymaerax.setup.toolchain import find_toolchain
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.strategy.backend import KeymaeraxBackend
from kyx_driver.proving.verdicts import Backend, Outcome

T = TypeVar("T")
R = TypeVar("R")
_BYTES_PER_SLOT = 2**30
_MAX_EAGER_SLOTS = 4
_WARMING_ROUNDS = 3


def default_size() -> int:
    """Returns how many jobs to run at once: one for each core, as far as the memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container sees its host's memory
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return max(1, min(cores or 1, memory // _BYTES_PER_SLOT))


class WorkerSlot:
    """The processes for one job at a time. They start when first needed, and stay for the next."""

    def __init__(self, workers: WorkerGroup, home: Callable[[], Home], resident: bool) -> None:
        self.builtin = BuiltinChecker(workers)
        self._workers = workers
        self._home = home
        self._resident = resident
        self._prover: KeymaeraxProver | None = None

    def _checker(self, backend: Backend) -> Checker:
        if backend is Backend.BUILTIN:
            return self.builtin
        return KeymaeraxBackend(self._keymaerax(), self.builtin)

    def parse_error(self, excerpt: Excerpt) -> Outcome | None:
        """Returns KeYmaera X's complaint about an archive, or None if it parses."""
        return self._keymaerax().parse_error(excerpt)

    def _keymaerax(self) -> KeymaeraxProver:
        if self._prover is None:
            self._prover = KeymaeraxProver(self._home(), self._workers, self._resident)
        self._prover.start()
        return self._prover

    def forget_failed_start(self) -> None:
        """Drops a prover that launches a JVM for each proof, as it does after a failed start."""
        if self._prover and not self._prover.is_resident:
            self._prover = None

    def check(self, job: Job, backend: Backend) -> tuple[Outcome, float]:
        """Returns a job's outcome and its seconds, without the start of a resident prover."""
        checker = self._checker(backend)
        started = time.monotonic()
        return checker.check(job), time.monotonic() - started


class Pool:
    """The worker slots of this machine, and the threads that give them work."""

    def __init__(self, options: Options, listener: Listener) -> None:
        self._options = options
        self._listener = listener
        self._workers = WorkerGroup()
        self._size = options.jobs or default_size()
        self._threads = ThreadPoolExecutor(self._size)
        self._idle: queue.LifoQueue[WorkerSlot] = queue.LifoQueue()  # the warmest slot goes first
        self._warming = threading.Lock()
        self._home: Home | Exception | None = None

    def submit(self, work: Callable[[WorkerSlot, T], R], item: T) -> Future[R]:
        """Starts the work as soon as a thread is free."""
        return self._threads.submit(self.in_slot, work, item)

    def map(self, work: Callable[[WorkerSlot, T], R], items: Iterable[T]) -> Iterator[tuple[T, R]]:
        """Starts the items in order, and yields each as it ends."""
        futures = {self.submit(work, item): item for item in items}
        for future in as_completed(futures):
            yield futures[future], future.result()

    def warm_up(self, backends: Iterable[Backend]) -> None:
        """Starts a few slots ahead of need, since a first proof is slow while the JVM compiles."""

        def warmed() -> WorkerSlot:
            slot = self._new_slot()
            for backend in backends if self._options.resident else ():
                for _ in range(_WARMING_ROUNDS):
                    slot.check(sample_job(), backend)
            return slot

        count = min(self._size, _MAX_EAGER_SLOTS)
        for future in as_completed([self._threads.submit(warmed) for _ in range(count)]):
            self._idle.put(future.result())

    def _new_slot(self) -> WorkerSlot:
        return WorkerSlot(self._workers, self._warm_home, self._options.resident)

    def in_slot(self, work: Callable[[WorkerSlot, T], R], item: T) -> R:
        """Returns the result of the work, done on this thread with an idle slot or a new one."""
        try:
            slot = self._idle.get_nowait()
        except queue.Empty:
            slot = self._new_slot()
        try:
            return work(slot, item)
        finally:
            self._idle.put(slot)

    def forget_failed_starts(self) -> None:
        """Lets the next job try again what failed to start, since its cause may be mended."""
        with self._warming:
            if isinstance(self._home, Exception):
                self._home = None
        for slot in list(self._idle.queue):
            slot.forget_failed_start()

    def close(self) -> None:
        """Drops the work that has not started, and ends all processes."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()
        self._threads.shutdown()

    def _warm_home(self) -> Home:
        with self._warming:
            if self._home is None:
                try:
                    toolchain = find_toolchain(self._options.arithmetic)
                    self._home = warm_home(toolchain, self._workers, self._listener.notice)
                except Exception as error:  # so that the other slots fail at once
                    self._home = error
            if isinstance(self._home, Exception):
                raise self._home
            return self._home
