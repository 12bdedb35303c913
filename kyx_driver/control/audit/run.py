"""Audits a selection: each check in a worker, with a budget of its own."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.control.audit.checks.catalogue import roles_in, run_check
from kyx_driver.control.audit.findings import Audit, Check, Status
from kyx_driver.control.model.role_names import RolesShown
from kyx_driver.control.model.subject import Subject
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner

T = TypeVar("T")


def audit(to_audit: list[Subject], runner: Runner, notes: bool, strict: bool) -> list[Audit]:
    """Unused assumptions take a proof each, so they are looked for only if someone asks."""

    def work(slot: WorkerSlot, subject: Subject) -> Audit:
        job, expected = subject.job, subject.expected_findings
        wanted = notes or FindingKind.UNUSED_ASSUMPTION in expected
        kinds = [e for e in FindingKind if wanted or e is not FindingKind.UNUSED_ASSUMPTION]
        asked = _Questions(slot, subject, runner.options.cache)
        roles, checks = asked.roles(), [asked.check(kind) for kind in kinds]
        return Audit(job.name, checks, expected, roles, strict, asked.all_cached, job.source)

    longest_first = sorted(to_audit, key=lambda each: -each.job.size)
    runner.listener.planned("Auditing", len(to_audit))
    done = {}
    for subject, result in runner.pool.map(work, longest_first):
        done[id(subject)] = result
        runner.listener.advanced("" if result.cached else f"{result.name}: {result.extent}")
    return [done[id(subject)] for subject in to_audit]


@dataclass
class _Questions:
    """Those about one subject. Each is cached by itself, unless it was cut short or broke."""

    slot: WorkerSlot
    subject: Subject
    uses_cache: bool
    all_cached: bool = True

    def roles(self) -> RolesShown:
        if stored := self._stored("roles", RolesShown):
            return stored
        job = self.subject.job
        with suppress(WorkerError):  # then the checks break too, and say so
            if not job.fault:
                roles = self.slot.builtin.call(job.timeout, roles_in, job, self.subject.roles)
                cache.store(self._key("roles"), roles)
                return roles
        return RolesShown()

    def check(self, kind: FindingKind) -> Check:
        if stored := self._stored(kind, Check):
            return stored
        check = _check(self.slot, self.subject, kind)
        if check.status is not Status.ERROR and not check.cut_short:
            cache.store(self._key(kind), check)
        return check

    def _stored(self, question: str, kind: type[T]) -> T | None:
        is_wanted = self.uses_cache and not self.subject.job.fault
        stored = cache.lookup(self._key(question), kind) if is_wanted else None
        self.all_cached &= stored is not None
        return stored

    def _key(self, question: str) -> str:
        identity = ["audit", question, repr(self.subject.roles), *cache.checker_identity()]
        return cache.cache_key(self.subject.job, identity)


def _check(slot: WorkerSlot, subject: Subject, kind: FindingKind) -> Check:
    if subject.job.fault:
        return Check(kind, Status.ERROR, str(subject.job.fault))
    job, is_expected = subject.job, kind in subject.expected_findings
    try:
        return slot.builtin.call(job.timeout, run_check, job, subject.roles, kind, is_expected)
    except WorkerTimeoutError:
        return Check(kind, Status.UNDECIDED, "the budget ran out", cut_short=True)
    except WorkerError as error:
        return Check(kind, Status.ERROR, f"the built-in checker broke: {error}", cut_short=True)
