"""Errors that end a command with a message and an exit status, never with a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path


class KyxError(Exception):
    """A bad call, manifest, template or file. `str()` gives the file, line and cause."""

    exit_status = 2


class CannotWriteError(KyxError):
    """A full disk or a read-only folder. What was there is unharmed."""


class ProverUnavailableError(KyxError):
    """The prover that was asked for is missing or cannot start."""

    exit_status = 3


@dataclass(frozen=True)
class Place:
    path: Path
    line: int | None = None

    def __str__(self) -> str:
        return shown_path(self.path) + (f":{self.line}" if self.line else "")

    def error(self, message: str) -> KyxError:
        return KyxError(f"{self}: {message}")

    def cannot_write(self, cause: OSError) -> CannotWriteError:
        return CannotWriteError(f"{self}: cannot write it: {cause.strerror or cause}")


def shown_path(path: Path) -> str:
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    known = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), known, n=1)
    return f"; did you mean `{known[close[0]]}`?" if close else ""
