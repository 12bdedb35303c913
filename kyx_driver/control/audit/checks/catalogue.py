"""Runs one check on one claim. This runs in a worker."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kyx_driver.control.audit.checks import (
    between_samples,
    domains,
    environment,
    reach,
    reliance,
    time_stops,
    zero_divisors,
)
from kyx_driver.control.audit.findings import STATUS_OF_REFUSAL, CheckResult, Finding, Found, Status
from kyx_driver.control.model.control_model import ControlModel, model_of
from kyx_driver.control.model.errors import (
    NotApplicableError,
    RefusalError,
    UndecidedError,
    refusals,
)
from kyx_driver.control.model.role_names import RoleNames, RoleSummary
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.tree import contains, walk
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import Deadline, in_rounds
from kyx_driver.proving.jobs import Job

_CHECKS: dict[FindingKind, Callable[[ControlModel], Found]] = {
    FindingKind.VACUOUS: reach.vacuous,
    FindingKind.BLOCKED: reach.blocked,
    FindingKind.DEAD_BRANCH: reach.dead_branches,
    FindingKind.ZERO_DIVISOR: zero_divisors.zero_divisors,
    FindingKind.EXPLOITS_ENVIRONMENT: environment.exploits_environment,
    FindingKind.UNCHALLENGED: reliance.unchallenged,
    FindingKind.TIME_STOPS: time_stops.time_stops,
    FindingKind.BETWEEN_SAMPLES: between_samples.between_samples,
    FindingKind.SAFE_BY_DOMAIN: domains.safe_by_domain,
    FindingKind.SINGLE_CYCLE: reach.single_cycle,
    FindingKind.UNUSED_ASSUMPTION: reliance.unused_assumptions,
}
_NEED_NO_STATE = (FindingKind.VACUOUS, FindingKind.SINGLE_CYCLE)


def roles_in(job: Job, roles: RoleNames) -> RoleSummary:
    """Returns the roles of a job's cycle as text."""
    return model_of(job, roles).roles.summary()


def run_check(
    job: Job, roles: RoleNames, kind: FindingKind, is_expected: bool = False
) -> CheckResult:
    """Returns the result of one check, which gets longer limits if the usual ones cut it short."""

    def is_final(check: CheckResult) -> bool:
        """Says whether to stop. A note or an expected finding is not worth a second round."""
        return kind.is_note or (is_expected and bool(check.findings)) or not check.cut_short

    return in_rounds(job.timeout, partial(_check, job, roles, kind), is_final).value


def run_check_on_cpu_time(
    job: Job, roles: RoleNames, kind: FindingKind, seconds: float
) -> CheckResult:
    """Returns the result of one check within so much CPU time, which load does not change.

    It counts as cut short only if the wall clock ended it first.
    """
    deadline = Deadline.on_cpu(seconds)
    check = _check(job, roles, kind, deadline)
    return replace(check, cut_short=not deadline.wall_left)


def _check(job: Job, roles: RoleNames, kind: FindingKind, deadline: Deadline) -> CheckResult:
    findings: list[Finding] = []
    status, reason, model = Status.PASSED, "", None
    try:
        with refusals(job):
            model = model_of(job, roles, deadline)
            if kind not in _NEED_NO_STATE and not reach.can_start(model):
                raise NotApplicableError("the assumptions cannot hold")
            for each in _found(model, kind):
                if isinstance(each, Finding):
                    findings.append(each)
                else:
                    reason = f"{reason}; {each.text}" if reason else each.text
    except RefusalError as refusal:
        status, reason = STATUS_OF_REFUSAL[refusal.kind], str(refusal)
    status = Status.FOUND if findings else status
    # A check passes only on answers, but those may be about an invariant that more time changes.
    is_settled = status is Status.PASSED and not (model and "invariant" in model.doubted)
    return CheckResult(kind, status, reason, findings, deadline.cut_short and not is_settled)


def _found(model: ControlModel, kind: FindingKind) -> Found:
    """Yields what a check finds. It is undecided if it may only seem not to apply."""
    try:
        yield from _CHECKS[kind](model)
    except NotApplicableError as error:
        if cycle_of(model.formula) is None:
            may_apply = any(isinstance(e, s.Modal) and e.box for e in walk(model.formula))
        else:
            may_apply = kind is FindingKind.UNCHALLENGED and _may_have_unseen_controller(model)
        if may_apply:
            raise UndecidedError(str(error)) from None
        raise


def _may_have_unseen_controller(model: ControlModel) -> bool:
    """Says whether the roles are in doubt, and some test might be a controller's."""
    return bool(model.roles.doubts) and contains(model.body, s.Test)
