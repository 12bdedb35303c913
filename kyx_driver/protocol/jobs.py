"""What goes into a back end."""

from dataclasses import dataclass
from typing import Protocol

from kyx_driver.archives.outline import Excerpt
from kyx_driver.dl.replay import Witness
from kyx_driver.protocol.verdicts import Outcome, Verdict

DEFAULT_TIMEOUT = 60.0
MAX_TIMEOUT = 1_000_000.0
AUTO = "auto"  # in place of an invariant: search for one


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


class Checker(Protocol):
    """A back end, as the pool sees it. One thread uses it at a time."""

    def check(self, job: Job) -> Outcome: ...
