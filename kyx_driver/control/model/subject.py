"""A claim with the roles that were named for it, as every analysis takes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.worker import WorkerError
from kyx_driver.control.model.role_names import Roles
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.selection import Selection
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot

T = TypeVar("T")


@dataclass(frozen=True)
class Subject:
    job: Job
    roles: Roles
    expected_findings: list[FindingKind]

    def ask(self, slot: WorkerSlot, question: Callable[[Job, Roles], T | str]) -> T | str:
        """In the lane's worker. A string says why there is no answer."""
        job = self.job
        try:
            if job.fault:
                return str(job.fault)
            return slot.builtin.call(job.timeout, question, job, self.roles)
        except WorkerError as error:
            return f"the built-in checker broke: {error}"


def subjects(selection: Selection, roles: Mapping[str, str]) -> list[Subject]:
    """`roles` are those named on the command line, which win over the manifest's."""
    from_manifest = [
        Subject(r.job, Roles(**{**dict(r.variant.keys.roles), **roles}), r.variant.keys.findings)
        for r in selection.rendered
    ]
    return from_manifest + [Subject(job, Roles(**roles), []) for job in selection.bare]


def only_subject(target: str, selection: Selection, roles: Mapping[str, str]) -> Subject:
    if len(selection.jobs) != 1:
        selection.raise_mistakes()
        raise KyxError(f"`{target}` stands for {len(selection.jobs)} claims; name one")
    return subjects(selection, roles)[0]
