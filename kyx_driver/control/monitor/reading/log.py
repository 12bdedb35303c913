"""Reads a table of numbers as people and loggers save one, a block of rows at a time.

Each line ends up in exactly one place. It is a row of a block, even if it cannot be read, or it is
recorded as passed over, or it is blank or the first header.
"""

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from textwrap import shorten

import numpy as np
from numpy.typing import NDArray

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.control.monitor.reading.cells import (
    SHORT,
    UNDERFLOW,
    CellReader,
    LogColumn,
    Mask,
    is_missing,
    is_value,
)
from kyx_driver.control.monitor.reading.header import (
    MAX_HEADER_LINE,
    find_header,
    loosely_split,
    split,
)
from kyx_driver.control.monitor.reading.log_file import LogFile
from kyx_driver.control.monitor.reading.omissions import Omissions

_BLOCK_LINES = 16000  # a column of more would get fresh pages from the system in each operation
_MAX_CELL_LINES = 50
_SAMPLE_LINES = 5
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+)")
_CUT_SHORT = "the compressed data stops here, and all that followed is lost"


@dataclass(frozen=True)
class RowBlock:
    """Consecutive rows of a log that have the same columns."""

    lines: NDArray[np.int64]
    cells: Callable[[int], list[str]]  # of a row
    columns: dict[int, LogColumn]
    is_first: Mask  # below a header
    faults: dict[int, str] = field(default_factory=dict)  # by row, where none of it can be read


@dataclass(frozen=True)
class _Record:
    line: int
    cells: list[str]
    is_first: bool
    fault: str | None


