"""Writes to the terminal: results to stdout, progress and notices to stderr."""

import os
import re
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

import click

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.proving.running.options import Listener
from kyx_driver.reporting.escaping import lines, one_line

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn

_FEW = 12  # steps, of which each gets its line
_LINE_SECONDS = 30.0


def has_colour(stream: TextIO) -> bool:
    """Says whether the stream is a terminal on which colour is welcome."""
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def width(stream: TextIO) -> int | None:
    """Returns the number of columns of a terminal, or None for any other stream."""
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or None
    return None


def say(text: str, stream: TextIO | None = None, verbatim: bool = False) -> None:
    """Writes a text. A reader that has gone away changes neither the work nor its exit status."""
    stream = stream or sys.stdout
    if not verbatim and (columns := width(stream)):
        text = "\n".join(_wrapped(line, columns) for line in text.split("\n"))
    try:
        stream.write(f"{text}\n")
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is sys.stdout:
            raise KyxError(f"cannot write the output: {error.strerror}") from None


def _wrapped(line: str, columns: int) -> str:
    """Returns the line broken between words. A table's row goes on under its last column."""
    if len(click.unstyle(line)) <= columns:
        return line
    cells = re.match(r".*\S  +(?=\S)", line[: columns // 2])
    hanging = cells.end() if cells else len(line) - len(line.lstrip()) + 2
    return textwrap.fill(
        line,
        columns,
        subsequent_indent=" " * min(hanging, columns // 2),
        break_long_words=False,
        break_on_hyphens=False,
    )


def notice(message: str) -> None:
    """Writes a message to stderr."""
    say(lines(message), sys.stderr)


class LiveProgress(Listener):
    """A bar on a terminal. Elsewhere it is a line now and then, so that a log stays short."""

    def __init__(self, names_backend: bool = True) -> None:
        self._names_backend = names_backend
        self._lock = threading.Lock()
        self._done = self._count = 0
        self._next_line = 0.0
        self._bar: Progress | None = None

    def notice(self, message: str) -> None:
        """Writes a message to stderr."""
        with self._lock:
            if self._bar:
                self._bar.stop()
            notice(message)
            if self._bar:
                self._bar.start()

    def chosen(self, message: str) -> None:
        if self._names_backend:
            self.notice(message)

    def planned(self, activity: str, count: int) -> None:
        self.close()
        self._done, self._count = 0, count
        if count and _draws_bars():
            from rich.progress import MofNCompleteColumn, TextColumn, TimeElapsedColumn

            news = TextColumn("{task.fields[news]}", markup=False)
            self._bar = _bar(activity, MofNCompleteColumn(), TimeElapsedColumn(), news)
            self._bar.add_task("", total=count, news="")

    def advanced(self, news: str = "") -> None:
        self._done += 1
        if self._bar:
            self._bar.update(self._bar.task_ids[0], advance=1, news=one_line(news))
        elif news and (self._count <= _FEW or time.monotonic() >= self._next_line):
            self._next_line = time.monotonic() + _LINE_SECONDS
            self.notice(f"[{self._done}/{self._count}] {one_line(news)}")
        if self._done == self._count:
            self.close()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


@contextmanager
def bytes_bar(activity: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yields a function that shows how many of how many bytes are done."""
    from rich.progress import DownloadColumn, TransferSpeedColumn

    bar = _bar(activity, DownloadColumn(), TransferSpeedColumn())
    task = bar.add_task("", total=None)
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        bar.stop()


def _draws_bars() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _bar(activity: str, *columns: "ProgressColumn") -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True, markup=False, highlight=False)
    bar = Progress(
        activity,
        BarColumn(bar_width=16),
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not _draws_bars(),
    )
    bar.start()
    return bar
