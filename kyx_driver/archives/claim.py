"""What an archive claims."""

import re
from contextlib import suppress
from dataclasses import dataclass

from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import Entry
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.expansion import expand
from kyx_driver.dl.parser import parse_archive, parse_formula

_TACTIC_HINT = re.compile(r'\b(?:loop|dC)\(\s*"([^"]*)"')


@dataclass(frozen=True)
class Claim:
    entry: Entry
    formula: s.Formula  # the entry's problem, expanded
    text: str

    def read(self, formula: str) -> s.Formula:
        """A formula that may use the entry's definitions."""
        return expand(self.entry, parse_formula(formula))

    def tactic_hints(self) -> list[s.Formula]:
        """The formulas that the archive's tactics pass to `loop` or to `dC`."""
        hints = []
        for argument in _TACTIC_HINT.findall(self.text):
            with suppress(ArchiveError, UnsupportedError):
                hints.append(self.read(argument))
        return hints


def read_claim(text: str) -> Claim:
    """The last entry of an excerpt. Any before it are its lemmas."""
    entry = parse_archive(text)[-1]
    return Claim(entry, expand(entry, entry.problem), text)
