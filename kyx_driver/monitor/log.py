"""Reads a table of numbers as people and loggers save one, a block of rows at a time."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from math import isfinite, nan
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kyx_driver.base.errors import KyxError, Place
from kyx_driver.project.numbers import parse_number

_SEPARATORS = (",", ";", "\t", "|", " ")
_MAX_HEADER_LINE = 200
_BLOCK_ROWS = 4096
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Block:
    lines: list[int]
    rows: list[list[str]]
    values: dict[int, NDArray[np.float64]]  # by column; NaN where a cell is empty

    def exact(self, row: int, column: int) -> Fraction:
        number = parse_number(self.rows[row][column].replace(",", "."))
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
        self._reader = _reader(chain(top[self.header_line :], lines), self._separator)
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

    def blocks(self, columns: set[int]) -> Iterator[Block]:
        is_first = True
        while found := self._next_rows():
            rows, lines = [row for row, _ in found], [line for _, line in found]
            if is_first or not self._is_regular(rows):
                rows, lines = self._data_only(found, is_first)
            if rows:
                is_first = False
                yield Block(lines, rows, {n: self._column(rows, lines, n) for n in sorted(columns)})

    def _next_rows(self) -> list[tuple[list[str], int]]:
        reader, above = self._reader, self.header_line
        try:
            return [(row, above + reader.line_num) for row in islice(reader, _BLOCK_ROWS)]
        except csv.Error as error:
            raise Place(self.path, above + reader.line_num).error(str(error)) from None

    def _is_regular(self, rows: list[list[str]]) -> bool:
        if set(map(len, rows)) != {len(self.columns)}:
            return False
        firsts = set(map(itemgetter(0), rows))
        return not ({"", self.columns[0]} & firsts or "#" in "".join(firsts))

    def _data_only(
        self, found: list[tuple[list[str], int]], is_first: bool
    ) -> tuple[list[list[str]], list[int]]:
        """Without blank lines, comments, a repeated header and a row of units below it."""
        rows, lines, width = list[list[str]](), list[int](), len(self.columns)
        for row, line in found:
            cells = [each.strip().strip("\x1a") for each in row]
            is_comment = (
                bool(cells) and cells[0].startswith("#") and cells[0].lower() not in _MISSING
            )
            if (not any(cells) and len(row) < max(width, 2)) or is_comment:
                continue
            has_words = any(each.lower() not in _MISSING for each in cells)
            is_units = (
                is_first and line == self.header_line + 1 and has_words and not _has_number(row)
            )
            if is_units or (cells[0] == self.columns[0] and _names(row) == self.columns):
                continue
            # Between blanks an empty cell vanishes, and the others would move up unnoticed.
            if any(cells[width:]) or (self._separator == " " and len(row) < width):
                message = f"this row has {len(row)} cells, and the header has {width}"
                raise Place(self.path, line).error(message)
            rows.append(row + [""] * (width - len(row)))
            lines.append(line)
        return rows, lines

    def _column(self, rows: list[list[str]], lines: list[int], column: int) -> NDArray[np.float64]:
        cells = list(map(itemgetter(column), rows))
        text = "\0".join(cells)
        if "," in text or ("." in text and self._decimal_mark != "."):
            self._settle_mark(cells, lines, column, text)
            cells = text.replace(",", ".").split("\0") if text.count("\0") < len(cells) else cells
        if "" in cells:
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

    def _settle_mark(self, cells: list[str], lines: list[int], column: int, text: str) -> None:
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
