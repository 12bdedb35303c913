"""Words for a syntax error, with the cause where it is a well-known one."""

import re

OLD_SYNTAX = "is KeYmaera X 4.x syntax, which 5.x no longer reads"
NO_ENTRY = (
    'there is no entry: KeYmaera X 5.1.2 needs `ArchiveEntry "name"` ... `End.` around the blocks'
)

# What stands at the error, and what stands before it on the line.
_KNOWN = [
    (r"SharedDefinitions\b", "", f"`SharedDefinitions` {OLD_SYNTAX}; write `Definitions`"),
    (r"Functions\b", "", f"`Functions` {OLD_SYNTAX}; write `Definitions`"),
    (r"Variables\b", "", f"`Variables` {OLD_SYNTAX}; write `ProgramVariables`"),
    (r"[RB]\s+\w", r"^\s*", f"a sort `R` or `B` {OLD_SYNTAX}; write `Real` or `Bool`"),
    (r"\.\s", r"(Definitions|ProgramVariables|Problem)", f"a full stop here {OLD_SYNTAX}"),
    (r"\.(\s|$)", r"\b(Real|Bool|HP)\b.*", f"a full stop here {OLD_SYNTAX}; write `;`"),
    (r"\.(\s|$)", r'(ArchiveEntry|Theorem|Lemma).*"', f"a full stop here {OLD_SYNTAX}"),
    (
        r"[a-zA-Z][a-zA-Z0-9]*_+(?:[a-zA-Z]|\d+[a-zA-Z_]|0\d)",
        "",
        "in a name only a number may follow `_`: write aMin or a_1, not a_min",
    ),
    (r"\.", r"\bEnd", "the formula is not complete at `End.`"),
    (r"<-\s", r"<-.*", "a second `<-` needs brackets"),
    (r"<-", "", "`<-` is the reverse implication; to compare, write `x < -1` with a space"),
    (r"[eE][-+]?\d", r"\d", "numbers take no exponent: write 1000 or 1/1000"),
    (r"\.\d", "", "a number needs a digit before the point"),
    (r"if\b", r"else\s*", "there is no `else if`: write `else { if ... }`"),
    (r"\}", r"\{\s*", "a block cannot be empty: write `?true;`"),
    (r"/\*", "", "this comment is never closed"),
    (r"//|/\s|#", r"(^|[\s;])/?", "comments are written /* like this */"),
    (r"=", r"=", "equality is a single `=`"),
    (r"Tactic\s", r"^\s*", "a tactic comes after the problem and ends with `End.`"),
]
_WORDS = {
    "SEMICOLON": "`;`",
    "RPAR": "`)`",
    "RBRACE": "`}`",
    "RSQB": "`]`",
    "LBRACE": "`{`",
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a name in quotes",
    "SORT": "a declaration",
    "PROBLEM": "`Problem`",
    "ENTRY_KIND": "`ArchiveEntry`",
    "PLUS": "an operator",
    "_END_BLOCK": "`End.`",
    "_END": "`End.`",
}


def explain(text: str, offset: int, expected: set[str]) -> str:
    rest = text[offset : offset + 200]
    before = text[max(text.rfind("\n", 0, offset) + 1, offset - 200) : offset]
    for here, earlier, message in _KNOWN:
        if re.match(here, rest) and re.search(earlier + "$", before):
            return message
    if "ENTRY_KIND" in expected and re.match(r"ProgramVariables|Problem", rest):
        return NO_ENTRY
    found = re.match(r"\w{1,30}|\S", rest)
    message = f"unexpected `{found[0]}`" if found else "unexpected end of text"
    words = dict.fromkeys(word for terminal, word in _WORDS.items() if terminal in expected)
    # With an operator allowed, the parse tables list every closing bracket, due or not.
    if "PLUS" in expected:
        return f"{message}; an operator, a `;` or a closing bracket may be missing"
    return f"{message}; expected {' or '.join(words)}" if words else message
