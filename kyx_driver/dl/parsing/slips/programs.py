"""The slips in programs and differential equations. Of two that fit, the earlier one is taken."""

import re

from kyx_driver.dl.parsing.slips.advice import Slip
from kyx_driver.dl.parsing.slips.patterns import BLOCK, COMPARISON, NAME, ROUND, TERM

_RATE = "a rate is written `x' = ...`"
_IF = "a branch is written `if (...) { ... } else { ... }`"
_ELSE_IF = "there is no `else if`, so it is nested as `else { if ... }`"
_CHOOSES = "a term cannot choose, so each branch of an `if` assigns"
_LOOP = "a loop is written `{ ... }*`, which repeats any number of times"
_WHILE = "there is no `while`, and `{?c; ...}* ?!c;` repeats until `c` is false"
_ENDS = "a statement ends with `;`"
_STEP = r"(?:^|[\[{};]|\+\+)\s*"  # what stands before a statement
_EQUATION = rf"{NAME}'\s*=\s*{TERM}"
_SETS = rf"({NAME})\s*:?=\s*"
_STATEMENTS = rf"(?:\s*{NAME}\s*:?=[^;{{}}\n]*;)+"
_NO_INDENTED_BLOCK = r"(?! *\n(?P<indent> +)\S.*\n(?P=indent)(?!else)\w)"
_NEXT_STATEMENT = rf"\s*(?:[{{}}\]?]|\+\+|$|(?:if|else)\b|{NAME}'?\s*:?=)|[ \t]*\n\s*{NAME}\s*;"


def _bare(condition: str) -> str:
    condition = condition.strip()
    return condition[1:-1] if re.fullmatch(ROUND, condition) else condition


def _branches(found: re.Match[str]) -> str:
    otherwise = f" else {{{found['no']} }}" if found["no"] else ""
    return f"if ({_bare(found['test'])}) {{ {found['yes']} }}{otherwise}"


def _chosen(found: re.Match[str]) -> str:
    yes, no = (f"{{ {found[1]} := {found[each]}; }}" for each in ("yes", "no"))
    return f"if ({_bare(found['test'])}) {yes} else {no}"


def _updated(found: re.Match[str]) -> str:
    name, operator, term = found.groups()
    is_plain = operator == "+" or re.fullmatch(r"[\w.]+", term)
    return f"{name} := {name} {operator} {term if is_plain else f'({term})'}"


def _first_order(found: re.Match[str]) -> str:
    rate = f"{found[1].replace('_', '')}Rate"
    return f"{found[1]}' = {rate}, {rate}' ="


def _while(found: re.Match[str]) -> str:
    body = found[2] if "++" in found[2] else found[2][1:-1]  # a choice would leave the test behind
    return f"{{?{_bare(found[1])}; {body}}}* ?!({_bare(found[1])});"


_EQUATIONS = (
    Slip(
        "there is no second derivative, so declare a variable for the first",
        rf"({NAME})''\s*=",
        _first_order,
    ),
    Slip(_RATE, r"\bd([a-zA-Z]\w*)\s*/\s*dt\s*:?=", r"\1' ="),
    Slip(_RATE, rf"\b(?:der|diff|dot|d/dt)\s*\(\s*({NAME})\s*(?:,\s*t\s*)?\)\s*:?=", r"\1' ="),
    Slip(_RATE, r"\b([a-zA-Z]\w*?)_?[dD]ot\s*=", r"\1' ="),
    Slip(_RATE, rf"({NAME})'\s*(?::=|==)\s*({TERM})(?=\s*(?:[,&}}]|$))", r"\1' = \2"),
    Slip("equations are separated by `,`", rf"({_EQUATION})\s*;(?=\s*{NAME}')", r"\1,"),
    Slip("equations are separated by `,`", rf"(?P<it>{_EQUATION})(?=\s+{NAME}')", r"\g<it>,"),
    Slip("an equation does not end with `;` or `,`", rf"{_EQUATION}\s*(?P<it>[;,])\s*[}}&]", ""),
    Slip(
        f"{_RATE}, and a condition on the motion follows `&`",
        rf"{_EQUATION}\s*,\s*{NAME}\s*=(?![=<>])",
    ),
    Slip(
        "a condition on the motion follows `&`",
        rf"({_EQUATION})\s*(?:[,;]|\b(?:while|when|where)\b)\s*({COMPARISON})",
        r"\1 & \2",
    ),
    Slip(
        "a condition on the motion stands inside the braces, as in `{x' = v & t <= T}`",
        rf"{_EQUATION}\s*\}}\s*&",
    ),
    Slip(
        "equations that hold together share their braces, as in `{x' = v, v' = a}`",
        rf"{_EQUATION}\s*\}}\s*,",
    ),
    Slip(
        "a loop around an equation has braces of its own, as in `{{x' = v}}*`",
        rf"\{{\s*{NAME}'\s*=[^{{}};]*\}}\s*\*",
    ),
    Slip(
        "a rate stands alone on the left, as in `{v' = force/m}`",
        rf"[{{,]\s*(?:{TERM}\s*[-+*]\s*{NAME}'|{NAME}'\s*[-+*/])[^=;{{}}]*=",
    ),
    Slip(
        f"{_RATE}, and an assignment `x := ...;`",
        rf"\{{\s*(?:{NAME}\s*=\s*{TERM}\s*[,&]|d\w+\s*=\s*{TERM}\s*\}})",
    ),
    Slip(
        "differential equations stand in braces",
        rf"(?:[\[;}}]|\+\+)\s*(?P<it>({NAME}'\s*=[^;{{}}\]]*(?:;\s*{NAME}'\s*=[^;{{}}\]]*)*);?)",
        r"{\2}",
    ),
)

