"""The slips in declarations and in the frame of an archive, and what to write in their place."""

import re
from collections.abc import Callable, Sequence

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.slips import patterns
from kyx_driver.dl.parsing.slips.advice import Slip, advice
from kyx_driver.dl.parsing.slips.patterns import BLOCK, NAME, ROUND, TERM

_REAL = "every number is declared as `Real`"
_FUNCTION = "a function is one term, as in `Real f(Real x) = 2*x;`"
_PROGRAM = "a program is defined as `HP name ::= { ... };`"
_START = r"(?:^|[;\n])\s*"
_TYPES = r"(?:const|constant|static|final|parameter|input|output|unsigned|long|var|let|double|float"
_TYPES += r"|single|int|Integer|real|REAL)\b"
_KEYWORDS = ("ArchiveEntry", "Definitions", "ProgramVariables", "Problem", "Tactic")


def _typed(parameters: str) -> str:
    names = (each.split()[-1] for each in parameters.split(",") if each.strip())
    return ", ".join(f"Real {name}" for name in names)


def _function(found: re.Match[str]) -> str:
    return f"Real {found[1]}({_typed(found[2])}) = {found[3]};"


def _keyword(found: re.Match[str]) -> str:
    start = re.sub("[ _]", "", found[0]).lower()[:4]
    return next(each for each in _KEYWORDS if each.lower().startswith(start))


_DECLARATIONS = (
    patterns.line_comment("(?!#define|#include)"),
    patterns.ODD_SPACE,
    patterns.FOREIGN_LETTER,
    Slip(_FUNCTION, rf"\bdef\s+({NAME})\(([\w\s,]*)\)\s*:\s*return\s+({TERM});?", _function),
    Slip(
        _FUNCTION,
        rf"{NAME}\s+({NAME})\(([\w\s,]*)\)\s*\{{\s*return\s+({TERM});\s*\}};?",
        _function,
    ),
    Slip(_FUNCTION, rf"({NAME})\s*=\s*@\(([\w\s,]*)\)\s*({TERM});", _function),
    Slip(f"{_FUNCTION}, and {_PROGRAM}", r"\b(?:def|function|void)\s+[\w\[]"),
    Slip(_REAL, rf"(?:\b{_TYPES}\s+)+(?:Real\s+)?({NAME})", r"Real \1"),
    Slip(_REAL, rf"({NAME})\s*:\s*(?:Real\b|{_TYPES})", r"Real \1"),
    patterns.UNDERSCORE,
    Slip(patterns.NO_ARRAYS, rf"{NAME}\s*\["),
    Slip(
        "a declaration has no description or unit, but a comment may follow /* like this */",
        rf'{NAME}\s*(?:"|\(\s*(?:unit|start)\s*=)',
    ),
    Slip(
        "a declaration ends with `;`", rf"({NAME}(?:{ROUND})?|\}})(?=\s*(?:$|Real|Bool|HP))", r"\1;"
    ),
    Slip("names are separated by `,`", rf"(?!Real\b)({NAME}) +({NAME})(?=\s*[,;])", r"\1, \2"),
    Slip("a `;` only ends a declaration", r"(?:^|;)\s*(?P<it>;)", ""),
)

