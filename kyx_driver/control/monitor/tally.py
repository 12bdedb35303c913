"""What a log has shown of one check so far. Its size does not grow with the log."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kyx_driver.control.monitor.columns import column_of
from kyx_driver.control.monitor.conditions import Expectation
from kyx_driver.control.monitor.intervals import Array, Ball, truths
from kyx_driver.control.monitor.log import Block
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.tree import variables

_POINTS = 2048
_MAX_SPELLS = 20


@dataclass(frozen=True)
class Row:
    line: int
    time: str | None
    by: float | None  # how much the check fails there


class Envelope:
    """The least value in each of a fixed number of stretches of rows, which double in length."""

    def __init__(self) -> None:
        self.lows = np.full(_POINTS, np.nan)
        self.stride = 1
        self._count = 0

    def starts(self, rows: int) -> Array:
        """Those of so many further rows that are the first of their stretch among them."""
        while self._count + rows > _POINTS * self.stride:
            halved = np.fmin(self.lows[::2], self.lows[1::2])
            self.lows, self.stride = np.concatenate([halved, halved * np.nan]), self.stride * 2
        return np.union1d([0], np.arange(-self._count % self.stride, rows, self.stride))

    def add(self, values: Array) -> None:
        starts = self.starts(len(values))
        places = (self._count + starts) // self.stride
        self.lows[places] = np.fmin(self.lows[places], np.fmin.reduceat(values, starts))
        self._count += len(values)


@dataclass(eq=False)
class Tally:
    expectation: Expectation
    formula: s.Formula  # over columns
    checked: int = 0
    failed: int = 0
    undefined: int = 0  # of those checked, where it depends on a division by zero
    skipped: int = 0
    spell_count: int = 0
    spells: list[tuple[Row, Row]] = field(default_factory=list)  # the first and last failing row
    worst: Row | None = None
    margins: Envelope = field(default_factory=Envelope)

    def __post_init__(self) -> None:
        self.symbols = sorted(variables(self.formula))
        self._was_failing = False

    def add(
        self, block: Block, columns: dict[str, Ball], time: Callable[[int], str | None]
    ) -> Array:
        """Returns the rows that it had to skip."""
        count = len(block.lines)
        is_due = np.ones(count, bool)
        if self.expectation.only_at_start:
            is_due[0 if self.checked + self.skipped else 1 :] = False
        is_whole = is_due.copy()
        for symbol in self.symbols:
            is_whole &= ~np.isnan(columns[symbol].middle)
        sure, fails, margin = (np.broadcast_to(e, count) for e in truths(self.formula, columns))
        fails = fails & is_whole
        self._settle(block, np.flatnonzero(is_whole & ~sure & ~fails), fails)
        self.checked += int(is_whole.sum())
        self.skipped += int((is_due & ~is_whole).sum())
        self.failed += int(fails.sum())
        self.margins.add(np.where(is_whole & np.isfinite(margin), margin, np.nan))

        def row(index: int) -> Row:
            by = max(0.0, -float(margin[index])) if np.isfinite(margin[index]) else None
            return Row(block.lines[index], time(index), by)

        self._note_spells(np.flatnonzero(is_whole), fails[is_whole], row)
        if fails.any():
            worst = row(int(np.argmin(np.where(fails, np.nan_to_num(np.fmin(margin, 0)), np.inf))))
            if self.worst is None or (worst.by or 0) > (self.worst.by or 0):
                self.worst = worst
        return is_due & ~is_whole

    def _settle(self, block: Block, close: Array, fails: Array) -> None:
        """In exact arithmetic on the digits in the log. Rows that repeat are worked out once."""
        columns, known = [column_of(each) for each in self.symbols], dict[Any, bool | None]()
        for index in close.tolist():
            cells = tuple(map(block.cells(index).__getitem__, columns))
            if cells not in known:
                state = {each: block.exact(index, column_of(each)) for each in self.symbols}
                known[cells] = holds(self.formula, state)
            if known[cells] is None:
                self.undefined += 1
            elif not known[cells]:
                fails[index] = True

    def _note_spells(self, indices: Array, fails: Array, row: Callable[[int], Row]) -> None:
        """A skipped row does not end one."""
        if not len(fails):
            return
        edges = np.flatnonzero(np.diff(fails, prepend=False, append=False))
        goes_on = bool(self._was_failing and fails[0])
        for number, (start, end) in enumerate(edges.reshape(-1, 2)[: _MAX_SPELLS + 1]):
            if goes_on and not number and self.spell_count <= _MAX_SPELLS:
                self.spells[-1] = self.spells[-1][0], row(indices[end - 1])
            elif len(self.spells) < _MAX_SPELLS:
                self.spells.append((row(indices[start]), row(indices[end - 1])))
        self.spell_count += len(edges) // 2 - goes_on
        self._was_failing = bool(fails[-1])
