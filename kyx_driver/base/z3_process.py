"""A Z3 that stays running between questions, and is killed when an answer is no longer wanted.

Z3 may overrun a timeout of its own, and when it does obey one it can corrupt its memory, after
which no answer could be trusted.
"""

import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress

from kyx_driver.base.z3_tool import find_z3

_END = "kyx.end"
_POLL_SECONDS = 0.02


class Z3CrashError(Exception):
    """Z3 ended before it had answered, and not because we ended it."""


class Z3Process:
    """It starts when it is first asked, and again after it has ended."""

    def __init__(self) -> None:
        self._running: subprocess.Popen[bytes] | None = None

    def ask(self, script: str, is_over: Callable[[], bool]) -> list[str] | None:
        """Returns the lines of the answer, or None if `is_over` came true first."""
        z3 = self._started()
        answered, killed = threading.Event(), threading.Event()

        def watch() -> None:
            while not answered.wait(_POLL_SECONDS):
                if is_over():
                    killed.set()
                    z3.kill()
                    return

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            lines = _exchange(z3, script)
        finally:
            answered.set()
            watcher.join()
        if lines is not None and not killed.is_set():
            return lines
        self.close()
        if not killed.is_set():
            raise Z3CrashError(f"Z3 ended with status {z3.returncode}")
        return None

    def close(self) -> None:
        if z3 := self._running:
            self._running = None
            z3.kill()
            with suppress(OSError):
                z3.communicate()

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._running is None:
            pipe, tool = subprocess.PIPE, find_z3()
            self._running = subprocess.Popen(
                [tool.path, "-in"], stdin=pipe, stdout=pipe, env=tool.environment()
            )
        return self._running


def _exchange(z3: "subprocess.Popen[bytes]", script: str) -> list[str] | None:
    assert z3.stdin is not None and z3.stdout is not None
    with suppress(OSError):
        z3.stdin.write(f'{script}\n(echo "{_END}")\n'.encode())
        z3.stdin.flush()
    lines: list[str] = []
    for line in z3.stdout:
        if (text := line.decode(errors="replace").strip()) == _END:
            return lines
        lines.append(text)
    return None
