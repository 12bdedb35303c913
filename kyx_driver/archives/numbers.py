"""Respells the literals that are too long or too small for KeYmaera X to hand to Z3."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from kyx_driver.archives.excerpt import Edit
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Sort, in_quotations, tokens
from kyx_driver.dl.parsing.builder import MAX_DIGITS
from kyx_driver.dl.printer import literal

_LONG = re.compile(r"[\d.]{9}")
_DOUBLE_DIGITS = 15


def with_plain_numbers(entry: Entry) -> Entry:
    """Returns the entry with each such literal as an equal term of short ones."""
    return entry.with_each_block(_respelt)


def _respelt(block: Block) -> Block:
    text = block.body.text
    edits = in_quotations(text, _literals) if block.keyword == "Tactic" else _literals(text)
    return replace(block, body=block.body.edited(edits))


def _literals(text: str) -> Iterator[Edit]:
    for token in tokens(text) if _LONG.search(text) else ():
        if token.sort is Sort.NUMBER and len(token.text) <= MAX_DIGITS:
            number = Decimal(token.text)
            is_long = token.text.isdigit() and number < 2**63
            if "E" in str(number) or not (
                is_long or len(number.as_tuple().digits) <= _DOUBLE_DIGITS
            ):
                yield Edit(token.span, literal(Fraction(number)))
