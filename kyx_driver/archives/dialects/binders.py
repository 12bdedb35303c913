"""Tells from a formula's tokens which names it binds and which it calls."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from kyx_driver.archives.tokens import Sort, Token


def quantified(found: Sequence[Token]) -> Iterator[Token]:
    """Yields the names that stand after a quantifier, as `x` and `y` do in `\\forall x, y`."""
    for index, token in enumerate(found):
        is_spelt = token.text in ("forall", "exists") and _text_at(found, index - 1) == "\\"
        if is_spelt or token.text in ("∀", "∃"):
            name = index + 1
            while name < len(found):
                yield found[name]
                if _text_at(found, name + 1) != ",":
                    break
                name += 2


def assigned(found: Sequence[Token]) -> Iterator[Token]:
    """Yields the names that an assignment or a differential equation may change."""
    for index, (token, after) in enumerate(pairwise(found)):
        is_changed = after.text == ":=" or (after.text == "'" and _text_at(found, index + 2) == "=")
        if is_changed and token.sort is Sort.WORD:
            yield token


def bound_names(found: Sequence[Token]) -> set[str]:
    """Returns every name that is quantified or changed anywhere in the formula."""
    return {token.text for token in (*quantified(found), *assigned(found))}


def calls(found: Sequence[Token]) -> Iterator[int]:
    """Yields the index of each name that a bracket of arguments follows."""
    binders = set(quantified(found))
    for index, (token, after) in enumerate(pairwise(found)):
        if after.text == "(" and token.sort is Sort.WORD and token not in binders:
            yield index


def _text_at(found: Sequence[Token], index: int) -> str:
    return found[index].text if 0 <= index < len(found) else ""
