"""What goes into a back end, and what comes out."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from kyx_driver.base.counterexample import Counterexample
from kyx_driver.dl.outline import Excerpt
from kyx_driver.dl.replay import Witness

DEFAULT_TIMEOUT = 60.0
MAX_TIMEOUT = 1_000_000.0
AUTO = "auto"  # in place of an invariant: search for one


class Verdict(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNPROVED = "unproved"
    TIMEOUT = "timeout"
    UNSUPPORTED = "unsupported"
    ERROR = "error"


class Backend(StrEnum):
    KEYMAERAX = "keymaerax"
    BUILTIN = "builtin"

    @property
    def full_name(self) -> str:
        return "KeYmaera X" if self is Backend.KEYMAERAX else "the built-in checker"


EXPECTABLE = (Verdict.PROVED, Verdict.REFUTED, Verdict.UNPROVED)


def meets(verdict: Verdict, expected: Verdict) -> bool:
    return verdict is expected or (verdict, expected) == (Verdict.REFUTED, Verdict.UNPROVED)


@dataclass(frozen=True)
class Job:
    """One claim to check. It holds all it needs, so it can run on another machine."""

    name: str
    excerpt: Excerpt
    source: str = ""  # the file that the excerpt's lines refer to
    expected: Verdict = Verdict.PROVED
    timeout: float = DEFAULT_TIMEOUT
    invariant: str | None = None  # a formula or AUTO, used in place of the archive's own proof
    witness: Witness | None = None
    fault: str | None = None  # why it cannot run at all

    def locate(self, line: int, column: int, message: str) -> str:
        """A message about a position in the excerpt."""
        return f"{self.source}:{self.excerpt.source_line(line)}:{column}: {message}"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""
    counterexample: Counterexample | None = None
    invariant: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    unreadable: bool = False  # KeYmaera X could not parse the archive
    position: tuple[int, int] | None = None  # of a parse error, in the job's excerpt
    transcript: str = ""


class Checker(Protocol):
    """A back end, as the pool sees it. One thread uses it at a time."""

    def check(self, job: Job) -> Outcome: ...


@dataclass(frozen=True, kw_only=True)
class Result:
    """One back end's verdict on one claim."""

    name: str
    expected: Verdict
    verdict: Verdict
    backend: Backend
    seconds: float
    cached: bool = False
    counterexample: Counterexample | None = None
    invariant: str | None = None  # the one that the search found, if it searched
    detail: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    log: str | None = None

    @property
    def ok(self) -> bool:
        return meets(self.verdict, self.expected)
