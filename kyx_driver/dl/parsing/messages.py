"""Words the message for a syntax error, with the cause where it is a well-known one."""

import re

from kyx_driver.dl.parsing.slips.advice import Advice, FailureOf, advice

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


def slip_at(text: str, offset: int, failure_of: FailureOf) -> Advice | None:
    """Returns what to write in place of the slip that caused a syntax error, if it is known."""
    from kyx_driver.dl.parsing.slips.formulas import FORMULAS, SPELLINGS
    from kyx_driver.dl.parsing.slips.programs import PROGRAMS

    return advice(text, offset, (*SPELLINGS, *PROGRAMS, *FORMULAS), failure_of)


def unexpected(text: str, offset: int, expected: set[str]) -> str:
    """Returns the message for any other syntax error, given the terminals that may come."""
    rest = text[offset : offset + 200]
    found = re.match(r"\w{1,30}|\S", rest)
    message = f"unexpected `{found[0]}`" if found else "the formula is not complete"
    words = dict.fromkeys(word for terminal, word in _WORDS.items() if terminal in expected)
    # With an operator allowed, the parse tables list every closing bracket, due or not.
    if "PLUS" in expected:
        return f"{message}; an operator, a `;` or a closing bracket may be missing"
    return f"{message}; expected {' or '.join(words)}" if words else message
