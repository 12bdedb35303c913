"""A Z3 that stays running between questions, and is killed when an answer is no longer wanted.

Z3 may overrun a timeout of its own, and when it does obey one it can corrupt its memory, after
which no answer could be trusted.
"""

import subprocess
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from kyx_driver.base.z3_tool import find_z3

_END = "kyx.end"


class Z3CrashError(Exception):
    """Z3 ended before it had answered, and not because we ended it."""


class Watch(Protocol):
    """While it is entered, it kills Z3 as soon as the answer is no longer wanted."""

    expired: bool

    def __enter__(self) -> object: ...

    def __exit__(self, *_: object) -> None: ...


class Z3Process:
    """It starts when it is first asked, and again after it has ended.

    `opening` is said to each new Z3 before the first question.
    """

    def __init__(self, opening: str = "") -> None:
        self._opening = opening
        self._running: subprocess.Popen[bytes] | None = None

    def ask(
        self, script: str, watch_over: "Callable[[subprocess.Popen[bytes]], Watch]"
    ) -> list[str] | None:
        """Returns the lines of the answer, or None if the watch has expired."""
        if self._running is None:
            pipe, tool = subprocess.PIPE, find_z3()
            self._running = subprocess.Popen(
                [tool.path, "-in"], stdin=pipe, stdout=pipe, env=tool.environment()
            )
            script = self._opening + script
        z3 = self._running
        watch = watch_over(z3)
        with watch:
            lines = _exchange(z3, script)
        if lines is not None and not watch.expired:
            return lines
        self.close()
        if not watch.expired:
            raise Z3CrashError(f"Z3 ended with status {z3.returncode}")
        return None

    def close(self) -> None:
        if z3 := self._running:
            self._running = None
            z3.kill()
            with suppress(OSError):
                z3.communicate()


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
