"""Finds a guarantee that lacks its brackets, so that a part of it is claimed only of the start.

`init -> [program] p & q` means `init -> ([program] p) & q`. It is valid dL, and proves even if
every run breaks q. The text is read, since only there do brackets show that this was meant.
"""

from kyx_driver.archives.structure import Entry
from kyx_driver.archives.tokens import Token, tokens
from kyx_driver.dl.errors import ArchiveError

_ARROWS = ("->", "→")
_CONNECTIVES = ("&", "∧", "|", "\N{LOGICAL OR}", *_ARROWS)


def loose_guarantee(entry: Entry) -> ArchiveError | None:
    """Returns a warning, with its place, if the problem ends in a guarantee without brackets."""
    body = entry.problem.body
    found = list(tokens(body.text))
    texts = [each.text for each in found]
    if "]" not in texts:
        return None
    start = len(texts) - texts[::-1].index("]")
    rest, connectives = _up_to_closing(found[start:])
    if not connectives or {";", "{", "}", "<->", "↔"}.intersection(texts[start:]):
        return None
    is_concluded = any(each in _ARROWS for each in texts[:start])
    if not is_concluded and any(each in _ARROWS for each in texts[start:]):
        return None  # the program is among the assumptions

    def quoted(begin: int, end: int) -> str:
        return " ".join(body.text[begin:end].split())

    sign, begin, end = connectives[0], rest[0].start, rest[-1].end
    return body.error(
        sign.start,
        f"only `{quoted(begin, sign.start)}` is claimed after the program, and "
        f"`{quoted(sign.end, end)}` is about the start; if all of it is the guarantee, write "
        f"`({quoted(begin, end)})`",
    )


def _up_to_closing(found: list[Token]) -> tuple[list[Token], list[Token]]:
    """Returns the tokens before a bracket that closes an earlier one, and their connectives."""
    depth, connectives = 0, list[Token]()
    for index, token in enumerate(found):
        depth += (token.text == "(") - (token.text == ")")
        if depth < 0:
            return found[:index], connectives
        if depth == 0 and token.text in _CONNECTIVES:
            connectives.append(token)
    return found, connectives
