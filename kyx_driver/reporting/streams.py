"""Writes to the terminal: results to stdout, progress and notices to stderr."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from kyx_driver.base.errors import KyxError
from kyx_driver.protocol.verdicts import Result
from kyx_driver.reporting.escaping import lines, one_line
from kyx_driver.running.options import Listener

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn


def has_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(text: str, stream: TextIO | None = None) -> None:
    """A reader that has gone away changes neither the run nor its exit status."""
    stream = stream or sys.stdout
    try:
        stream.write(f"{text}\n")
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is sys.stdout:
            raise KyxError(f"cannot write the output: {error.strerror}") from None


def notice(message: str) -> None:
    say(lines(message), sys.stderr)


class LiveProgress(Listener):
    """A line for each finished job, and on a terminal a bar below them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._done = self._count = 0
        self._bar: Progress | None = None

    def notice(self, message: str) -> None:
        with self._lock:
            notice(message)

    def planned(self, count: int) -> None:
        self.close()
        self._done, self._count = 0, count
        if count and sys.stderr.isatty():
            from rich.progress import MofNCompleteColumn, SpinnerColumn, TimeElapsedColumn

            self._bar = _bar(SpinnerColumn(), MofNCompleteColumn(), TimeElapsedColumn())
            self._bar.add_task("", total=count)

    def finished(self, result: Result) -> None:
        self._done += 1
        if not result.cached:
            progress = f"[{self._done}/{self._count}]"
            self.notice(f"{progress} {one_line(result.name)}: {result.verdict} ({result.backend})")
        if self._bar:
            self._bar.advance(self._bar.task_ids[0])
        if self._done == self._count:
            self.close()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


@contextmanager
def bytes_bar() -> Iterator[Callable[[int, int | None], None]]:
    from rich.progress import DownloadColumn, TransferSpeedColumn

    bar = _bar(DownloadColumn(), TransferSpeedColumn())
    task = bar.add_task("", total=None)
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        bar.stop()


def _bar(*columns: "ProgressColumn") -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    bar = Progress(
        BarColumn(),
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    bar.start()
    return bar
