"""What an audit says about a model."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.control.model.errors import RefusalKind
from kyx_driver.control.model.role_names import RoleSummary
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.project.manifest.finding_kinds import FindingKind


class Status(StrEnum):
    """How one check ended."""

    PASSED = "passed"
    FOUND = "found"
    UNDECIDED = "undecided"
    NOT_APPLICABLE = "not-applicable"
    ERROR = "error"


STATUS_OF_REFUSAL = {
    RefusalKind.NOT_APPLICABLE: Status.NOT_APPLICABLE,
    RefusalKind.UNDECIDED: Status.UNDECIDED,
    RefusalKind.OUT_OF_TIME: Status.UNDECIDED,
    RefusalKind.MISTAKE: Status.ERROR,
    RefusalKind.CRASH: Status.ERROR,
}


class Extent(StrEnum):
    """How many of an audit's checks came to a result."""

    FULL = "audited"
    PARTIAL = "partly audited"
    NONE = "not audited"


@dataclass(frozen=True)
class Finding:
    """A flaw or a note, with a state or a run that shows it where there is one."""

    kind: FindingKind
    message: str
    state: dict[str, str] | None = None
    counterexample: Counterexample | None = None  # once what the proof relies on is taken away
    confirmed: bool | None = None  # by that run, for the kinds that look for one


@dataclass(frozen=True)
class Remark:
    """Why a check that found nothing let something pass."""

    text: str


Found = Iterator[Finding | Remark]  # what a check yields


@dataclass(frozen=True)
class CheckResult:
    """The result of looking for one kind of finding in one claim."""

    kind: FindingKind
    status: Status
    reason: str = ""
    findings: list[Finding] = field(default_factory=list)
    cut_short: bool = False  # by a limit or a crash, so another run might say something else


@dataclass(frozen=True)
class Audit:
    """The results of all checks on one claim."""

    name: str
    checks: list[CheckResult]
    expected: list[FindingKind]
    roles: RoleSummary = field(default_factory=RoleSummary)
    strict: bool = False  # warnings fail it too
    cached: bool = False
    file: str = ""

    @property
    def findings(self) -> list[Finding]:
        """The findings of all checks."""
        return [finding for check in self.checks for finding in check.findings]

    def has(self, kind: FindingKind) -> bool:
        """Says whether there is a finding of this kind."""
        return any(finding.kind is kind for finding in self.findings)

    @property
    def flaws(self) -> list[Finding]:
        """The findings that are more than notes."""
        return [finding for finding in self.findings if not finding.kind.is_note]

    @property
    def gaps(self) -> list[CheckResult]:
        """The checks that apply and were not made to the end, and so rule nothing out."""
        return self._ending(Status.UNDECIDED, Status.ERROR)

    @property
    def unchecked(self) -> list[CheckResult]:
        """The gaps, and the checks that do not apply."""
        return self._ending(Status.UNDECIDED, Status.ERROR, Status.NOT_APPLICABLE)

    def _ending(self, *statuses: Status) -> list[CheckResult]:
        return [each for each in self.checks if not each.kind.is_note and each.status in statuses]

    @property
    def extent(self) -> Extent:
        """Whether all, some or none of the checks that apply came to a result."""
        made = self._ending(Status.PASSED, Status.FOUND)
        return Extent.FULL if not self.gaps else Extent.PARTIAL if made else Extent.NONE

    @property
    def obsolete(self) -> list[FindingKind]:
        """The expected findings that are now cleared by a proof, or excused as a sensor's.

        Released manifests had to list them, and must still pass.
        """
        return [
            each.kind
            for each in self.checks
            if each.kind is FindingKind.EXPLOITS_ENVIRONMENT and each.kind in self.expected
            if each.status is Status.PASSED and each.reason
        ]

    @property
    def missed(self) -> list[FindingKind]:
        """The kinds that were expected and not found."""
        return [kind for kind in self.expected if not self.has(kind) and kind not in self.obsolete]

    @property
    def ok(self) -> bool:
        """Whether no check broke, and the findings are those that were expected."""
        broke = any(check.status is Status.ERROR for check in self.checks)
        unexpected = {each.kind for each in self.flaws}.difference(self.expected)
        fails = any(self.strict or not kind.is_warning for kind in unexpected)
        return not (broke or fails or self.missed)
