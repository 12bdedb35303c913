"""Finds the powers that a current Z3 misreads when KeYmaera X asks it directly."""

from collections.abc import Iterator

from kyx_driver.archives.excerpt import Origin
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.tokens import Sort, tokens

STOCK_WARNING = (
    "a stock KeYmaera X with a current Z3 can prove false claims about a power whose exponent "
    "is negative, fractional or a symbol; check this entry with kyx-run"
)


def first_unusual_power(entry: Entry) -> Origin | None:
    """Returns the place of a power whose exponent is not plainly 1, 2, 3 or the like.

    Tactics count, since one false cut proves any claim.
    """
    places = (block.body.origin(at) for block in entry.blocks for at in _offsets(block.body.text))
    return next(places, None)


def _offsets(text: str) -> Iterator[int]:
    found = list(tokens(text)) if "^" in text else []
    for index, token in enumerate(found):
        if token.sort is Sort.STRING:
            yield from (token.start + 1 + at for at in _offsets(token.text[1:-1]))
        elif token.text == "^":
            exponent, beyond, *_ = [each.text for each in found[index + 1 : index + 3]] + ["", ""]
            is_plain = exponent.isdigit() and exponent.strip("0") and beyond != "^"
            if exponent != "@" and not is_plain:
                yield token.start
