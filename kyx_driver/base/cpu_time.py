"""A clock that stands still while others have the processor, and a limit by that clock."""

import math
import subprocess
import sys
import threading
import time
from contextlib import suppress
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
        self.due = min(time.monotonic() + cpu, self._wall_end)  # no limit can be reached earlier

    def __enter__(self) -> Self:
        if self.due <= time.monotonic():
            self.check()
        _patrol.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        _patrol.remove(self)
        self._measure()
        _delegated.seconds = getattr(_delegated, "seconds", 0.0) + self._spent

    def _measure(self) -> None:
        self._spent = max(self._spent, (_cpu_seconds_of(self._child.pid) or 0.0) - self._before)

    def check(self) -> None:
        """Kills the child if it has reached a limit, and else sets when the next check is due."""
        self._measure()
        now = time.monotonic()
        if (left := min(self._cpu - self._spent, self._wall_end - now)) > 0:
            self.due = now + max(left, _POLL_SECONDS)
        else:
            self.expired, self.due = True, math.inf
            with suppress(OSError):
                self._child.kill()


class _Patrol:
    """The one thread that checks all watchdogs. Most questions end without waking it."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._watchdogs: set[Watchdog] = set()
        self._wakes_at = math.inf
        self._thread: threading.Thread | None = None

    def add(self, watchdog: Watchdog) -> None:
        with self._changed:
            self._watchdogs.add(watchdog)
            if not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._run, daemon=True)
                self._thread.start()
            elif watchdog.due < self._wakes_at:
                self._wakes_at = watchdog.due
                self._changed.notify()

    def remove(self, watchdog: Watchdog) -> None:
        """Once this has returned, the watchdog kills nothing."""
        with self._changed:
            self._watchdogs.discard(watchdog)

    def _run(self) -> None:
        with self._changed:
            while True:
                now = time.monotonic()
                for watchdog in self._watchdogs:
                    if watchdog.due <= now:
                        watchdog.check()
                # It keeps the time of one that has gone, so that the next need not wake it.
                planned = self._wakes_at if self._wakes_at > now else math.inf
                self._wakes_at = min([planned, *(each.due for each in self._watchdogs)])
                self._changed.wait(min(self._wakes_at - now, threading.TIMEOUT_MAX))


_patrol = _Patrol()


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
