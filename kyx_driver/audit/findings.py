"""What an audit says about a model."""

from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.project.finding_kinds import FindingKind


class Status(StrEnum):
    PASSED = "passed"
    FOUND = "found"
    UNDECIDED = "undecided"
    NOT_APPLICABLE = "not-applicable"
    ERROR = "error"


@dataclass(frozen=True)
class Roles:
    """The names of the programs that play each part."""

    env: str = "env"
    ctrl: str = "ctrl"
    plant: str = "plant"


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    message: str
    state: dict[str, str] | None = None


@dataclass(frozen=True)
class Check:
    kind: FindingKind
    status: Status
    reason: str = ""
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class Audit:
    name: str
    checks: list[Check]
    expected: list[FindingKind]
    cached: bool = False
    file: str = ""

    @property
    def findings(self) -> list[Finding]:
        return [finding for check in self.checks for finding in check.findings]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.kind.is_note]

    @property
    def missed(self) -> list[FindingKind]:
        """Expected, and not found."""
        return [kind for kind in self.expected if all(f.kind is not kind for f in self.findings)]

    @property
    def ok(self) -> bool:
        broke = any(check.status is Status.ERROR for check in self.checks)
        unexpected = any(finding.kind not in self.expected for finding in self.failures)
        return not (broke or unexpected or self.missed)
