"""Reads formulas, terms and programs as KeYmaera X 5.x does."""

import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, SlipError
from kyx_driver.dl.parsing.builder import MAX_DIGITS, Builder, SortError, as_formula, as_term
from kyx_driver.dl.parsing.messages import slip_at, unexpected
from kyx_driver.dl.parsing.slips.advice import HOPELESS
from kyx_driver.dl.parsing.tables import tables_file
from kyx_driver.dl.tree import MAX_DEPTH, N, allow_deep_trees, deeper_than

Locate = Callable[[int], s.Position]
_PLACED = frozenset({"NAME", "FUNCTION", "HOLE"})  # the tokens that errors point at
_building = threading.Lock()


def parse_formula(text: str, locate: Locate | None = None) -> s.Formula:
    """Parses a formula. `locate` maps an offset in the text to a position in the user's file."""
    return _parse(text, "formula", as_formula, locate)


def parse_term(text: str, locate: Locate | None = None) -> s.Term:
    """Parses a term. `locate` is as for `parse_formula`."""
    return _parse(text, "formula", as_term, locate)


def parse_program(text: str, locate: Locate | None = None) -> s.Program:
    """Parses the body of a program's definition, where an ODE may go without its braces."""
    return _parse(text, "definition", _as_program, locate)


def _as_program(node: s.Program) -> s.Program:
    return node


def check_depth(node: s.Node, at: s.Position) -> None:
    """Raises ArchiveError if the tree is too deep for the passes that recurse over it."""
    if deeper_than(node, MAX_DEPTH):
        raise ArchiveError(f"nested or chained deeper than the limit of {MAX_DEPTH} levels", *at)


def _parse(text: str, start: str, finish: Callable[[Any], N], locate: Locate | None) -> N:
    with _building:
        parser: Any = _lark().parse_interactive(text, start)
    place, token = locate or partial(position_in, text), None
    try:
        for token in parser.iter_parse():
            if locate and (token.type in _PLACED or len(token) > MAX_DIGITS):
                token.line, token.column = locate(token.start_pos)
        node = finish(parser.feed_eof(token))
    except UnexpectedInput as error:
        offset = _offset(error, text)
        if advice := slip_at(text, offset, partial(_failure, start, finish)):
            raise SlipError(advice.message, *place(advice.offset)) from None
        expected = getattr(error, "expected", None) or getattr(error, "allowed", None) or ()
        raise ArchiveError(unexpected(text, offset, set(expected)), *place(offset)) from None
    except SortError as error:
        raise ArchiveError(str(error), *place(token.start_pos if token else 0)) from None
    if len(text) > MAX_DEPTH // 2:  # no character adds more than two levels
        check_depth(node, place(0))
    return node


def _failure(start: str, finish: Callable[[Any], s.Node], text: str) -> int | None:
    """Returns the offset of a text's first syntax error, or None if it has none."""
    try:
        finish(_lark().parse(text, start))
    except UnexpectedInput as error:
        return _offset(error, text)
    except (SortError, ArchiveError):
        return HOPELESS
    return None


def _offset(error: UnexpectedInput, text: str) -> int:
    at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
    return len(text.rstrip()) if at_end else error.pos_in_stream or 0


def position_in(text: str, offset: int) -> s.Position:
    """Returns the line and the column of an offset in a text."""
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


@cache
def _lark() -> Lark:
    allow_deep_trees()
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {
        "parser": "lalr",
        "start": ["formula", "definition"],
        "transformer": Builder(),
    }
    if tables := tables_file():
        try:
            return Lark(grammar, cache=str(tables), **options)
        except OSError:
            pass  # a cache that cannot be written only costs time
    return Lark(grammar, **options)
