"""A claim with the roles that were named for it, as every analysis takes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

from kyx_driver.base.diagnostics import Diagnostic, KyxError
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.control.model.errors import RefusalError, RefusalKind, refusals
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.selection import Selection
from kyx_driver.proving.budgets import WALL_PER_CPU_SECOND
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot

T = TypeVar("T")
P = ParamSpec("P")


@dataclass(frozen=True)
class Subject:
    """A job to analyse, with the names of its roles and the findings that its manifest expects."""

    job: Job
    roles: RoleNames
    expected_findings: list[FindingKind]

    def with_wall_time_for(self, cpu_seconds: float) -> "Subject":
        """Returns the subject with the timeout that `Deadline.on_cpu` needs."""
        return replace(self, job=replace(self.job, timeout=WALL_PER_CPU_SECOND * cpu_seconds))

    def ask(
        self,
        slot: WorkerSlot,
        question: Callable[Concatenate[Job, RoleNames, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Returns the answer of `question(job, roles, ...)`, which runs in the slot's worker.

        Raises RefusalError if there is none, also if the budget runs out or the worker breaks.
        """
        job = self.job
        if job.fault:
            raise RefusalError(RefusalKind.MISTAKE, job.fault)
        asked = partial(question, job, self.roles, *args, **kwargs)
        try:
            reply: T | RefusalError = slot.builtin.call(job.timeout, _reply, job, asked)
        except WorkerTimeoutError:
            raise RefusalError(RefusalKind.OUT_OF_TIME, Diagnostic("the budget ran out")) from None
        except WorkerError as error:
            broke = Diagnostic(f"the built-in checker broke: {error}")
            raise RefusalError(RefusalKind.CRASH, broke) from None
        if isinstance(reply, RefusalError):
            raise reply
        return reply


def _reply(job: Job, question: Callable[[], T]) -> T | RefusalError:
    """Returns a refusal as a value, since a worker is ended if its function raises."""
    try:
        with refusals(job):
            return question()
    except RefusalError as refusal:
        return refusal


def subjects(selection: Selection, roles: Mapping[str, str]) -> list[Subject]:
    """Returns a subject for each job. `roles` from the command line win over a manifest's."""
    from_manifest = [
        Subject(
            r.job, RoleNames(**{**dict(r.variant.keys.roles), **roles}), r.variant.keys.findings
        )
        for r in selection.rendered
    ]
    return from_manifest + [Subject(job, RoleNames(**roles), []) for job in selection.file_jobs]


def only_subject(target: str, selection: Selection, roles: Mapping[str, str]) -> Subject:
    """Returns the one subject that a target stands for, or raises KyxError."""
    if len(selection.jobs) != 1:
        selection.raise_input_errors()
        raise KyxError(f"`{target}` stands for {len(selection.jobs)} claims; name one")
    return subjects(selection, roles)[0]
