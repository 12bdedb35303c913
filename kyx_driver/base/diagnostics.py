"""What is wrong and where, as values, and the errors that end a command with one of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from kyx_driver.dl.errors import ArchiveError


@dataclass(frozen=True)
class Place:
    """A file, with a line and a column where they are known. Both count from 1."""

    path: Path
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        numbers = (str(each) for each in (self.line, self.column) if each)
        return ":".join([shown_path(self.path), *numbers])

    def error(self, message: str) -> "KyxError":
        return KyxError(message, self)

    def cannot_write(self, cause: OSError) -> "CannotWriteError":
        return CannotWriteError(f"cannot write it: {cause.strerror or cause}", self)


@dataclass(frozen=True)
class Diagnostic:
    """Something that is wrong, and its place.

    Its text is made here and nowhere else, since `str(KyxError)` and `Result.detail` promise it.
    """

    message: str
    place: Place | None = None

    @staticmethod
    def in_archive(path: str | Path, error: ArchiveError) -> "Diagnostic":
        """Returns the mistake that the reader has found in the archive at that path."""
        return Diagnostic(error.message, Place(Path(path), error.line, error.column))

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def error(self) -> "KyxError":
        return KyxError(self.message, self.place)


class KyxError(Exception):
    """A bad call, manifest, template or file. `str()` gives the file, line and cause."""

    exit_status = 2

    def __init__(self, message: str = "", place: Place | None = None) -> None:
        self.diagnostic = Diagnostic(message, place)
        super().__init__(str(self.diagnostic))


class CannotWriteError(KyxError):
    """A full disk or a read-only folder. What was there is unharmed."""


class ProverUnavailableError(KyxError):
    """The prover that was asked for is missing or cannot start."""

    exit_status = 3


def shown_path(path: Path) -> str:
    """Returns the path as users see it: from the working folder, if it lies below that."""
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


def listed(names: Iterable[str]) -> str:
    """Returns names as a message lists them: quoted, and in alphabetical order."""
    return ", ".join(f"`{name}`" for name in sorted(names))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Returns the end of a message that offers the closest choice, or nothing."""
    known = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), known, n=1)
    return f"; did you mean `{known[close[0]]}`?" if close else ""
