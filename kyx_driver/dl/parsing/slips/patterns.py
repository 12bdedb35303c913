"""Rough patterns for the parts of a formula, from which the tables of slips are built.

No pattern here may be possessive: Python 3.11.2 mismatches those.
"""

import re

from kyx_driver.dl.parsing.slips.advice import Slip


def _nested(opening: str, closing: str, depth: int) -> str:
    inner = f"|{_nested(opening, closing, depth - 1)}" if depth > 1 else ""
    return rf"\{opening}(?:[^{opening}{closing}]{inner})*\{closing}"


ROUND = _nested("(", ")", 3)
BLOCK = _nested("{", "}", 4)
NAME = r"\b[a-zA-Z]\w*\b"
NUMBER = r"(?<![\w.])\d+(?:\.\d+)?"
_OPERAND = rf"(?:[\w.]+(?![\w.(])|[\w.]*{ROUND})"
TERM = rf"(?<![\w.])-?{_OPERAND}(?:\s*(?:\*\*|[-+*/^])\s*-?{_OPERAND})*"
COMPARISON = rf"{TERM}\s*(?:[<>=!~]=|[<>=])\s*{TERM}"

COMMENTS = "comments are written /* like this */"
NO_ARRAYS = "there are no arrays, so declare a variable for each element, such as `x_0` and `x_1`"


def _commented(found: re.Match[str]) -> str:
    return f"/* {found['words'].strip().replace('*/', '* /')} */"


def _camel_case(found: re.Match[str]) -> str:
    first, *others = re.findall("[a-zA-Z0-9]+", found[0])
    return "".join([first, *(each[0].upper() + each[1:] for each in others)])


def line_comment(before: str, words: str = "") -> Slip:
    """Returns the slip of a comment up to the end of its line, between these patterns."""
    return Slip(COMMENTS, rf"{before}(?P<it>(?:#+|%+|//+)(?P<words>{words}[^\n]*))", _commented)


UNDERSCORE = Slip(
    "in a name only a number may follow `_`, so rename it everywhere",
    r"\b(?:_+[a-zA-Z]|[a-zA-Z][a-zA-Z0-9]*_+(?:[a-zA-Z]|\d+[a-zA-Z_]|0\d))\w*",
    _camel_case,
)
FOREIGN_LETTER = Slip(
    "a name has only the letters a to z and digits, so spell it out, as in `theta` or `omega`",
    r"[\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f\u0370-\u03ff\u00b5]",
)
ODD_SPACE = Slip(
    "an invisible character stands here: delete it, or type a plain space in its place",
    r"[\u00a0\u2000-\u200d\u202f\u3000\ufeff]",
)