_BRANCHES = (
    Slip(
        _CHOOSES, rf"{_SETS}(?P<test>[^;?]+)\?\s*(?P<yes>{TERM})\s*:\s*(?P<no>{TERM})\s*;", _chosen
    ),
    Slip(_CHOOSES, rf"{_SETS}(?P<yes>{TERM}) if (?P<test>[^;{{]+) else (?P<no>{TERM});", _chosen),
    Slip(
        _CHOOSES,
        rf"{_SETS}if (?P<test>[^;]+) then (?P<yes>{TERM}) else (?P<no>{TERM});",
        _chosen,
    ),
    Slip(
        f"{_IF}, with no `then` or `end`",
        rf"\bif\b(?P<test>(?:[^;{{}}\n,()]|{ROUND})+?)(?:\bthen\b|,|\n| (?={NAME}\s*:?=))"
        rf"(?P<yes>{_STATEMENTS})(?:\s*else\b(?P<no>{_STATEMENTS}))?\s*end(?: ?if)?\b;?",
        _branches,
    ),
    Slip(f"{_IF}, with no `then` or `end`", r"\bif\b[^{}]*\bend(?:if)?\b"),
    Slip(rf"{_IF}, with no `:`, and here it starts `if (\1) {{`", r"\bif\s+([^;{}:\n]+):(?!=)"),
    Slip(
        _ELSE_IF,
        rf"\b(?:else\s*if|elif|elsif)\b"
        rf"([^;{{}}]*{BLOCK}(?:\s*(?:else|elif|elsif|elseif)\b[^;{{}}]*{BLOCK})*)",
        r"else { if\1 }",
    ),
    Slip(_ELSE_IF, r"\b(?:else\s*if|elif|elsif)\b"),
    Slip("a branch has no `then`", r"\bthen\b(?=\s*\{)", ""),
    Slip(
        "the condition of an `if` stands in brackets",
        rf"\bif\b(?!\s*{ROUND}\s*\{{)\s*((?:(?!\bthen\b)[^;{{}}:])+?)\s*(?:then\s*)?\{{",
        r"if (\1) {",
    ),
    Slip(
        "a branch stands in braces",
        rf"(\bif\s*{ROUND}|\belse\b){_NO_INDENTED_BLOCK}\s*(?P<step>{NAME}\s*(?:[-+*/:]?=[^;{{}}]*)?;)",
        r"\1 { \g<step> }",
    ),
    Slip("no `;` stands before `else`", r"\}\s*(?P<it>;)\s*else\b[^{]{0,20}", ""),
    Slip(_IF, rf"\bif\b(?!\s*\()[^;{{}}]*|\bif\s*{ROUND}(?!\s*\{{)\s*\w|\belse\s*:"),
    Slip(f"there is no `\\1`; {_IF}", rf"{_STEP}(switch|case|when)\b[^;{{}}]*"),
)

_LOOPS = (
    Slip(_LOOP, rf"\bwhile\s*\(?\s*(?:true|True|1)\s*\)?\s*({BLOCK})", r"\1*"),
    Slip(_LOOP, r"\bwhile\s*\(?\s*(?:true|True|1)\b"),
    Slip(_WHILE, rf"\bwhile\b([^;{{}}]+)({BLOCK})", _while),
    Slip(_WHILE, rf"{_STEP}while\b[^;{{}}]*"),
    Slip(_LOOP, rf"\b(?:loop|repeat|forever|for\s*\(\s*;\s*;\s*\))\s*({BLOCK})\*?", r"\1*"),
    Slip(
        f"there is no `for`; {_LOOP}, and `{{?i < n; ... i := i + 1;}}* ?i >= n;` counts",
        rf"{_STEP}for\b[^;{{}}]*",
    ),
    Slip(_LOOP, r"\[([^\[\]]*[;}]\s*)\]\*", r"[{\1}*]"),
    Slip(_LOOP, rf"{_STEP}(?P<it>({NAME});?\s*\*)(?!\s*[\w(])", r"{\2;}*"),
    Slip(_LOOP, r"\}\s*\^\s*\*", "}*"),
    Slip("`@invariant` follows the `*` of a loop", rf"(@invariant\s*{ROUND})\s*\*", r"* \1"),
    Slip("an invariant is written `@invariant(...)`", rf"(?<!@)\binvariant(\s*{ROUND})", r"@\g<0>"),
    Slip(
        "an invariant is written `@invariant(...)`", r"@invariant\s+([^\]};]+)", r"@invariant(\1)"
    ),
    Slip(
        "programs are grouped with `{ }`",
        rf"{_STEP}(?P<it>(?=\([^)]*(?:[;']|:=)){ROUND})",
        lambda found: f"{{{found['it'][1:-1]}}}",
    ),
)

