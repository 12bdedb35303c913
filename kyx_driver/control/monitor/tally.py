"""What the logs have shown of one condition so far. Its size does not grow with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kyx_driver.control.monitor.evaluation.intervals import Array
from kyx_driver.control.monitor.specification.conditions import MonitorCondition

_POINTS = 2048
_MAX_SPELLS = 20


@dataclass(frozen=True)
class FailingRow:
    """A row in which a condition fails."""

    log: Path
    line: int
    time: str | None
    by: float | None  # how much it fails there


@dataclass(frozen=True)
class RowVerdicts:
    """What became of a condition in each row of a block."""

    is_checked: Array
    is_skipped: Array  # it lacks a value
    is_unpaired: Array  # it has no usable row above it
    fails: Array
    is_open: Array  # it was checked, and neither holds nor fails
    margin: Array


class LowerEnvelope:
    """The least value in each of a fixed number of stretches of rows, which double in length."""

    def __init__(self) -> None:
        self.lows = np.full(_POINTS, np.nan)
        self.stride = 1
        self._count = 0

    def _starts(self, rows: int) -> Array:
        """Returns those of so many further rows that are the first of their stretch among them."""
        while self._count + rows > _POINTS * self.stride:
            halved = np.fmin(self.lows[::2], self.lows[1::2])
            self.lows, self.stride = np.concatenate([halved, halved * np.nan]), self.stride * 2
        return np.maximum(np.arange(-(self._count % self.stride), rows, self.stride), 0)

    def add(self, values: Array) -> None:
        """Takes in the values of further rows."""
        starts = self._starts(len(values))
        places = (self._count + starts) // self.stride
        self.lows[places] = np.fmin(self.lows[places], np.fmin.reduceat(values, starts))
        self._count += len(values)


@dataclass(eq=False)
class Tally:
    """The counts of rows for one condition, and the rows that broke it."""

    condition: MonitorCondition
    checked: int = 0
    failed: int = 0
    undefined: int = 0  # of those checked, where it neither holds nor fails
    skipped: int = 0
    unpaired: int = 0
    reads_log: bool = False  # as a condition on fixed parameters does not
    first_undefined: FailingRow | None = None
    spell_count: int = 0
    spells: list[tuple[FailingRow, FailingRow]] = field(default_factory=list)  # first and last rows
    worst: FailingRow | None = None
    margins: LowerEnvelope = field(default_factory=LowerEnvelope)
    _failing_run: int | None = None  # the run whose last checked row failed

    @property
    def has_held(self) -> bool:
        """Whether it was checked in some row, and held in all those."""
        return bool(self.checked) and not (self.failed or self.undefined)

    def add(
        self,
        verdicts: RowVerdicts,
        runs: Array,
        violation: Callable[[int, float | None], FailingRow],
    ) -> None:
        """Counts a block's rows. `runs` numbers each by the log or restart that it belongs to."""
        margin, fails = verdicts.margin, verdicts.fails

        def at(row: int) -> FailingRow:
            return violation(
                row, max(0.0, -float(margin[row])) if np.isfinite(margin[row]) else None
            )

        self.checked += int(np.count_nonzero(verdicts.is_checked))
        self.skipped += int(np.count_nonzero(verdicts.is_skipped))
        self.unpaired += int(np.count_nonzero(verdicts.is_unpaired))
        self.failed += int(np.count_nonzero(fails))
        self.undefined += int(np.count_nonzero(verdicts.is_open))
        self.margins.add(np.where(verdicts.is_checked & np.isfinite(margin), margin, np.nan))
        if self.undefined and self.first_undefined is None:
            self.first_undefined = violation(int(np.argmax(verdicts.is_open)), None)
        if not fails.any():
            self._failing_run = None if verdicts.is_checked.any() else self._failing_run
            return
        rows = np.flatnonzero(verdicts.is_checked)
        self._note_spells(rows, np.where(fails[rows], runs[rows], 0), at)
        depth = np.where(np.isfinite(margin), np.fmin(margin, 0), 0)
        worst = at(int(np.argmin(np.where(fails, depth, np.inf))))
        if self.worst is None or (worst.by or 0) > (self.worst.by or 0):
            self.worst = worst

    def _note_spells(self, rows: Array, failing: Array, at: Callable[[int], FailingRow]) -> None:
        """Notes the stretches of failing rows. A restart ends one, and a skipped row does not.

        `failing` has the number of its run for each row that fails, and 0 for the others.
        """
        starts = np.flatnonzero((failing > 0) & (np.diff(failing, prepend=0) != 0))
        ends = np.flatnonzero((failing > 0) & (np.diff(failing, append=0) != 0))
        if failing[0] == self._failing_run:
            if self.spell_count <= _MAX_SPELLS:
                self.spells[-1] = self.spells[-1][0], at(rows[ends[0]])
            starts, ends = starts[1:], ends[1:]
        room = _MAX_SPELLS - len(self.spells)
        pairs = zip(rows[starts[:room]], rows[ends[:room]], strict=True)
        self.spells += [(at(first), at(last)) for first, last in pairs]
        self.spell_count += len(starts)
        self._failing_run = int(failing[-1]) or None
