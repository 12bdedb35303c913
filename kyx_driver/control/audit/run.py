"""Audits a selection: each check in a worker, with a budget of its own."""

from dataclasses import dataclass
from typing import TypeVar

from kyx_driver.control.audit.checks.catalogue import roles_in, run_check, run_check_on_cpu_time
from kyx_driver.control.audit.findings import STATUS_OF_REFUSAL, Audit, CheckResult, Status
from kyx_driver.control.model.errors import RefusalError, RefusalKind
from kyx_driver.control.model.role_names import RoleSummary
from kyx_driver.control.model.subject import Subject
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner

T = TypeVar("T")
_CUT_SHORT = (RefusalKind.OUT_OF_TIME, RefusalKind.CRASH)
_CPU_MARGIN = 2  # since a busy processor also does less in a second of CPU time


def audit(to_audit: list[Subject], runner: Runner, notes: bool, strict: bool) -> list[Audit]:
    """Returns an audit of each subject, in the order given.

    Unused assumptions take a proof each, so they are looked for only with `notes`, or if expected.
    """

    def work(slot: WorkerSlot, index: int) -> Audit:
        subject = to_audit[index]
        job, expected = subject.job, subject.expected_findings
        wanted = notes or FindingKind.UNUSED_ASSUMPTION in expected
        kinds = [e for e in FindingKind if wanted or e is not FindingKind.UNUSED_ASSUMPTION]
        asked = _Questions(slot, subject, runner.options.cache)
        roles, checks = asked.roles(), [asked.check(kind) for kind in kinds]
        return Audit(job.name, checks, expected, roles, strict, asked.all_cached, job.source)

    longest_first = sorted(range(len(to_audit)), key=lambda index: -to_audit[index].job.size)
    runner.listener.planned("Auditing", len(to_audit))
    done = {}
    for index, result in runner.pool.map(work, longest_first):
        done[index] = result
        runner.listener.advanced("" if result.cached else f"{result.name}: {result.extent}")
    return [done[index] for index in sorted(done)]


@dataclass
class _Questions:
    """Asks the questions about one subject. Each answer is cached, unless cut short or broken."""

    slot: WorkerSlot
    subject: Subject
    uses_cache: bool
    all_cached: bool = True

    def roles(self) -> RoleSummary:
        if stored := self._stored("roles", RoleSummary):
            return stored
        try:
            roles = self.subject.ask(self.slot, roles_in)
        except RefusalError as refusal:  # the checks are refused too, and say why
            if refusal.kind in _CUT_SHORT or self.subject.job.fault:
                return RoleSummary()
            roles = RoleSummary()
        cache.store(self._key("roles"), roles)
        return roles

    def check(self, kind: FindingKind) -> CheckResult:
        if stored := self._stored(kind, CheckResult):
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


def _check(slot: WorkerSlot, subject: Subject, kind: FindingKind) -> CheckResult:
    try:
        return subject.ask(slot, run_check, kind, kind in subject.expected_findings)
    except RefusalError as refusal:
        return _refused(kind, refusal)


def check_as_if_idle(slot: WorkerSlot, subject: Subject, kind: FindingKind) -> CheckResult:
    """Returns the result of a check that has done at least the work that an idle machine would.

    If it is still cut short, then load or a crash kept it from that work.
    """
    seconds = _CPU_MARGIN * max(subject.job.timeout, DEFAULT_TIMEOUT)
    try:
        return subject.with_wall_time_for(seconds).ask(slot, run_check_on_cpu_time, kind, seconds)
    except RefusalError as refusal:
        return _refused(kind, refusal)


def _refused(kind: FindingKind, refusal: RefusalError) -> CheckResult:
    status = STATUS_OF_REFUSAL[refusal.kind]
    return CheckResult(kind, status, str(refusal), cut_short=refusal.kind in _CUT_SHORT)
