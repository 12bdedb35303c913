"""What a session returns. These are a promise to users, so they are small and hold plain values."""

from dataclasses import dataclass
from pathlib import Path

from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.proving.verdicts import Backend, Result


@dataclass(frozen=True)
class Finding:
    """A reason to doubt that a proof means what it seems to."""

    kind: str
    message: str
    state: dict[str, str] | None  # one that shows it, exact unless the message says otherwise
    counterexample: Counterexample | None = None  # once what the proof relies on is taken away
    confirmed: bool | None = None  # by that run, for the kinds that look for one


@dataclass(frozen=True)
class AuditResult:
    """The audit of one claim."""

    name: str
    ok: bool
    findings: list[Finding]
    unchecked: dict[str, str]  # the kinds that were not ruled out, each with why


@dataclass(frozen=True)
class ComparisonResult:
    """How two controllers stand to each other."""

    names: tuple[str, str]
    relation: str  # ordered, equivalent, incomparable or undecided
    wider: str | None  # if they are ordered, the one that accepts in more states
    assuming: str
    results: list[Result]  # the verdicts on both directions


@dataclass(frozen=True)
class Mutant:
    """A small mistake in a model, and what became of it."""

    change: str
    place: str
    outcome: str  # killed, survived, equivalent or undecided
    backend: Backend


@dataclass(frozen=True)
class MutationResult:
    """The mutants of one claim."""

    name: str
    ok: bool
    mutants: list[Mutant]
    not_mutated: str | None  # why it has none


@dataclass(frozen=True)
class Simulation:
    """One run of a model, in floats. It proves nothing."""

    name: str
    times: list[float]
    values: dict[str, list[float]]  # at each of the times, and NaN while a variable has none
    violation: float | None  # the first time at which the guarantee fails
    exact: bool  # whether it was worked out in exact arithmetic


@dataclass(frozen=True)
class Shield:
    """The code that enforces a proved controller, and its certificate."""

    files: dict[str, str]  # the text of each, by its name
    remarks: list[str]  # who vouches for it, and what it assumes


@dataclass(frozen=True)
class LogCheck:
    """One condition of a model, checked in the rows of a log."""

    kind: str
    formula: str
    failed: int
    checked: int
    held: bool  # false also where a row could not be decided


@dataclass(frozen=True)
class MonitorResult:
    """What logs have shown of a model."""

    ok: bool
    rows: int
    skipped: int
    checks: list[LogCheck]
    not_made: list[str]  # each check that could not be made, with why
    skipped_rows: list[str]  # the lines of the rows that some check skipped, with why


@dataclass(frozen=True)
class Report:
    """The page for a safety case."""

    ok: bool
    html: str


@dataclass(frozen=True)
class UpgradeResult:
    """One file, as a stock KeYmaera X 5.1.2 needs it."""

    path: Path
    text: str | None  # None if it cannot be upgraded
    changes: list[str]
    problems: list[str]  # why it cannot be upgraded, or why 5.1.2 will still not read it
