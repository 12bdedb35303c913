"""A clock that stands still while others have the processor, and a limit by that clock."""

import subprocess
import sys
import threading
import time
from typing import Self

_POLL_SECONDS = 0.002
_delegated = threading.local()


def cpu_seconds() -> float:
    """Returns the CPU time of this thread, with what child processes have spent for it."""
    return time.thread_time() + float(getattr(_delegated, "seconds", 0.0))


class Watchdog:
    """Kills a child that overruns either limit, and counts its CPU time as this thread's."""

    def __init__(self, child: "subprocess.Popen[bytes]", cpu: float, wall: float) -> None:
        self.expired = False
        self._child, self._cpu, self._wall_end = child, cpu, time.monotonic() + wall
        self._before, self._spent = _cpu_seconds_of(child.pid) or 0.0, 0.0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._measure()
        _delegated.seconds = getattr(_delegated, "seconds", 0.0) + self._spent

    def _measure(self) -> None:
        self._spent = max(self._spent, (_cpu_seconds_of(self._child.pid) or 0.0) - self._before)

    def _watch(self) -> None:
        while (left := min(self._cpu - self._spent, self._wall_end - time.monotonic())) > 0:
            if self._done.wait(max(left, _POLL_SECONDS)):
                return
            self._measure()
        self.expired = True
        self._child.kill()


def _cpu_seconds_of(pid: int) -> float | None:
    """Returns the CPU time of another process, or None if it is gone."""
    if sys.platform == "linux":  # psutil counts there in steps of 10 ms, which is too coarse
        try:
            return time.clock_gettime(~pid << 3 | 2)  # the id that clock_getcpuclockid(3) gives
        except OSError:
            return None
    else:
        import psutil

        try:
            times = psutil.Process(pid).cpu_times()
        except psutil.Error:
            return None
        return times.user + times.system
