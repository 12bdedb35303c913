"""Words the message for a syntax error, with the cause where it is a well-known one."""

import re

UNDERSCORE = "in a name only a number may follow `_`: write aMin or a_1, not a_min"

# What stands at the error, and what stands before it on the line.
_KNOWN = [
    (r"[a-zA-Z][a-zA-Z0-9]*_+(?:[a-zA-Z]|\d+[a-zA-Z_]|0\d)", "", UNDERSCORE),
    (r"<-\s", r"<-.*", "a second `<-` needs brackets"),
    (r"<-", "", "`<-` is the reverse implication; to compare, write `x < -1` with a space"),
    (r"[eE][-+]?\d", r"\d", "numbers take no exponent: write 1000 or 1/1000"),
    (r"if\b", r"else\s*", "there is no `else if`: write `else { if ... }`"),
    (r"\}", r"\{\s*", "a block cannot be empty: write `?true;`"),
    (r"/\*", "", "this comment is never closed"),
    (r"//|/\s|#", r"(^|[\s;])/?", "inside a formula, comments are written /* like this */"),
    (r"=", r"=", "equality is a single `=`"),
    (r"&", r"&", "`and` is a single `&`"),
    (r"\|", r"\|", "`or` is a single `|`"),
    (r"/\s*dt\s*=", r"\bd[a-zA-Z]\w*\s*", "a rate is written `x' = ...`, not `dx/dt`"),
    (
        r"=(?![=>])",
        r"(^|[\[{;<+])\s*[a-zA-Z]\w*\s*",
        "an assignment is written with `:=`",
    ),
    (r"[<>]", r"[<>]=?[^&|!<>=;?\[\]{}]+", "comparisons do not chain: write `a <= b & b <= c`"),
]
_WORDS = {
    "SEMICOLON": "`;`",
    "RPAR": "`)`",
    "RBRACE": "`}`",
    "RSQB": "`]`",
    "LBRACE": "`{`",
    "NAME": "a name",
    "NUMBER": "a number",
    "PLUS": "an operator",
}


def leading_point(digits: str) -> str:
    """Returns the message for a number that starts with its point, such as `.5`."""
    return f"a number needs a digit before the point: write `0.{digits[:30]}`"


def explain(text: str, offset: int, expected: set[str]) -> str:
    """Returns the message for a syntax error at an offset, given the terminals that may come."""
    rest = text[offset : offset + 200]
    before = text[max(text.rfind("\n", 0, offset) + 1, offset - 200) : offset]
    if number := re.match(r"\.(\d+)", rest):
        return leading_point(number[1])
    for here, earlier, message in _KNOWN:
        if re.match(here, rest) and re.search(earlier + "$", before):
            return message
    found = re.match(r"\w{1,30}|\S", rest)
    message = f"unexpected `{found[0]}`" if found else "the formula is not complete"
    words = dict.fromkeys(word for terminal, word in _WORDS.items() if terminal in expected)
    # With an operator allowed, the parse tables list every closing bracket, due or not.
    if "PLUS" in expected:
        return f"{message}; an operator, a `;` or a closing bracket may be missing"
    return f"{message}; expected {' or '.join(words)}" if words else message
