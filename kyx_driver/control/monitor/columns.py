"""Reads a term over a log's columns, as `--set` and `--time` give one."""

import re
from typing import Any

from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.exact_numbers import parse_number
from kyx_driver.control.monitor.evaluation.terms import CellValue
from kyx_driver.control.monitor.reading.header import LogHeader
from kyx_driver.control.monitor.settings import WORD, LogSetting
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, SlipError, UnsupportedError
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.powers import exponent, reduced
from kyx_driver.dl.printer import literal
from kyx_driver.dl.symbols.definitions import MATH_ARITY, PIECEWISE
from kyx_driver.dl.tree import rebuild


def column_term(setting: LogSetting, header: LogHeader) -> s.Term:
    """Returns the setting as a term over cells, or raises KyxError."""

    def spelt(word: re.Match[str]) -> str:
        if word["number"] is None:
            return f" c{_index(word['name'] or word['quoted'], header, setting)} "
        if (number := parse_number(word[0])) is None:
            raise setting.error(f"`{word[0]}` is too long a number")
        return literal(number)

    # A column may be named `1`, and `--set T=1` still means the number.
    if setting.text in header.names and parse_number(setting.text) is None:
        return CellValue(_index(setting.text, header, setting))
    try:
        term: s.Term = _computable(parse_term(WORD.sub(spelt, setting.text)))
    except ArchiveError:
        advice = _slip_in(setting.text) or 'put a column with blanks or signs in "..."'
        raise setting.error(f"`{setting.text}` is no term; {advice}") from None
    except UnsupportedError as error:
        raise setting.error(f"cannot compute {error}") from None
    return term


def _slip_in(text: str) -> str | None:
    """Returns the parser's advice in the user's words, though a column may have any name."""
    words: list[str] = []

    def plain(word: re.Match[str]) -> str:
        words.append(word[0])
        return word[0] if word[0].isdigit() else f"column{len(words) - 1}x"

    try:
        parse_term(WORD.sub(plain, text))
    except SlipError as error:
        return re.sub(r"column(\d+)x", lambda each: words[int(each[1])], error.message)
    except ArchiveError:
        pass
    return None


def _index(name: str, header: LogHeader, setting: LogSetting) -> int:
    if name not in header.names:
        advice = did_you_mean(name, header.names)
        raise setting.error(f"{header.place} has no column `{name}`{advice}")
    if header.names.count(name) > 1:
        raise header.place.error(f"two columns are named `{name}`")
    return header.names.index(name)


def _computable(node: Any) -> Any:
    node = reduced(node)
    if isinstance(node, s.Arith) and node.op == "^":
        exponent(node)
    if isinstance(node, s.Var) and re.fullmatch(r"c\d+", node.name):
        return CellValue(int(node.name[1:]))
    if isinstance(node, s.Call) and node.name in PIECEWISE:
        if len(node.args) == MATH_ARITY[node.name]:
            return s.Math(node.name, tuple(map(_computable, node.args)))
    elif not isinstance(node, s.Prime | s.Call | s.Var):
        return rebuild(node, _computable)
    raise UnsupportedError("more than + - * / ^, abs, min and max")
