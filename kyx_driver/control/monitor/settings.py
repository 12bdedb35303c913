"""What the user says about a log, on the command line and in a mapping file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.base.exact_numbers import parse_number
from kyx_driver.base.yaml_document import read_document
from kyx_driver.base.yaml_schema import Schema, validate

MAPPING_VERSION = 1
WORD = re.compile(
    r'"(?P<quoted>[^"]*)"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)'
    r"|(?P<name>[^\W\d][\w.]*)(?![\w.]|\s*\()"
)


class MappingKeys(Schema):
    """The keys of a mapping file."""

    version: int = MAPPING_VERSION
    time: str | None = None
    decimal_comma: bool = False
    set: dict[str, str] = {}
    tolerance: dict[str, str] = {}


@dataclass(frozen=True)
class LogSetting:
    """A text that the user gave, with the place in a file or the option that gave it."""

    text: str
    origin: Place | str

    def error(self, message: str) -> KyxError:
        """Returns an error that points at this setting."""
        if isinstance(self.origin, Place):
            return self.origin.error(message)
        return KyxError(f"{self.origin}: {message}")

    def as_tolerance(self) -> Fraction:
        """Returns the text as a number that is not negative, or raises KyxError."""
        if (number := parse_number(self.text)) is None or number < 0:
            raise self.error(f"a tolerance is a number of at least 0, and `{self.text}` is none")
        return number


@dataclass(frozen=True)
class LogSettings:
    """How the columns of a log give the model's variables, and how exact they are."""

    terms: dict[str, LogSetting]
    tolerances: dict[str, LogSetting]
    time: LogSetting | None
    decimal_comma: bool

    def mentioned(self) -> set[str]:
        """Returns all that could be the name of a column."""
        texts = [setting.text for setting in (*self.terms.values(), self.time) if setting]
        words = (word["quoted"] or word["name"] for text in texts for word in WORD.finditer(text))
        return {*texts, *filter(None, words)}


def settings_from(
    mapping: Path | None,
    terms: Mapping[str, str],
    tolerances: Mapping[str, str],
    time: str | None,
    decimal_comma: bool,
) -> LogSettings:
    """Returns the settings of the mapping file, if any, with the other arguments over them."""
    given = {name: LogSetting(text, f"--set {name}") for name, text in terms.items()}
    allowed = {name: LogSetting(text, f"--tolerance {name}") for name, text in tolerances.items()}
    clock = LogSetting(time, "--time") if time else None
    if mapping is None:
        return LogSettings(given, allowed, clock, decimal_comma)
    document = read_document(mapping)
    keys = validate(document, MappingKeys, MAPPING_VERSION)

    def filed(key: str, texts: dict[str, str]) -> dict[str, LogSetting]:
        return {name: LogSetting(text, document.place(key, name)) for name, text in texts.items()}

    return LogSettings(
        filed("set", keys.set) | given,
        filed("tolerance", keys.tolerance) | allowed,
        clock or (LogSetting(keys.time, document.place("time")) if keys.time else None),
        decimal_comma or keys.decimal_comma,
    )
