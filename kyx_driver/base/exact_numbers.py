"""Numbers from YAML. They stay exact, and print in a form that the prover reads right."""

import re
from fractions import Fraction
from typing import Any

from kyx_driver.dl.printer import literal

NUMBER = re.compile(
    r"[-+]?(\d{1,300}/0*[1-9]\d{0,300}|(\d{1,300}\.?\d{0,300}|\.\d{1,300})([eE][-+]?\d{1,3})?)",
    re.ASCII,
)


class _Whole(int):
    def __str__(self) -> str:
        return literal(Fraction(int(self)))


class _Fractional(Fraction):
    def __str__(self) -> str:
        return literal(Fraction(self.numerator, self.denominator))


def parse_number(text: str) -> Fraction | None:
    """Returns the exact value of a number as people write it, or None for any other text."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return Fraction(text) if NUMBER.fullmatch(text) else None


def printable(value: Any) -> Any:
    """A number that templates can both compute with and print. Anything else stays as it is."""
    if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
        return value
    exact = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
    return _Whole(exact.numerator) if exact.denominator == 1 else _Fractional(exact)