_STEPS = (
    Slip("a program that does nothing is a test that holds", r"\bpass\b", "?true;"),
    Slip(
        "a variable has no index of time, and `x := x + u*T;` gives it its next value",
        rf"{_STEP}{NAME}[(\[]\s*[a-z]\s*\+\s*1\s*[)\]]\s*:?=",
    ),
    Slip("a block cannot be empty", r"\{\s*\}", "{ ?true; }"),
    Slip(
        "there is no `assert`: what must be shown follows the program, as in `[...] x >= 0`, "
        "and `?x >= 0;` only assumes it",
        r"\bassert\b[^;{}]*",
    ),
    Slip("an assumption is written `?...;`", rf"\bassume\s*({ROUND})", r"?\1"),
    Slip(
        "there is no `return`: a program assigns its result, as in `u := 0;`, and a function is "
        "one term, as in `Real f(Real x) = 2*x;`",
        r"\breturn\b[^;{}]*",
    ),
    Slip(
        r"`\2` is declared as `Real \2;` under `ProgramVariables`, and a program only assigns it, "
        r"as in `\2 := 0;`",
        rf"\b(Real|real|double|float|int|const|var|let|auto)\s+(?:double\s+)?({NAME})",
    ),
    Slip("a block ends with `}`, and has no `end`", r"(?<=[;}])\s*\bend\b(?!\s*;)", ""),
    Slip("an assignment is written out", rf"({NAME})\s*([-+*/])=\s*({TERM})", _updated),
    Slip("an assignment is written out", rf"({NAME})([-+])\2(?=\s*[;}}])", r"\1 := \1 \2 1"),
    Slip(
        "any value in a range is chosen and then tested",
        rf"{_SETS}\[\s*({TERM})\s*,\s*({TERM})\s*\]",
        r"\1 := *; ?\2 <= \1 & \1 <= \3",
    ),
    Slip(
        "an assignment is written with `:=`",
        rf"(?:{_STEP}|<|\n\s*)(?P<it>({NAME})\s*(?:=|<-|: =)(?![=<>])\s*({TERM}|\*))",
        r"\2 := \3",
    ),
    Slip("a program is called by its name alone", rf"{_STEP}(?P<it>({NAME})\(\))", r"\2"),
    Slip(_ENDS, rf"({NAME}\s*:=\s*{TERM})\s*,(?=\s*{NAME}\s*:?=)", r"\1;"),
    Slip(_ENDS, rf"(?P<it>{NAME}\s*:=\s*(?:{TERM}|\*))(?:{_NEXT_STATEMENT})", r"\g<it>;"),
    Slip(_ENDS, rf"(?P<it>\?[^;?{{}}\]]*?[\w)](?!\w))(?:{_NEXT_STATEMENT})", r"\g<it>;"),
    Slip(_ENDS, rf"{_STEP}(?P<it>{NAME})(?=\s*(?:[}}\]]|\+\+|$)|[ \t]*\n)", r"\g<it>;"),
    Slip("a `;` only ends a statement", r"(?:^|[\[{;]|\+\+)\s*(?P<it>;)", ""),
    Slip("a free choice between programs is written `++`", r"[;}]\s*(?P<it>\|\|?|\bor\b)", "++"),
    Slip(
        "a condition in a program is a test, which starts with `?`",
        rf"{_STEP}(?P<it>{TERM}\s*(?:[<>]=?|[=!]=)\s*{TERM})(?=[^;{{}}]*;)",
        r"?\g<it>",
    ),
    Slip(
        "in a formula a program stands in `[ ]`, as in `x = 0 -> [{ctrl; plant;}*] x >= 0`",
        r"(?:->|&)\s*\{[^}]*[;']",
    ),
    Slip("what must hold follows `]` directly", r"[;}*)]\s*\]\s*(?P<it>;|->|:)", ""),
)

PROGRAMS = (*_EQUATIONS, *_BRANCHES, *_LOOPS, *_STEPS)
