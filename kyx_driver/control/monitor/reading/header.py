"""Finds the line that names a log's columns, and tells later headers from rows."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kyx_driver.base.diagnostics import Place
from kyx_driver.control.monitor.reading.cells import is_number, is_value

MAX_HEADER_LINE = 200
_SEPARATORS = (",", ";", "\t", "|", " ")
_LINES_BELOW = 5


def split(line: str, separator: str) -> list[str]:
    """Returns the cells of a line. Raises csv.Error if it ends inside quotes."""
    if separator == " ":
        line = " ".join(line.split())
    line = line.rstrip("\r\n")
    if '"' not in line:
        return line.split(separator)
    # The reader asks for a second line only if a quote is still open.
    reader = csv.reader([line, ""], delimiter=separator, skipinitialspace=separator != "\t")
    cells = next(reader)
    if reader.line_num > 1:
        raise csv.Error("a quote is not closed")
    return cells


def loosely_split(line: str, separator: str) -> list[str]:
    """Returns the cells of a line, and ignores its quotes if one is not closed."""
    try:
        return split(line, separator)
    except csv.Error:
        return split(line.replace('"', ""), separator)


def _names(line: str, separator: str) -> tuple[str, ...]:
    cells = loosely_split(line.replace("\ufeff", "").lstrip("#"), separator)
    names = [" ".join(cell.split()) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


@dataclass(frozen=True)
class LogHeader:
    """The names of the columns, the line that gives them, and what separates cells."""

    place: Place
    separator: str
    names: tuple[str, ...]

    def restated(self, line: str) -> tuple[str, ...] | None:
        """Returns the names in a line that is a header too, perhaps of other columns."""
        names = _names(line, self.separator)
        if names == self.names:
            return names
        if any(is_value(name) and name not in self.names for name in names):
            return None
        known = {name.casefold() for name in self.names if name and not is_value(name)}
        shared = known.intersection(map(str.casefold, names))
        if line.startswith("#"):
            return names if shared == known and len(names) == len(self.names) else None
        is_alike = len(names) == len(self.names) or 2 * len(shared) > len(names) > 1
        return names if shared and is_alike else None


def find_header(log: Place, top: Sequence[str], wanted: set[str]) -> LogHeader:
    """Returns the first header among a log's top lines. `wanted` are names that it may have."""
    candidates = [each for sign in _SEPARATORS for each in _candidates(top, sign, wanted)]
    if not candidates:
        raise log.error("found no header that names the columns")
    _, index, separator = max(candidates, key=lambda candidate: candidate[0])
    best = LogHeader(Place(log.path, index + 1), separator, _names(top[index], separator))
    # The best may be that of a restart, which has more of the wanted columns.
    for earlier in range(index):
        names = best.restated(top[earlier])
        if names and _has_rows(top[earlier + 1 : index], separator, len(names)):
            return LogHeader(Place(log.path, earlier + 1), separator, names)
    return best


def _has_rows(lines: Sequence[str], separator: str, width: int) -> bool:
    rows = (loosely_split(line, separator) for line in lines)
    return any(abs(len(row) - width) <= 1 and any(map(is_number, row)) for row in rows)


def _candidates(
    top: Sequence[str], separator: str, wanted: set[str]
) -> Iterator[tuple[tuple[int, ...], int, str]]:
    """Yields how well each line would do as the header, with its index and the separator."""
    folded = {name.casefold() for name in wanted}
    for index, line in enumerate(top):
        names = _names(line, separator)
        hits = len(folded.intersection(name.casefold() for name in names if not is_number(name)))
        has_numbers = any(map(is_number, names))
        is_text = "".join(names).isprintable() and "\ufffd" not in line
        if any(names) and is_text and (hits or not has_numbers):
            has_rows = _has_rows(top[index + 1 : index + 1 + _LINES_BELOW], separator, len(names))
            is_separated = len(names) > 1 and separator != " "
            yield (hits, has_rows, not has_numbers, is_separated, len(names)), index, separator
