"""What logs have shown of a model."""

from dataclasses import dataclass
from pathlib import Path

from kyx_driver.control.monitor.reading.omissions import Omission, line_count
from kyx_driver.control.monitor.specification.conditions import MonitorCondition, MonitorKind
from kyx_driver.control.monitor.tally import LowerEnvelope, Tally


@dataclass(frozen=True)
class MonitorReport:
    """The outcome of each check on some logs, and each line that was left out."""

    name: str
    logs: dict[Path, int]  # with the number of rows in each
    sources: dict[str, str]  # of the model's variables
    tolerances: dict[str, str]
    unused_tolerances: list[str]
    is_strict: bool
    tallies: list[Tally]  # of the checks that were made in some row
    not_made: list[tuple[MonitorCondition, str]]  # in some log or in all, with why
    skipped_rows: list[Omission]  # which at least one check had to skip
    has_damaged_rows: bool  # skipped for what they hold, and not for an empty cell
    passed_over: list[Omission]  # the lines that are no rows
    time_column: str | None  # None also if the times are not in order
    times: LowerEnvelope

    @property
    def rows(self) -> int:
        """The number of data rows in all logs."""
        return sum(self.logs.values())

    @property
    def skipped(self) -> int:
        """The number of rows that at least one check had to skip."""
        return line_count(self.skipped_rows)

    def fails_run(self, tally: Tally) -> bool:
        """Says whether a check makes the run fail. A controller that steps in does its job."""
        kind = tally.condition.kind
        counts = self.is_strict if kind.is_about_cycles else kind is not MonitorKind.CONTROLLER
        return counts and not tally.has_held

    @property
    def ok(self) -> bool:
        """Whether no check that was made fails the run, and no damaged row does."""
        fails_for_damage = self.is_strict and self.has_damaged_rows
        return not (fails_for_damage or any(map(self.fails_run, self.tallies)))
