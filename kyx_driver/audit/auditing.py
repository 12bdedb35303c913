"""Audits a selection: each check in a worker, with a budget of its own."""

from contextlib import suppress
from dataclasses import replace

from kyx_driver.audit.checks.catalogue import roles_in, run_check
from kyx_driver.audit.findings import Audit, Check, RolesShown, Status
from kyx_driver.audit.subject import Subject
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.project.finding_kinds import FindingKind
from kyx_driver.running import cache
from kyx_driver.running.dispatch import Runner
from kyx_driver.running.pool import Lane


def audit(to_audit: list[Subject], runner: Runner, notes: bool, strict: bool) -> list[Audit]:
    """Unused assumptions take a proof each, so they are looked for only if someone asks."""

    def work(lane: Lane, subject: Subject) -> Audit:
        job, expected = subject.job, subject.expected_findings
        wanted = notes or FindingKind.UNUSED_ASSUMPTION in expected
        kinds = [e for e in FindingKind if wanted or e is not FindingKind.UNUSED_ASSUMPTION]
        key = cache.cache_key(job, [repr(subject.roles), *kinds, *cache.checker_identity()])
        if runner.options.cache and not job.fault and (stored := cache.lookup(key, Audit)):
            result = replace(stored, cached=True)
        else:
            roles = _roles(lane, subject)
            result = Audit("", [_check(lane, subject, kind) for kind in kinds], [], roles)
            if all(each.status is not Status.ERROR for each in result.checks):
                cache.store(key, result)
        return replace(result, name=job.name, expected=expected, strict=strict, file=job.source)

    longest_first = sorted(to_audit, key=lambda each: -each.job.size)
    runner.listener.planned("Auditing", len(to_audit))
    done = {}
    for subject, result in runner.pool.map(work, longest_first):
        done[id(subject)] = result
        runner.listener.advanced("" if result.cached else f"{result.name}: {result.extent}")
    return [done[id(subject)] for subject in to_audit]


def _roles(lane: Lane, subject: Subject) -> RolesShown:
    with suppress(WorkerError):  # then the checks break too, and say so
        if not subject.job.fault:
            return lane.builtin.call(subject.job.timeout, roles_in, subject.job, subject.roles)
    return RolesShown()


def _check(lane: Lane, subject: Subject, kind: FindingKind) -> Check:
    if subject.job.fault:
        return Check(kind, Status.ERROR, subject.job.fault)
    try:
        return lane.builtin.call(subject.job.timeout, run_check, subject.job, subject.roles, kind)
    except WorkerTimeoutError:
        return Check(kind, Status.UNDECIDED, "the budget ran out")
    except WorkerError as error:
        return Check(kind, Status.ERROR, f"the built-in checker broke: {error}")
