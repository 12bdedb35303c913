"""The slips in terms and in conditions. Of two that fit, the earlier one is taken."""

import re
from decimal import Decimal

from kyx_driver.dl.parsing.slips import patterns
from kyx_driver.dl.parsing.slips.advice import Slip
from kyx_driver.dl.parsing.slips.patterns import BLOCK, COMPARISON, NAME, NUMBER, ROUND, TERM

_POWER = "a power is written with `^`"
_AND = "`and` is a single `&`"
_OR = "`or` is a single `|`"
_NOT = "`not` is written `!`"
_ARROW = "`at least` is written `>=`, and `implies` is written `->`"
_UNIT = "a number has no unit, so give all in the same units (a product needs its `*`)"
_CHAIN = "comparisons do not chain, so join them with `&`"
_SI = r"(?:m/s(?:\^?2|\u00b2)?|rad/s|kg|rad|sec|Hz|m|s)"
_OTHER_UNITS = r"(?:km/h|mph|[kcm]m|ms|min|deg|rpm|k?W|k?Pa|bar|\u00b0[CF]?|%(?!\s*\w))"
_PASTED = {
    "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{EM DASH}": "-", "\N{MIDDLE DOT}": "*",
    "\N{DOT OPERATOR}": "*", "\N{MULTIPLICATION SIGN}": "*", "\N{ASTERISK OPERATOR}": "*",
    "\N{DIVISION SIGN}": "/", "\N{SUPERSCRIPT TWO}": "^2", "\N{SUPERSCRIPT THREE}": "^3",
    "\N{NOT SIGN}": "!", "\N{RIGHTWARDS DOUBLE ARROW}": "->", "\N{LEFT RIGHT DOUBLE ARROW}": "<->",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{LEFT SINGLE QUOTATION MARK}": "'",
    "\N{PRIME}": "'", "\N{ACUTE ACCENT}": "'", "\N{COLON EQUALS}": ":=",
    "\N{LESS-THAN OR SLANTED EQUAL TO}": "<=", "\N{GREATER-THAN OR SLANTED EQUAL TO}": ">=",
}  # fmt: skip


def _in_full(found: re.Match[str]) -> str:
    return f"{Decimal(found[0]):f}"


# These come before the slips in programs, since they are the same wherever they stand.
SPELLINGS = (
    Slip("this comment is never closed", r"/\*(?![\s\S]*\*/)"),
    patterns.line_comment(r"(?:^|[\n;{}\[,&|]|->)[ \t]*"),
    patterns.line_comment(r"\s", words=r" ?[a-zA-Z]{2,}(?: +[a-zA-Z]|[ \t]*(?![^\n]))"),
    patterns.line_comment("(?=#)"),
    patterns.ODD_SPACE,
    Slip(
        "this sign is typed in plain ASCII",
        f"[{''.join(_PASTED)}]",
        lambda found: _PASTED[found[0]],
    ),
    Slip("a root is written as a power, such as `x^(1/2)`", "\N{SQUARE ROOT}"),
    patterns.FOREIGN_LETTER,
    Slip(
        "numbers take no exponent",
        r"(?<![\w.])(?:\d+\.?\d*|\.\d+)[eE][-+]?\d{1,2}(?![\w.])",
        _in_full,
    ),
    Slip("numbers take no exponent: write a power, such as `2*10^100`", rf"{NUMBER}[eE][-+]?\d+"),
    Slip("a number needs a digit before the point", r"(?<![\w.)])\.(\d+)", r"0.\1"),
    Slip("a number cannot end with its point", r"(?<![\w.])(\d+)\.(?![\w*/^])", r"\1"),
    Slip("a number has no suffix", r"(?<![\w.])(\d+\.\d+)[fL]\b", r"\1"),
    Slip("a number has no separators", r"\b\d+(?:_\d{3})+\b", lambda f: f[0].replace("_", "")),
    Slip(_POWER, r"\*\*|\.\^", "^"),
    Slip("all values are scalars, so an operator has no point", r"\.([*/])", r"\1"),
    Slip(
        "a function's name has no module before it",
        rf"\b(?:(?:math|Math|np|numpy|Modelica\.Math)\.|std::)({NAME})",
        r"\1",
    ),
)