DEFINITIONS = (
    Slip(
        "a constant is defined as `Real name = value;`",
        rf"#define\s+({NAME})[ \t]+({TERM})",
        r"Real \1 = \2;",
    ),
    Slip(
        "only `abs`, `min` and `max` need an import, which is `import kyx.math.{abs, min, max};`",
        r"#include|\b(?:import|from)\s+(?:math|numpy|scipy)\b[^\n;]*",
    ),
    Slip(_PROGRAM, rf"\b(?:HP|hp|program)\s+({NAME})\s*(?:\(\)\s*:*=?|:*=?)\s*\{{", r"HP \1 ::= {"),
    Slip(_PROGRAM, rf"{_START}(?P<it>({NAME})\s*:*=\s*)(?={BLOCK})", r"HP \2 ::= "),
    Slip(_PROGRAM, rf"\bHP\s+{NAME}\s*(?:\(|:*=(?!\s*\{{))"),
    Slip(
        "a condition is defined as `Bool name(Real x) <-> x > 0;`",
        rf"\b(?:bool|boolean|Boolean|logical)\s+({NAME})",
        r"Bool \1",
    ),
    Slip(
        "a condition is defined with `<->`",
        rf"(\bBool\s+{NAME}(?:{ROUND})?)\s*(?::+=|<=>)",
        r"\1 <->",
    ),
    Slip("a value is defined with `=`", rf"(\bReal\s+{NAME}(?:{ROUND})?)\s*:+=", r"\1 ="),
    Slip(
        "each parameter is declared as `Real`",
        rf"({NAME})\(([\w\s,]+)\)(?=\s*(?:=|<->|;))",
        lambda found: f"{found[1]}({_typed(found[2])})",
    ),
    Slip(
        "a constant with a value has a declaration of its own",
        rf"(\bReal\s+{NAME}(?:\s*,\s*{NAME})*)\s*,\s*({NAME}\s*=)",
        r"\1; Real \2",
    ),
    *_DECLARATIONS,
    Slip(_REAL, rf"{_START}(?P<it>{NAME})(?=\s*(?:{ROUND}\s*)?[=,;])", r"Real \g<it>"),
    Slip(
        "a definition ends with `;`",
        rf"[=<>]\s*(?P<it>{TERM})(?=\s*(?:$|Real|Bool|HP))",
        r"\g<it>;",
    ),
)

VARIABLES = (
    Slip(
        r"a variable has no value here: declare `Real \1;`, and assume `\1 = \2` before the `->` "
        "of the problem",
        rf"({NAME})\s*:?=\s*({TERM})",
    ),
    Slip(
        r"every variable is `Real`: declare `Real \1;`, and let it be 0 or 1",
        rf"\b(?:Bool|bool|boolean|Boolean|logical)\s+({NAME})",
    ),
    *_DECLARATIONS,
    Slip(_REAL, rf"{_START}(?P<it>{NAME})(?=\s*[,;])", r"Real \g<it>"),
)

FRAME = (
    patterns.line_comment(""),
    patterns.ODD_SPACE,
    Slip(
        "a name stands in plain double quotes",
        r"['\u2018\u201c]([^\n\"'\u2019\u201d]*)['\u2019\u201d]",
        r'"\1"',
    ),
    Slip("a name stands in plain double quotes", rf"(ArchiveEntry)[ \t]+({NAME})", r'\1 "\2"'),
    Slip("a block ends with `End.`", r"\b(?:End(?!\s*\.);?|(?:end|END)\b[.;]?)", "End."),
    Slip(
        "a block ends with `End.`",
        r"(?m)^[ \t]*(?P<it>(?:end|END)\b[.;]?)\s*(?:Prog|Prob|Defi|Tact|End)",
        "End.",
    ),
    Slip(
        "a keyword is spelt exactly so",
        r"(?i)\b(?:archive[ _]?entry|definitions?|program[ _]?variables?|problem|tactic)\b",
        _keyword,
    ),
    Slip(
        "constants are declared under `Definitions`, and all that changes under `ProgramVariables`",
        r"(?i)\b(?:constants|parameters|states|inputs|outputs)\b",
    ),
)


def advised(
    excerpt: Excerpt, read: Callable[[Excerpt], object], slips: Sequence[Slip]
) -> ArchiveError | None:
    """Returns the error that `read` finds in the excerpt, if one of the slips explains it."""

    def failure_of(text: str) -> int | None:
        alone = Excerpt.of(text)
        try:
            read(alone)
        except ArchiveError as error:
            return alone.offset(error.line, error.column)
        return None

    if (offset := failure_of(excerpt.text)) is None:
        return None
    found = advice(excerpt.text, offset, slips, failure_of)
    return excerpt.error(found.offset, found.message) if found else None
