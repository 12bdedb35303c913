"""How jobs are carried out, and how progress is reported meanwhile."""

from dataclasses import dataclass, field

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic
from kyx_driver.proving.verdicts import Backend

BACKEND_CHOICES = ("auto", *map(str, Backend), "both")


@dataclass(frozen=True)
class Options:
    """The choices of the command line that say how jobs run, rather than which."""

    backend: str = "auto"
    jobs: int | None = None
    cache: bool = True
    resident: bool = True
    scheduler: str | None = None
    arithmetic: Arithmetic = field(default_factory=Arithmetic)
    search: bool = True

    def __post_init__(self) -> None:
        if self.backend not in BACKEND_CHOICES:
            raise KyxError(
                f"the back end is one of {', '.join(BACKEND_CHOICES)}, not `{self.backend}`"
            )
        if self.jobs is not None and self.jobs < 1:
            raise KyxError("the number of jobs is at least 1")


class Listener:
    """A receiver of progress that ignores it. Its methods may be called from any thread."""

    def notice(self, message: str) -> None:
        """Takes a message for the user that is no result."""

    def chosen(self, message: str) -> None:
        """Takes the message that says which back end `auto` has chosen."""
        self.notice(message)

    def planned(self, activity: str, count: int) -> None:
        """Takes the name of an activity that starts now, and its number of steps."""

    def advanced(self, news: str = "") -> None:
        """Takes note that a planned step is done. One that the cache answered has no `news`."""

    def close(self) -> None:
        """Takes note that the planned activity is over."""
