"""Reads YAML as text with line numbers, and refuses what YAML would silently make of a formula.

Scalars stay strings. What they mean is up to the schema, so `0.1` is never rounded to a float and
`no` is never a boolean by accident.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.base.files import read_text
from kyx_driver.base.yaml_slips import LOADER, QUOTE_IT, quote_it, slip_in

MAX_DEPTH = 50
MAX_VALUES = 2_000_000  # with aliases expanded
_NULLS = ("", "~", "null", "Null", "NULL")

Key = tuple[str | int, ...]


class Plain(str):
    """A scalar written without quotes, which may therefore be a number or a boolean."""

    __slots__ = ()


@dataclass(frozen=True)
class Document:
    """The content of a YAML file, with the line of each key."""

    path: Path
    data: Any
    lines: dict[Key, int]

    def place(self, *key: str | int) -> Place:
        """Of the key, or else of the nearest one above it."""
        while key and key not in self.lines:
            key = key[:-1]
        return Place(self.path, self.lines.get(key, 1))


def read_document(path: Path) -> Document:
    """Returns a YAML file's content, or raises an error with the line of its first mistake."""
    text = read_text(path)
    reader = _Reader(path, text)
    try:
        return Document(path, reader.read(), reader.lines)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.reader.ReaderError as error:
        control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        raise Place(path, line).error(f"not valid YAML: {error.reason}") from None


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> KyxError:
    lines = text.split("\n")
    marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark] or [0]
    marked = [(number, lines[min(number, len(lines) - 1)]) for number in marks]
    for number, line in marked:
        if re.match(r" *\t", line):
            return Place(path, number + 1).error("YAML is indented with spaces, not tabs")
    if slip := slip_in(text, error):
        return Place(path, text.count("\n", 0, slip.offset) + 1).error(slip.message)
    for number, line in marked:
        if start := re.search(r""":\s+([\[{!&*|>@%]|"[^"]*\\)""", line):
            cause = f"YAML gives `{start[1][0]}` a meaning of its own ({error.problem}); {QUOTE_IT}"
            return Place(path, number + 1).error(cause)
    return Place(path, marks[0] + 1).error(f"not valid YAML: {error.problem}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        self.lines: dict[Key, int] = {}
        self._path = path
        self._text = text
        self._events: Iterator[Any] = yaml.parse(text, Loader=LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._unused: dict[str, Any] = {}
        self._count = 0

    def read(self) -> Any:
        data, documents = None, 0
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent) and (documents := documents + 1) > 1:
                raise self._error(event, "a second YAML document starts here")
            if isinstance(event, yaml.NodeEvent):
                data = self._value(event, ())
        if self._unused:
            name, event = next(iter(self._unused.items()))
            raise self._unquoted(event, f"`&{name}` for an anchor")
        return data

    def _error(self, event: Any, message: str) -> KyxError:
        return Place(self._path, _line(event)).error(message)

    def _unquoted(self, event: Any, taken: str) -> KyxError:
        line = "".join(self._text.split("\n")[_line(event) - 1 : _line(event)])
        return self._error(event, f"YAML took {taken}; {quote_it(line)}")

    def _value(self, event: Any, key: Key) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._unquoted(event, f"`*{event.anchor}` for an alias")
            self._unused.pop(event.anchor, None)
            value, size = self._anchors[event.anchor]
            self._grow(event, size)
            return value
        self._grow(event, 1 + len(getattr(event, "value", "")) // 100)
        if event.tag:
            raise self._unquoted(event, f"`{event.tag}` for a tag")
        if len(key) > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.ScalarEvent):
            plain = None if event.value in _NULLS else Plain(event.value)
            value = event.value if event.style else plain
            if event.anchor:
                self._unused[event.anchor] = event
        else:
            value = (
                self._list(key) if isinstance(event, yaml.SequenceStartEvent) else self._map(key)
            )
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _grow(self, event: Any, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            message = f"with its aliases expanded, it is past the limit of {MAX_VALUES:,} values"
            raise self._error(event, message)

    def _list(self, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.lines[(*key, len(items))] = _line(event)
            items.append(self._value(event, (*key, len(items))))
        return items

    def _map(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent) or event.tag or event.anchor:
                raise self._error(event, f"YAML took this for a key; {QUOTE_IT}")
            name = str(event.value)
            if name in own:
                first = self.lines[(*key, name)]
                raise self._error(event, f"duplicate key `{name}` (first on line {first})")
            self.lines[(*key, name)] = _line(event)
            own[name] = self._value(next(self._events), (*key, name))
        merged = own.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise Place(self._path, self.lines[(*key, "<<")]).error("`<<` takes a mapping")
            own = source | own
        return own
