"""Reads archives and formulas as KeYmaera X 5.x does."""

import re
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput

from kyx_driver.dl import syntax as s
from kyx_driver.dl.builder import Builder, SortError, as_formula, as_term
from kyx_driver.dl.definitions import Entry
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.mistakes import explain
from kyx_driver.dl.tree import deeper_than

MAX_DEPTH = 500
_FRAMES_PER_LEVEL = 20
_PACKAGE_LINE = re.compile(r"\A\s*package\s+[\w.]+")
_building = threading.Lock()
_grammar_cache: Path | None = None


def keep_grammar_in(path: Path) -> None:
    """Names a file for the parse tables, which take longer to build than most files to parse."""
    global _grammar_cache
    _grammar_cache = path


def parse_archive(text: str) -> list[Entry]:
    text = _PACKAGE_LINE.sub(lambda line: re.sub(r"\S", " ", line[0]), text)
    entries: list[Entry] = _parse(text, "archive", list)
    checked: set[int] = set()
    for entry in entries:
        check_depth(entry.problem, entry.at)
        for definition in entry.definitions.values():
            if definition.body is not None and id(definition) not in checked:
                checked.add(id(definition))
                check_depth(definition.body, definition.at)
    return entries


def parse_formula(text: str) -> s.Formula:
    formula: s.Formula = _parse(text, "formula", as_formula)
    check_depth(formula, (1, 1))
    return formula


def parse_term(text: str) -> s.Term:
    term: s.Term = _parse(text, "formula", as_term)
    check_depth(term, (1, 1))
    return term


def check_depth(node: s.Node, at: s.Position) -> None:
    if deeper_than(node, MAX_DEPTH):
        raise ArchiveError(f"nested or chained deeper than the limit of {MAX_DEPTH} levels", *at)


def _parse(text: str, start: str, finish: Any) -> Any:
    with _building:
        parser: Any = _lark().parse_interactive(text, start)
    try:
        return finish(parser.resume_parse())
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        at_end = token is not None and token.type == "$END"
        offset = len(text.rstrip()) if at_end else error.pos_in_stream or 0
        expected = getattr(error, "expected", None) or getattr(error, "allowed", None) or ()
        raise ArchiveError.at(text, offset, explain(text, offset, set(expected))) from None
    except SortError as error:
        last = parser.lexer_thread.state.last_token
        raise ArchiveError.at(text, last.start_pos if last else 0, str(error)) from None


@cache
def _lark() -> Lark:
    # The passes over a tree recurse, and MAX_DEPTH bounds how far.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_DEPTH * _FRAMES_PER_LEVEL))
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {
        "parser": "lalr",
        "start": ["archive", "formula"],
        "transformer": Builder(),
    }
    if _grammar_cache is not None:
        try:
            return Lark(grammar, cache=str(_grammar_cache), **options)
        except OSError:
            pass  # a cache that cannot be written only costs time
    return Lark(grammar, **options)
