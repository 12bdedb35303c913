"""Text that remembers where each part of it stands in the user's files."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from kyx_driver.base.diagnostics import Place
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.syntax import Position


class Span(NamedTuple):
    """A range of offsets in a text, without its end."""

    start: int
    end: int

    def of(self, text: str) -> str:
        return text[self.start : self.end]

    def moved(self, distance: int) -> "Span":
        return Span(self.start + distance, self.end + distance)


class Edit(NamedTuple):
    """A replacement of a span of text."""

    span: Span
    text: str
    reason: str = ""  # what was old about it, as a notice says it

    @staticmethod
    def insert(offset: int, text: str, reason: str = "") -> "Edit":
        return Edit(Span(offset, offset), text, reason)

    def moved(self, distance: int) -> "Edit":
        return Edit(self.span.moved(distance), self.text, self.reason)


class Origin(NamedTuple):
    """The place in a user's file that a piece of text comes from."""

    source: str
    line: int
    column: int
    copied: bool = True  # else the text is ours, and all of it points at this one place

    @property
    def place(self) -> Place:
        return Place(Path(self.source), self.line, self.column)


@dataclass(frozen=True)
class Excerpt:
    """A text made of pieces, each of which knows its origin."""

    text: str
    starts: tuple[int, ...]
    origins: tuple[Origin, ...]  # of the text from each start on

    @staticmethod
    def of(text: str, source: str = "") -> "Excerpt":
        """Returns the excerpt for the whole text of a file."""
        return Excerpt(text, (0,), (Origin(source, 1, 1),))

    @staticmethod
    def ours(text: str, at: Origin) -> "Excerpt":
        """Returns an excerpt of text that we wrote, all of which points at one place."""
        return Excerpt(text, (0,), (at._replace(copied=False),))

    @staticmethod
    def joined(parts: Iterable["Excerpt"]) -> "Excerpt":
        texts, starts, origins, length = [], list[int](), list[Origin](), 0
        for part in parts:
            texts.append(part.text)
            starts += (length + start for start in part.starts)
            origins += part.origins
            length += len(part.text)
        return Excerpt("".join(texts), tuple(starts), tuple(origins))

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.text))]

    @cached_property
    def _first_line_end(self) -> int:
        return self.text.find("\n") if "\n" in self.text else len(self.text)

    def origin(self, offset: int) -> Origin:
        """Returns where the character at an offset comes from."""
        index = bisect_right(self.starts, offset) - 1
        start, origin = self.starts[index], self.origins[index]
        if not origin.copied or offset == start:
            return origin
        first = bisect_right(self._line_starts, start)
        last = bisect_right(self._line_starts, offset)
        if first == last:
            return Origin(origin.source, origin.line, origin.column + offset - start)
        column = offset - self._line_starts[last - 1] + 1
        return Origin(origin.source, origin.line + last - first, column)

    def offset(self, line: int, column: int) -> int:
        """Returns the offset of a line and column of this text itself, not of the user's file."""
        start = self._line_starts[max(0, min(line, len(self._line_starts)) - 1)]
        return min(start + max(0, column - 1), len(self.text))

    def position(self, offset: int) -> Position:
        """Returns the line and the column in the user's file. The parser asks for each name's."""
        if len(self.starts) == 1 and offset <= self._first_line_end:
            _, line, column, copied = self.origins[0]
            return line, column + offset if copied else column
        origin = self.origin(offset)
        return origin.line, origin.column

    def error(self, offset: int, message: str) -> ArchiveError:
        return ArchiveError(message, *self.position(offset))

    def numbered_lines(self) -> Iterator[tuple[str, int]]:
        """Yields each line with the number of the user's line at whose end it ends."""
        end = 0
        for line in self.text.split("\n"):
            start, end = end, end + len(line) + 1
            yield self.text[start:end], self.origin(end - 1).line

    def cut(self, start: int, end: int) -> "Excerpt":
        if len(self.starts) == 1:
            return Excerpt(self.text[start:end], (0,), (self.origin(start),))
        inner = slice(bisect_right(self.starts, start), bisect_left(self.starts, end))
        starts = (0, *(each - start for each in self.starts[inner]))
        return Excerpt(self.text[start:end], starts, (self.origin(start), *self.origins[inner]))

    def edited(self, edits: Iterable[Edit]) -> "Excerpt":
        """Returns the text after the edits, which may not overlap.

        Insertions at one place keep their order.
        """
        parts, done = [], 0
        for (start, end), text, _ in sorted(edits, key=lambda edit: edit.span):
            assert start >= done
            parts += [self.cut(done, start), Excerpt.ours(text, self.origin(start))]
            done = end
        return Excerpt.joined([*parts, self.cut(done, len(self.text))]) if parts else self