FORMULAS = (
    patterns.UNDERSCORE,
    Slip(
        "`[...]` applies to one comparison only, unless brackets follow it",
        rf"\]\s*(?P<it>{COMPARISON}(?:\s*(?:&&|\|\||,|\band\b|\bor\b)\s*{COMPARISON})+)",
        r"(\g<it>)",
    ),
    Slip(_AND, r"&&|\b(?:and|AND)\b|/\\(?![a-z])", "&"),
    Slip(_OR, r"\|\||\b(?:or|OR)\b|\\/", "|"),
    Slip("`not equal` is written `!=`", r"~=|<>|/=|!==|=/=", "!="),
    Slip(_NOT, rf"(?:\b(?:not|NOT)\b|~)\s*({COMPARISON})", r"!(\1)"),
    Slip(_NOT, rf"(?:\b(?:not|NOT)\b|~)\s*({ROUND}|{NAME})", r"!\1"),
    Slip("`if and only if` is written `<->`", r"<==?>|\biff\b", "<->"),
    Slip("`implies` is written `->`", r"==>|-->|\bimplies\b", "->"),
    Slip(_ARROW, rf"[<>=]\s*{TERM}\s*(?P<it>=>)", "->"),
    Slip(_ARROW, r"=>", ">="),
    Slip(_ARROW, r"=>", "->"),
    Slip("`at most` is written `<=`", r"=<", "<="),
    Slip("this comparison is written without a space", r"([<>!]) +=", r"\1="),
    Slip("equality is a single `=`", r"===?", "="),
    Slip("a condition compares with `=`, and only a program assigns", r":=", "=", undoes=True),
    Slip("a second `<-` needs brackets", r"\s<-\s[^\n]*\s<-\s"),
    Slip(
        "`<-` is the reverse implication, so a comparison needs a space",
        rf"({TERM})\s*<-({TERM})",
        r"\1 < -\2",
    ),
    Slip(
        _CHAIN,
        rf"({TERM})\s*([<>]=?)\s*({TERM})\s*([<>]=?)\s*({TERM})",
        r"(\1 \2 \3 & \3 \4 \5)",
    ),
    Slip(_CHAIN, rf"[<>]=?\s*{TERM}\s*[<>]=?\s*{TERM}\s*[<>]"),
    Slip(
        "an interval is written as two comparisons",
        rf"({TERM})\s*(?:\bin\b|\u2208)\s*\[\s*({TERM})\s*,\s*({TERM})\s*\]",
        r"(\2 <= \1 & \1 <= \3)",
    ),
    Slip(
        "a quantifier starts with a backslash", rf"(?<!\\)\b(forall|exists)(\s+{NAME})", r"\\\1\2"
    ),
    Slip("an absolute value is written `abs(...)`", rf"\|\s*({TERM})\s*\|", r"abs(\1)"),
    Slip(patterns.NO_ARRAYS, r"\b([a-zA-Z][a-zA-Z0-9]*)\[(0|[1-9]\d*)\]", r"\1_\2"),
    Slip(patterns.NO_ARRAYS, rf"{NAME}\[[\w +:,-]*\]"),
    Slip(
        "there are no records, so declare a variable for each field",
        rf"({NAME})\.([a-zA-Z])(\w*)",
        lambda found: found[1] + found[2].upper() + found[3],
    ),
    Slip(_UNIT, rf"({NUMBER})(?: *\[{_SI}\]| +{_SI}|m/s(?:\^?2)?|s|kg)(?![\w(/])", r"\1"),
    Slip(_UNIT, rf"{NUMBER} *\[?{_OTHER_UNITS}(?![\w(])"),
    Slip(
        r"a product needs its `*`: write `/(\1*\2)` to divide by both, or `/\1*\2` to multiply",
        rf"/ *({NUMBER}) ?([a-zA-Z]\w*)(?![\w(])",
    ),
    Slip("a product needs its `*`", rf"({NUMBER}) ?([a-zA-Z]\w*(?:{ROUND})?|{ROUND})", r"\1*\2"),
    Slip("a product needs its `*`", rf"({ROUND}) ?({NAME}|{ROUND})", r"\1*\2"),
    Slip("a product needs its `*`", r"\b([a-zA-Z]) ([a-zA-Z])\b", r"\1*\2"),
    Slip("a positive number has no sign", r"(?:^|[=<>(,*/])\s*(?P<it>\+)(?!\+)", ""),
    Slip("a decimal number has a point", r"(?<![\w.])(\d+),(\d+)\b", r"\1.\2"),
    Slip("conditions are joined with `&`", rf"[,;]\s*({COMPARISON})", r" & \1"),
    Slip("conditions are joined with `&`", rf"\n[ \t]*(?P<it>{COMPARISON})", r"& \g<it>"),
    Slip("a formula does not end with `;`", r";(?=\s*(?:$|[)}]|->|&))", ""),
    Slip(
        "terms and conditions are grouped with `( )`",
        rf"(?![^}}]*['?;]){BLOCK}|\[{TERM}\]",
        lambda found: f"({found[0][1:-1]})",
    ),
    Slip(f"there is no remainder or whole division, and {patterns.COMMENTS}", r"%|//"),
    Slip(
        "a term cannot choose: assign in each branch of `if (...) { ... } else { ... }`",
        r"[\w)]\s*\?[^;:?]+:(?!=)|[=(]\s*if\b",
    ),
    Slip("a formula has no quotation marks: leave them out", r"[\"\u201c\u201d]"),
)
