"""A child process that runs functions for us, and that can always be ended with all it started."""

import json
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from kyx_driver.base.settings import startup_seconds
from kyx_driver.base.waiting import take

P = ParamSpec("P")
R = TypeVar("R")
_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from kyx_driver.base.worker_child import serve; serve(sys.argv[2])"
)


class WorkerError(Exception):
    """The process died, or the function raised. The worker is closed."""


class WorkerTimeoutError(WorkerError):
    """The function did not return in time, and the worker was killed."""


class WorkerCallError(WorkerError):
    """The function raised."""


class Worker:
    """A child process. It owns `scratch`, if given, as its working folder, and removes it."""

    def __init__(self, scratch: Path | None = None, env: Mapping[str, str] | None = None) -> None:
        self._scratch = scratch
        self._closing = threading.Lock()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.closed = False
        search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, search_path, str(scratch or "")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=scratch,
            env=env,
            **own_process_group(),
        )
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self.closed and self._process.poll() is None

    def call(
        self, seconds: float, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Returns what the function gives in the worker. The seconds leave out its import."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # then the listener reports the death
            self._process.stdin.write(pickle.dumps((function, args, kwargs)))
            self._process.stdin.flush()
        self._reply(startup_seconds())
        result: R = self._reply(seconds)
        return result

    def _reply(self, seconds: float) -> Any:
        try:
            reply = take(self._replies, seconds)
        except queue.Empty:
            self.kill()
            raise WorkerTimeoutError(f"no answer within {seconds:g} s") from None
        if isinstance(reply, WorkerError):
            self.kill()
            raise reply
        return reply

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies, suppress(EOFError, OSError, pickle.PickleError):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(WorkerError("the process ended without an answer"))

    def kill(self) -> None:
        """Ends the processes, and leaves the scratch folder to be read."""
        with self._closing:
            if not self.closed:
                self.closed = True
                kill_group(self._process.pid)
                self._process.wait()
                with suppress(OSError):
                    assert self._process.stdin is not None
                    self._process.stdin.close()

    def close(self) -> None:
        self.kill()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def own_process_group() -> dict[str, Any]:
    """Returns the arguments of `Popen` with which Ctrl-C reaches us and not the child.

    A child that died of it first would be reported as a crash, and be started again.
    """
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def kill_group(leader: int) -> None:
    """Kills a process together with all that it has started."""
    if sys.platform == "win32":
        subprocess.run(
            ["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False
        )
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


class WorkerGroup:
    """Starts workers and ends them all at once, from any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: list[Worker] = []
        self._closed = False

    def spawn(self, scratch: Path | None = None, env: Mapping[str, str] | None = None) -> Worker:
        with self._lock:
            if self._closed:
                if scratch:
                    shutil.rmtree(scratch, ignore_errors=True)
                raise WorkerError("the run is over")
            self._workers = [each for each in self._workers if not each.closed]
            self._workers.append(Worker(scratch, env))
            return self._workers[-1]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.close()
