"""The record of all lines of the logs that were not checked in full, and why."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ranges = NDArray[np.int64]  # in each row, the first and the last of some consecutive lines


@dataclass(frozen=True)
class Omission:
    """The lines of one log that were left out for one reason."""

    log: Path
    reason: str
    example: str  # the first cell that had this fault, if it is about a cell
    ranges: list[tuple[int, int]]

    @property
    def count(self) -> int:
        """The number of its lines."""
        return sum(last - first + 1 for first, last in self.ranges)


@dataclass
class _Entry:
    example: str
    by_check: dict[Hashable, list[Ranges]] = field(default_factory=dict)


class Omissions:
    """A growing record of lines that were left out, by all checks or by some."""

    def __init__(self) -> None:
        self._entries: dict[tuple[Path, str], _Entry] = {}

    def add(
        self, log: Path, reason: str, lines: ArrayLike, example: str = "", check: Hashable = None
    ) -> None:
        """Records lines, in order, that one check left out, or all if none is named."""
        numbers = np.asarray(lines, np.int64)
        if len(numbers):
            entry = self._entries.setdefault((log, reason), _Entry(example))
            ranges = _joined(numbers, numbers)
            entry.by_check.setdefault(check, []).append(ranges)

    def listed(self, counts: Callable[[Path, Hashable], bool] = lambda *_: True) -> list[Omission]:
        """Returns what all checks left out, and what those did for which `counts(log, check)`."""
        found = []
        for (log, reason), entry in self._entries.items():
            kept = [check for check in entry.by_check if check is None or counts(log, check)]
            if parts := [part for check in kept for part in entry.by_check[check]]:
                ranges = [(first, last) for first, last in _merged(np.vstack(parts)).tolist()]
                found.append(Omission(log, reason, entry.example, ranges))
        return found


def line_count(omissions: Iterable[Omission]) -> int:
    """Returns how many lines the omissions cover. A line with several reasons counts once."""
    by_log: dict[Path, list[tuple[int, int]]] = {}
    for omission in omissions:
        by_log.setdefault(omission.log, []).extend(omission.ranges)
    merged = (_merged(np.array(ranges)) for ranges in by_log.values())
    return sum(int((ranges[:, 1] - ranges[:, 0] + 1).sum()) for ranges in merged)


def _merged(ranges: Ranges) -> Ranges:
    ranges = ranges[np.argsort(ranges[:, 0], kind="stable")]
    return _joined(ranges[:, 0], np.maximum.accumulate(ranges[:, 1]))


def _joined(firsts: NDArray[np.int64], lasts: NDArray[np.int64]) -> Ranges:
    """Returns ranges that are in order, with those that touch as one."""
    gaps = np.flatnonzero(firsts[1:] > lasts[:-1] + 1)
    return np.stack([firsts[np.append(0, gaps + 1)], lasts[np.append(gaps, -1)]], 1)
