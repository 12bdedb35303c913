"""Why an analysis of a control loop gives no answer, and the one place that words it."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any

from kyx_driver.base.diagnostics import Diagnostic, KyxError
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.jobs import Job


class NotApplicableError(Exception):
    """The model lacks what the analysis is about."""


class UndecidedError(Exception):
    """The analysis applies, and could not be settled."""


class RefusalKind(Enum):
    """The reason for a refusal, as far as callers tell reasons apart."""

    NOT_APPLICABLE = auto()
    UNDECIDED = auto()
    OUT_OF_TIME = auto()
    MISTAKE = auto()  # in the archive
    CRASH = auto()


class RefusalError(KyxError):
    """A question about a model has no answer. It can be sent from a worker to the caller."""

    def __init__(self, kind: RefusalKind, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic.message, diagnostic.place)
        self.kind = kind

    def __reduce__(self) -> tuple[Any, ...]:
        return RefusalError, (self.kind, self.diagnostic)


@contextmanager
def refusals(job: Job) -> Iterator[None]:
    """Turns each way in which an analysis of the job can give up into a RefusalError."""
    try:
        yield
    except ArchiveError as error:
        raise RefusalError(RefusalKind.MISTAKE, job.diagnostic(error)) from None
    except NotApplicableError as error:
        raise RefusalError(RefusalKind.NOT_APPLICABLE, Diagnostic(str(error))) from None
    except UndecidedError as error:
        raise _undecided(str(error)) from None
    except UnsupportedError as error:
        raise _undecided(f"the built-in checker does not handle {error}") from None
    except OpenObligationError as error:
        raise _undecided(f"an annotation does not hold: {error}") from None


def _undecided(message: str) -> RefusalError:
    return RefusalError(RefusalKind.UNDECIDED, Diagnostic(message))
