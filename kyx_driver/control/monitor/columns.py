"""Where each of a model's variables comes from: a column, or a term over columns and numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kyx_driver.base.diagnostics import KyxError, Place, did_you_mean
from kyx_driver.base.exact_numbers import parse_number
from kyx_driver.base.yaml_document import read_document
from kyx_driver.base.yaml_schema import Schema, validate
from kyx_driver.control.monitor.log import Log
from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import MATH_ARITY, PIECEWISE
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.powers import exponent, reduced
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import rebuild

MAPPING_VERSION = 1
_WORD = re.compile(
    r'"(?P<quoted>[^"]*)"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)'
    r"|(?P<name>[^\W\d][\w.]*)(?![\w.]|\s*\()"
)
_TIME = re.compile(r"(t|time|timestamp|time_?s)\s*([(\[].*)?", re.IGNORECASE)


class MappingKeys(Schema):
    version: int = MAPPING_VERSION
    time: str | None = None
    decimal_comma: bool = False
    set: dict[str, str] = {}


@dataclass(frozen=True)
class Setting:
    text: str
    place: Place | str

    def error(self, message: str) -> KyxError:
        return KyxError(f"{self.place}: {message}")


@dataclass(frozen=True)
class Settings:
    terms: dict[str, Setting]
    time: Setting | None
    decimal_comma: bool

    def mentioned(self) -> set[str]:
        """All that could be the name of a column."""
        texts = [each.text for each in (*self.terms.values(), self.time) if each]
        words = (each["quoted"] or each["name"] for text in texts for each in _WORD.finditer(text))
        return {*texts, *filter(None, words)}


def settings_from(
    path: Path | None, terms: Mapping[str, str], time: str | None, decimal_comma: bool
) -> Settings:
    """The command line wins over the file."""
    given = {name: Setting(text, f"--set {name}") for name, text in terms.items()}
    clock = Setting(time, "--time") if time else None
    if path is None:
        return Settings(given, clock, decimal_comma)
    keys = validate(document := read_document(path), MappingKeys, MAPPING_VERSION)
    filed = {name: Setting(text, document.place("set", name)) for name, text in keys.set.items()}
    clock = clock or (Setting(keys.time, document.place("time")) if keys.time else None)
    return Settings(filed | given, clock, decimal_comma or keys.decimal_comma)


def column_of(symbol: str) -> int:
    """In a bound term, a column is a variable with its number for a name."""
    return int(symbol[1:])


def time_column(settings: Settings, log: Log) -> int | None:
    if settings.time:
        return _index(settings.time.text, log, settings.time)
    named = [n for n, name in enumerate(log.columns) if _TIME.fullmatch(name) and name != "T"]
    return max(named, key=lambda n: len(log.columns[n]), default=None)


def bind(names: set[str], settings: Settings, log: Log) -> dict[str, tuple[s.Term, str]]:
    """For each of the model's names that has a value: its term, and that in words."""
    for name in sorted(settings.terms.keys() - names):
        raise settings.terms[name].error(f"the model has no `{name}`{did_you_mean(name, names)}")
    header = Place(log.path, log.header_line)
    own = {name: Setting(name, header) for name in log.columns if name in names}
    return {name: (_term(each, log), each.text) for name, each in (own | settings.terms).items()}


def _index(name: str, log: Log, setting: Setting) -> int:
    if name not in log.columns:
        advice = did_you_mean(name, log.columns)
        raise setting.error(f"{Place(log.path, log.header_line)} has no column `{name}`{advice}")
    if log.columns.count(name) > 1:
        raise Place(log.path, log.header_line).error(f"two columns are named `{name}`")
    return log.columns.index(name)


def _term(setting: Setting, log: Log) -> s.Term:
    def spelt(word: re.Match[str]) -> str:
        if word["number"] is None:
            return f" c{_index(word['name'] or word['quoted'], log, setting)} "
        if (number := parse_number(word[0])) is None:
            raise setting.error(f"`{word[0]}` is too long a number")
        return literal(number)

    def computable(node: Any) -> Any:
        node = reduced(node)
        if isinstance(node, s.Arith) and node.op == "^":
            exponent(node)
        if isinstance(node, s.Call) and node.name in PIECEWISE:
            if len(node.args) == MATH_ARITY[node.name]:
                return s.Math(node.name, tuple(map(computable, node.args)))
        elif not (isinstance(node, s.Prime | s.Call) or getattr(node, "name", "").endswith("'")):
            return rebuild(node, computable)
        raise UnsupportedError("more than + - * / ^, abs, min and max")

    text = f'"{setting.text}"' if setting.text in log.columns else setting.text
    try:
        term: s.Term = computable(parse_term(_WORD.sub(spelt, text)))
    except ArchiveError:
        raise setting.error(
            f'`{text}` is no term; put a column with blanks or signs in "..."'
        ) from None
    except UnsupportedError as error:
        raise setting.error(f"cannot compute {error}") from None
    return term
