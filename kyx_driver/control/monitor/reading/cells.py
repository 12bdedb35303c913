"""Reads the cells of a column as numbers, and says what is wrong with those that hold none."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from math import isfinite, nan

import numpy as np
from numpy.typing import NDArray

from kyx_driver.base.diagnostics import KyxError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
SHORT = 15  # no two numbers of so many digits round to the same double
UNDERFLOW = re.compile(r"[eE]-\d{3}")
_SMALLEST = 1e-300
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_SIGN = "[-+\N{MINUS SIGN}]?"
_NUMBER = re.compile(_SIGN + r"(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_INFINITY = re.compile(_SIGN + "(inf|infinity|\N{INFINITY})", re.IGNORECASE)
_GROUPED = re.compile(
    _SIGN
    + "[1-9][0-9]{0,2}([,.'_ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}][0-9]{3})+([.,][0-9]+)?"
)
_MAYBE_THOUSANDS = re.compile(_SIGN + r"[1-9]\d{0,2},\d{3}")
_CLOCK_TIME = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d):(\d\d)([.,]\d+)?\s*(\S*)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class LogColumn:
    """The numbers of one column in a block of rows."""

    values: Floats  # NaN where a cell holds no number
    is_short: Mask  # where the double tells the cell's exact value
    faults: dict[int, str] = field(default_factory=dict)  # by row, where a cell is not just empty


def is_number(cell: str) -> bool:
    """Says whether the cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    """Says whether the cell is empty, or has a usual word for that."""
    return cell.strip().lower() in _MISSING


def is_value(cell: str) -> bool:
    """Says whether the cell looks like a measurement or a time, rather than a name."""
    cell = cell.strip()
    return bool(re.match(_SIGN + r"[.,]?\d", cell) or _INFINITY.fullmatch(cell))


def exact(cell: str) -> Decimal:
    """Returns the exact value of a cell that was read as a number or a time."""
    seconds = _seconds(cell) if ":" in cell else None
    return Decimal(_plain(cell)) if seconds is None else seconds


def _plain(cell: str) -> str:
    return cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _seconds(cell: str) -> Decimal | None:
    """Returns the seconds since 1970 of an ISO 8601 time, or since midnight if it has no date."""
    if not (found := _CLOCK_TIME.fullmatch(cell.strip())):
        return None
    date, hour, minute, second, fraction, zone = found.groups("")
    try:
        moment = datetime.fromisoformat(
            f"{date or '1970-01-01'}T{hour:0>2}:{minute}:{second}{zone}"
        )
    except ValueError:
        return None
    whole = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(seconds=1)
    return whole + Decimal("0" + _plain(fraction))


class CellReader:
    """A reader of one log's numbers, which all have the same decimal mark."""

    def __init__(self, separator: str, decimal_comma: bool) -> None:
        self._separator = separator
        self.mark = "," if decimal_comma else None

    def settle_mark(self, cells: Sequence[str], error: Callable[[int, str], KyxError]) -> None:
        """Learns the decimal mark. Raises `error(index, cause)` for a cell that leaves it open."""
        text = "".join(cells)
        if not any(mark in text for mark in ".," if mark != self.mark):
            return
        marked = {
            index: cell.strip()
            for index, cell in enumerate(cells)
            if ("." in cell or "," in cell) and is_number(cell)
        }
        clear = [index for index, cell in marked.items() if not self._may_be_thousands(cell)]
        if self.mark is None and clear:
            self.mark = "," if "," in marked[clear[0]] else "."
        if self.mark is None and marked:
            raise error(min(marked), "may be in thousands; if not, give --decimal-comma")
        other = "." if self.mark == "," else ","
        odd = next((index for index in clear if other in marked[index]), None)
        if odd is not None:
            raise error(odd, f"has a `{other}`, where the decimal mark is `{self.mark}`")

    def _may_be_thousands(self, cell: str) -> bool:
        is_usual_mark = self._separator == ";" and self.mark is None
        return bool(_MAYBE_THOUSANDS.fullmatch(cell)) and not is_usual_mark

    def column(self, cells: Sequence[str], is_time: bool) -> LogColumn:
        """Returns the numbers in the cells. Those of the time column may be ISO 8601 times."""
        is_short = np.fromiter(map(len, cells), np.int64, len(cells)) <= SHORT
        if (values := self._all_plain(cells)) is not None:
            return LogColumn(values, is_short)
        values, faults = np.full(len(cells), nan), {}
        for index, cell in enumerate(cells):
            if is_time and ":" in cell and (seconds := _seconds(cell)) is not None:
                values[index], is_short[index] = seconds, len(str(seconds)) <= SHORT
            elif is_missing(cell):
                continue
            elif fault := self._fault(cell.strip()):
                faults[index] = fault
            else:
                values[index] = float(_plain(cell))
        return LogColumn(values, is_short, faults)

    def _all_plain(self, cells: Sequence[str]) -> Floats | None:
        text = "".join(cells)
        if not text.isascii() or "_" in text or UNDERFLOW.search(text):
            return None
        if self.mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    def _fault(self, cell: str) -> str | None:
        if _INFINITY.fullmatch(cell):
            return "is not a finite number"
        if not is_number(cell) or ("," in cell and self.mark != ","):
            return "has a thousands separator" if _GROUPED.fullmatch(cell) else "is not a number"
        number = float(_plain(cell))
        if not isfinite(number) or (abs(number) < _SMALLEST and exact(cell)):
            return "is too large or too small a number"
        return None
