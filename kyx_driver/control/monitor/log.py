"""Reads a table of numbers as people and loggers save one, a block of rows at a time."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, repeat
from math import isfinite, nan
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.base.exact_numbers import parse_number

_SEPARATORS = (",", ";", "\t", "|", " ")
_MAX_HEADER_LINE = 200
_BLOCK_LINES = 8192
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Block:
    lines: Sequence[int]
    cells: Callable[[int], list[str]]  # of a row
    values: dict[int, NDArray[np.float64]]  # by column; NaN where a cell is empty

    def exact(self, row: int, column: int) -> Fraction:
        number = parse_number(self.cells(row)[column].replace(",", "."))
        return Fraction(self.values[column][row]) if number is None else number


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def _names(cells: list[str]) -> list[str]:
    return [" ".join(each.split()) for each in cells]


def _has_number(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(each.strip()) for each in cells)


class Log:
    """`wanted` are names that may head a column. They tell the header from the lines above it."""

    def __init__(self, path: Path, lines: Iterator[str], wanted: set[str], decimal_comma: bool):
        self.path = path
        top = [each.replace("\ufeff", "") for each in islice(lines, _MAX_HEADER_LINE)]
        found = [each for sign in _SEPARATORS for each in self._headers(top, sign, wanted)]
        if not found:
            raise Place(path).error("found no header that names the columns")
        _, self.header_line, self._separator, self.columns = max(found, key=itemgetter(0))
        self._rest = chain(top[self.header_line :], lines)
        self._lines_read = self.header_line
        self._decimal_mark = "," if decimal_comma else None

    @staticmethod
    def _headers(
        top: list[str], separator: str, wanted: set[str]
    ) -> Iterator[tuple[tuple[int, ...], int, str, list[str]]]:
        """Each line that could be the header, with how well it fits."""
        try:
            rows: list[list[str]] = [
                next(_reader([each.lstrip("#")], separator), []) for each in top
            ]
        except csv.Error:
            return
        for index, names in enumerate(map(_names, rows)):
            if any(names) and not _has_number(names):
                below = [each for each in rows[index + 1 : index + 6] if _has_number(each)]
                fitting = sum(abs(len(each) - len(names)) <= 1 for each in below)
                is_marked = len(names) > 1 and separator != " "
                hits = len(wanted.intersection(names))
                fit = hits, bool(fitting), is_marked, len(names), fitting
                yield fit, index + 1, separator, names

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        while texts := list(islice(self._rest, _BLOCK_LINES)):
            block = self._regular(texts, columns) or self._irregular(texts, columns)
            if block.lines:
                yield block

    def _regular(self, texts: list[str], columns: list[int]) -> Block | None:
        """NumPy reads plain rows several times faster. Whatever it trips over is irregular."""
        sign, text = self._separator, "".join(texts)
        counts = set(map(str.count, texts, repeat(sign)))
        if sign == " " or '"' in text or "#" in text or counts != {len(self.columns) - 1}:
            return None
        if self._decimal_mark != ".":
            text = text.replace(".", "?")
        if self._decimal_mark == "," and sign != ",":
            text = text.replace(",", ".")
        text = "\n" + text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n") + "\n"
        for before, after in ((sign, sign), (sign, sign), ("\n", sign), (sign, "\n")):
            text = text.replace(before + after, f"{before}nan{after}")
        if "\n\n" in text:
            return None
        try:
            table = np.loadtxt(text[1:-1].split("\n"), delimiter=sign, usecols=columns, ndmin=2)
        except ValueError:
            return None
        if len(table) != len(texts) or np.isinf(table).any():
            return None
        lines = range(self._lines_read + 1, self._lines_read + len(texts) + 1)
        self._lines_read += len(texts)
        values = dict(zip(columns, np.ascontiguousarray(table.T), strict=True))
        return Block(lines, lambda row: texts[row].split(sign), values)

    def _irregular(self, texts: list[str], columns: list[int]) -> Block:
        reader = _reader(chain(texts, self._rest), self._separator)  # a cell may span lines
        found, numbers = [], []
        try:
            while reader.line_num < len(texts):
                numbers.append(self._lines_read + reader.line_num + 1)
                found.append(next(reader))
        except csv.Error as error:
            raise Place(self.path, numbers[-1]).error(str(error)) from None
        self._lines_read += reader.line_num
        rows, lines = self._data_only(found, numbers)
        return Block(lines, rows.__getitem__, {n: self._column(rows, lines, n) for n in columns})

    def _data_only(
        self, found: list[list[str]], numbers: list[int]
    ) -> tuple[list[list[str]], list[int]]:
        rows, lines, width = list[list[str]](), list[int](), len(self.columns)
        for row, line in zip(found, numbers, strict=True):
            if self._is_no_data(row, line):
                continue
            if len(row) != width:
                # Between blanks an empty cell vanishes, and the others would move up unnoticed.
                if any(map(str.strip, row[width:])) or self._separator == " ":
                    message = f"this row has {len(row)} cells, and the header has {width}"
                    raise Place(self.path, line).error(message)
                row += [""] * (width - len(row))
            rows.append(row)
            lines.append(line)
        return rows, lines

    def _is_no_data(self, row: list[str], line: int) -> bool:
        """A blank line, a comment, a repeated header, or the row of units below the header."""
        first = row[0].strip() if row else ""
        if first in ("", "\x1a") and len(row) < 2:
            return True
        if first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first):
            return True
        if line == self.header_line + 1 and not _has_number(row):
            return any(each.strip().lower() not in _MISSING for each in row)
        return first == self.columns[0] and _names(row) == self.columns

    def _column(
        self, rows: list[list[str]], lines: Sequence[int], column: int
    ) -> NDArray[np.float64]:
        cells = list(map(itemgetter(column), rows))
        text = "\0".join(cells)
        if "," in text or ("." in text and self._decimal_mark != "."):
            self._settle_mark(cells, lines, column, text)
            cells = text.replace(",", ".").split("\0") if text.count("\0") < len(cells) else cells
        if "\0\0" in f"\0{text}\0":
            cells = [each or "nan" for each in cells]
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
            if text.isascii() and "_" not in text and not np.isinf(values).any():
                return values
        except ValueError:
            pass
        return np.array(
            [self._number(r[column], n, column) for r, n in zip(rows, lines, strict=True)]
        )

    def _settle_mark(self, cells: list[str], lines: Sequence[int], column: int, text: str) -> None:
        if self._decimal_mark == "," and "." not in text:
            return
        marked = [
            (each.strip(), n)
            for each, n in zip(cells, lines, strict=True)
            if set(each) & {".", ","}
        ]
        if self._decimal_mark is None:
            if self._separator != ";" and all(_THOUSANDS.fullmatch(each) for each, _ in marked):
                raise self._error(
                    *marked[0], column, "may be in thousands; if not, give --decimal-comma"
                )
            self._decimal_mark = "," if "," in marked[0][0] else "."
        other = "." if self._decimal_mark == "," else ","
        for each, line in marked:
            if other in each:
                why = f"has a `{other}`, where the decimal mark is `{self._decimal_mark}`"
                raise self._error(each, line, column, why)

    def _number(self, cell: str, line: int, column: int) -> float:
        if (cell := cell.strip()).lower() in _MISSING:
            return nan
        if _NUMBER.fullmatch(cell):
            number = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
            if isfinite(number):
                return number
        raise self._error(cell, line, column, "is not a finite number")

    def _error(self, cell: str, line: int, column: int, why: str) -> KyxError:
        return Place(self.path, line).error(
            f"`{cell[:40]}` in column `{self.columns[column]}` {why}"
        )
