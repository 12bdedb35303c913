"""Audits a selection: each check in a worker, with a budget of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from kyx_driver.audit.checks import run_check
from kyx_driver.audit.findings import Audit, Check, Roles, Status
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.project.finding_kinds import FindingKind
from kyx_driver.project.selection import Selection
from kyx_driver.protocol.jobs import Job
from kyx_driver.running import cache
from kyx_driver.running.dispatch import Runner
from kyx_driver.running.pool import Lane


@dataclass(frozen=True)
class Subject:
    job: Job
    roles: Roles
    expected_findings: list[FindingKind]


def subjects(selection: Selection, roles: Mapping[str, str]) -> list[Subject]:
    """`roles` are those named on the command line, which win over the manifest's."""
    from_manifest = [
        Subject(r.job, Roles(**{**dict(r.variant.keys.roles), **roles}), r.variant.keys.findings)
        for r in selection.rendered
    ]
    return from_manifest + [Subject(job, Roles(**roles), []) for job in selection.bare]


def audit(to_audit: list[Subject], runner: Runner) -> list[Audit]:
    def work(lane: Lane, subject: Subject) -> Audit:
        key = cache.cache_key(subject.job, [repr(subject.roles), *cache.checker_identity()])
        if runner.options.cache and not subject.job.fault and (stored := cache.lookup(key, Audit)):
            return replace(
                stored, name=subject.job.name, expected=subject.expected_findings, cached=True
            )
        checks = [_check(lane, subject, kind) for kind in FindingKind]
        result = Audit(subject.job.name, checks, subject.expected_findings)
        if all(map(_worth_keeping, checks)):
            cache.store(key, result)
        return result

    done = {id(subject): result for subject, result in runner.pool.map(work, to_audit)}
    return [replace(done[id(subject)], file=subject.job.source) for subject in to_audit]


def _worth_keeping(check: Check) -> bool:
    """Another run may settle what is undecided, but a mere note is not worth the wait."""
    undecided = check.status is Status.UNDECIDED and not check.kind.is_note
    return not undecided and check.status is not Status.ERROR


def _check(lane: Lane, subject: Subject, kind: FindingKind) -> Check:
    if subject.job.fault:
        return Check(kind, Status.ERROR, subject.job.fault)
    try:
        return lane.builtin.call(subject.job.timeout, run_check, subject.job, subject.roles, kind)
    except WorkerTimeoutError:
        return Check(kind, Status.UNDECIDED, "the budget ran out")
    except WorkerError as error:
        return Check(kind, Status.ERROR, f"the built-in checker broke: {error}")