class Log:
    """A reader of one log's rows. `wanted` are names that tell the header from other lines."""

    def __init__(
        self, file: LogFile, wanted: set[str], decimal_comma: bool, passed_over: Omissions
    ) -> None:
        self._file = file
        self._passed_over = passed_over
        self._ahead = list(islice(file.lines, MAX_HEADER_LINE))
        self.header = find_header(Place(file.path), self._ahead, wanted)
        self._cell_reader = CellReader(self.header.separator, decimal_comma)
        self._first_header_line = self._header_line = self.header.place.line or 1
        self._line = 0  # the number of the last line that was taken
        self._is_first = True
        self._has_reported_cut = False

    def read_block(self, columns: Sequence[int], time: Sequence[int]) -> RowBlock | None:
        """Returns the next rows, with the numbers in these columns, or None at the log's end.

        The columns are those of `header`, which a restart may have changed after the call. A block
        may have no rows. Those of the columns that are in `time` may hold ISO 8601 times.
        """
        if not (texts := self._peek(_BLOCK_LINES)):
            if not self._file.is_cut_short or self._has_reported_cut:
                return None
            self._has_reported_cut = True
            return self._block([self._record(self._line + 1, [], _CUT_SHORT)], columns, time)
        if self._line < self._first_header_line:
            return self._block(self._above_header(), columns, time)
        if block := self._regular(texts, columns, time):
            return block
        # The fast way needs to know the decimal mark, which the first few lines mostly show.
        is_start = self._line == self._first_header_line
        count = min(len(texts), MAX_HEADER_LINE) if is_start else len(texts)
        return self._irregular(count, columns, time)

    def _peek(self, count: int) -> list[str]:
        self._ahead += islice(self._file.lines, max(count - len(self._ahead), 0))
        return self._ahead[:count]

    def _take(self, count: int) -> None:
        del self._ahead[:count]
        self._line += count

    def _pass_over(self, reason: str, first: int, count: int = 1) -> None:
        self._passed_over.add(self._file.path, reason, range(first, first + count))

    def _record(self, line: int, cells: list[str], fault: str | None = None) -> _Record:
        width = len(self.header.names)
        cells = [""] * width if fault else cells + [""] * (width - len(cells))
        record = _Record(line, cells, self._is_first, fault)
        self._is_first = False
        return record

    def _above_header(self) -> list[_Record]:
        """Takes the lines up to the header, and returns those that look like the rows below it."""
        lines = self._peek(self._first_header_line + _SAMPLE_LINES)
        rows = [loosely_split(text.lstrip("\ufeff"), self.header.separator) for text in lines]
        below = [
            _words(cells) for cells in rows[self._first_header_line :] if self._is_like_row(cells)
        ]
        records = []
        for line, cells in enumerate(rows[: self._first_header_line - 1], 1):
            is_alike = self._is_like_row(cells) and _words(cells) in below
            if is_alike or (any(map(is_value, cells)) and not _words(cells)):
                records.append(self._record(line, [], "it stands above the header"))
            elif lines[line - 1].strip():
                self._pass_over("text above the header", line)
        self._take(self._first_header_line)
        self._is_first = True
        return records

    def _regular(
        self, texts: list[str], columns: Sequence[int], time: Sequence[int]
    ) -> RowBlock | None:
        """Reads plain rows with NumPy, which is several times faster. Returns None for others."""
        sign, mark, text = self.header.separator, self._cell_reader.mark, "".join(texts)
        if sign == " " or '"' in text or "#" in text or not text.endswith(("\n", "\r")):
            return None
        if ("e" in text or "E" in text) and UNDERFLOW.search(text):
            return None
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        lengths = _cell_lengths(text, sign, len(texts))
        width = len(self.header.names)
        if lengths is None or lengths.shape[1] < width or lengths[:, width:].any():
            return None

        def cells(row: int) -> list[str]:
            return texts[row].rstrip("\r\n").split(sign)

        stamped = [column for column in time if ":" in cells(0)[column]]
        plain = [column for column in columns if column not in stamped]
        has_gaps = not lengths[:, plain].all()
        rows = texts if mark == "." and not has_gaps else _normalized(text, sign, mark, has_gaps)
        table = _numbers(rows, sign, plain)
        # A row without any number may be a header, or no row at all.
        if table is None or table.shape[1] != len(texts) or np.isnan(table).all(axis=0).any():
            return None
        read = {
            column: LogColumn(values, lengths[:, column] <= SHORT)
            for column, values in zip(plain, table, strict=True)
        }
        for column in stamped:
            stamps = [cells(row)[column] for row in range(len(texts))]
            read[column] = self._cell_reader.column(stamps, is_time=True)
        lines = np.arange(len(texts)) + self._line + 1
        is_first = np.zeros(len(texts), bool)
        is_first[0], self._is_first = self._is_first, False
        self._take(len(texts))
        return RowBlock(lines, cells, read, is_first)

    def _irregular(self, count: int, columns: Sequence[int], time: Sequence[int]) -> RowBlock:
        """Reads about so many lines one by one, and stops at a header of other columns."""
        texts = self._peek(count + _MAX_CELL_LINES)
        records, index, header = [], 0, self.header
        while index < count and header is self.header:
            line, text = self._line + index + 1, texts[index].lstrip("\ufeff")
            cells, taken = self._cells(text, texts, index)
            index += taken
            if taken > 1:
                self._pass_over("the rest of a quoted cell", line + 1, taken - 1)
            if cells is None:
                records.append(self._record(line, [], "a quote is not closed"))
            elif not text.strip("\x1a \t\r\n") and len(cells) < 2:
                continue
            elif not is_value(cells[0]) and (names := self.header.restated(text)):
                self._pass_over("a header, so the log starts anew", line)
                self._header_line, self._is_first = line, True
                if names != header.names:
                    header = replace(header, place=Place(self._file.path, line), names=names)
            elif kind := self._remark(cells, line):
                self._pass_over(kind, line)
            else:
                records.append(self._record(line, cells, self._fault(cells, texts[index - 1])))
        self._take(index)
        block = self._block(records, columns, time)
        self.header = header
        return block

    def _cells(self, text: str, texts: list[str], index: int) -> tuple[list[str] | None, int]:
        """Returns the cells of the row that starts at the index, and how many lines it takes."""
        sign = self.header.separator
        with suppress(csv.Error):
            return split(text, sign), 1
        if text.lstrip().startswith("#"):
            return loosely_split(text, sign), 1
        rows = 0
        for count, part in enumerate(texts[index : index + _MAX_CELL_LINES], 1):
            # A stray quote must not swallow the rows up to the next one.
            rows += self._is_like_row(split(part.replace('"', ""), sign))
            if rows > 1 or self.header.restated(part):
                break
            with suppress(csv.Error):
                return split("".join(texts[index : index + count]), sign), count
        return None, 1

    def _is_like_row(self, cells: list[str]) -> bool:
        return len(cells) >= len(self.header.names) and any(map(is_value, cells))

    def _remark(self, cells: list[str], line: int) -> str | None:
        """Returns what kind of remark the line is, or None if it is a row."""
        if _is_comment(cells):
            rest = [cells[0].strip("# "), *cells[1:]]
            is_row = self._is_like_row(rest) and len(cells) == len(self.header.names)
            return None if is_row else "a comment"
        if line == self._header_line + 1 and not any(map(is_value, cells)):
            is_gap = all(is_missing(cell) and cell.strip() != "-" for cell in cells)
            return None if is_gap else "the units below a header"
        return None

    def _fault(self, cells: list[str], last_line: str) -> str | None:
        """Returns why none of a row can be read, if that is so."""
        width = len(self.header.names)
        is_last = not last_line.endswith(("\n", "\r"))
        if is_last and self._file.is_cut_short:
            self._has_reported_cut = True
            return _CUT_SHORT
        if _is_comment(cells):
            return "it starts with `#`"
        if len(cells) < width and is_last:
            return "the last line is cut short"
        # Between blanks an empty cell vanishes, and the others would move up unnoticed.
        is_shifted = len(cells) < width and self.header.separator == " "
        if is_shifted or any(map(str.strip, cells[width:])):
            return f"it has {len(cells)} cells, and the header has {width}"
        return None

    def _block(
        self, records: list[_Record], columns: Sequence[int], time: Sequence[int]
    ) -> RowBlock:
        read = {}
        for column in columns:
            cells = [record.cells[column] for record in records]
            self._cell_reader.settle_mark(cells, partial(self._error, records, column))
            read[column] = self._cell_reader.column(cells, column in time)
        return RowBlock(
            np.array([record.line for record in records], np.int64),
            lambda row: records[row].cells,
            read,
            np.array([record.is_first for record in records], bool),
            {row: record.fault for row, record in enumerate(records) if record.fault},
        )

    def _error(self, records: list[_Record], column: int, row: int, cause: str) -> KyxError:
        cell = shorten(records[row].cells[column], 40)
        message = f"`{cell}` in column `{self.header.names[column]}` {cause}"
        return Place(self._file.path, records[row].line).error(message)


