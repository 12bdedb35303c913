"""What an audit says about a model."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.control.model.errors import RefusalKind
from kyx_driver.control.model.role_names import RoleSummary
from kyx_driver.project.manifest.finding_kinds import FindingKind

Found = Iterator[tuple[str, dict[str, str] | None]]  # what a check yields: a message and a state


class Status(StrEnum):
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
    FULL = "audited"
    PARTIAL = "partly audited"
    NONE = "not audited"


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    message: str
    state: dict[str, str] | None = None


@dataclass(frozen=True)
class CheckResult:
    kind: FindingKind
    status: Status
    reason: str = ""
    findings: list[Finding] = field(default_factory=list)
    cut_short: bool = False  # by a limit or a crash, so another run might say something else


@dataclass(frozen=True)
class Audit:
    name: str
    checks: list[CheckResult]
    expected: list[FindingKind]
    roles: RoleSummary = field(default_factory=RoleSummary)
    strict: bool = False  # warnings fail it too
    cached: bool = False
    file: str = ""

    @property
    def findings(self) -> list[Finding]:
        return [finding for check in self.checks for finding in check.findings]

    def has(self, kind: FindingKind) -> bool:
        return any(finding.kind is kind for finding in self.findings)

    @property
    def flaws(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.kind.is_note]

    @property
    def gaps(self) -> list[CheckResult]:
        """Those that were not made, or not to the end. They rule nothing out."""
        return [
            each
            for each in self.checks
            if not each.kind.is_note and each.status not in (Status.PASSED, Status.FOUND)
        ]

    @property
    def extent(self) -> Extent:
        made = [each for each in self.checks if not each.kind.is_note and each not in self.gaps]
        return Extent.FULL if not self.gaps else Extent.PARTIAL if made else Extent.NONE

    @property
    def obsolete(self) -> list[FindingKind]:
        """Released manifests had to expect this of a sensor or a request, and must still pass."""
        return [
            each.kind
            for each in self.checks
            if each.kind is FindingKind.EXPLOITS_ENVIRONMENT and each.kind in self.expected
            if each.status is Status.PASSED and each.reason
        ]

    @property
    def missed(self) -> list[FindingKind]:
        """Expected, and not found."""
        return [kind for kind in self.expected if not self.has(kind) and kind not in self.obsolete]

    @property
    def ok(self) -> bool:
        broke = any(check.status is Status.ERROR for check in self.checks)
        unexpected = {each.kind for each in self.flaws}.difference(self.expected)
        fails = any(self.strict or not kind.is_warning for kind in unexpected)
        return not (broke or fails or self.missed)
