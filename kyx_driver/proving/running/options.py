"""How a run is carried out, and how it reports while it goes."""

from dataclasses import dataclass, field

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic
from kyx_driver.proving.verdicts import Backend

BACKEND_CHOICES = ("auto", *map(str, Backend), "both")


@dataclass(frozen=True)
class Options:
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
    """Hears nothing by default. Its methods may be called from any thread."""

    def notice(self, message: str) -> None: ...

    def planned(self, activity: str, count: int) -> None: ...

    def advanced(self, news: str = "") -> None:
        """One of the planned steps is done. One that the cache answered is no news."""

    def close(self) -> None:
        """Whatever was planned is over."""