def _words(cells: list[str]) -> list[int]:
    """Returns the columns in which a line has text."""
    return [n for n, cell in enumerate(cells) if not is_value(cell) and not is_missing(cell)]


def _is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    return first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first)


def _cell_lengths(text: str, separator: str, lines: int) -> NDArray[np.int64] | None:
    """Returns a table of the length of each cell, if all lines have equally many."""
    data = np.frombuffer(text.encode(), np.uint8)
    ends = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    if len(ends) % lines or (data[ends.reshape(lines, -1)[:, -1]] != ord("\n")).any():
        return None
    return (np.diff(ends, prepend=-1) - 1).reshape(lines, -1)


def _normalized(text: str, separator: str, mark: str | None, has_gaps: bool) -> list[str]:
    """Returns the lines with `nan` in empty cells, and decimal points only for the known mark."""
    if mark != ".":
        text = text.replace(".", "?")
    if mark == "," and separator != ",":
        text = text.replace(",", ".")
    text = "\n" + text
    if has_gaps:
        # One pass fills only every other cell of a run of empty ones.
        twice = [separator * 2, separator * 2, "\n\n", "\n\n"]
        for gap in (*twice, "\n" + separator, separator + "\n"):
            text = text.replace(gap, f"{gap[0]}nan{gap[1]}")
    return text[1:-1].split("\n")


def _numbers(rows: list[str], separator: str, columns: list[int]) -> NDArray[np.float64] | None:
    """Returns an array for each of the columns, if each of their cells is finite or NaN."""
    try:
        table = np.loadtxt(rows, delimiter=separator, usecols=columns, ndmin=2)
    except ValueError:
        return None
    return None if np.isinf(table).any() else np.ascontiguousarray(table.T)
