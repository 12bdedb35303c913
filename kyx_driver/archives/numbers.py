"""Respells the numbers that KeYmaera X hands to Z3 in a form that Z3 misreads or refuses."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from kyx_driver.archives.claim import readable_claim
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Sort, in_quotations, operand_end, partner, tokens
from kyx_driver.dl import syntax as s
from kyx_driver.dl.builder import MAX_DIGITS
from kyx_driver.dl.constants import constant, negative_power
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.expansion import expand
from kyx_driver.dl.parser import parse_term
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import variables

_LONG = re.compile(r"[\d.]{9}")
_UNUSUAL_POWER = re.compile(r"\^\s*[^\d\s@]")
_DOUBLE_DIGITS = 15


def with_plain_numbers(entry: Entry) -> Entry:
    def respelt(block: Block) -> Block:
        for edits_of in (lambda text: _powers(text, entry), _literals):
            block = _edited(block, edits_of)
        return block

    return replace(
        entry,
        shared=entry.shared and respelt(entry.shared),
        declarations=tuple(map(respelt, entry.declarations)),
        problem=respelt(entry.problem),
        tactics=tuple(map(respelt, entry.tactics)),
    )


def _edited(block: Block, edits_of: Callable[[str], Iterator[Edit]]) -> Block:
    text = block.body.text
    edits = in_quotations(text, edits_of) if block.keyword == "Tactic" else edits_of(text)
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


def _powers(text: str, entry: Entry) -> Iterator[Edit]:
    found = list(tokens(text)) if _UNUSUAL_POWER.search(text) else []
    done = len(text)
    for index in reversed(range(1, len(found) - 1)):
        if found[index].text != "^" or found[index + 1].sort is Sort.NUMBER:
            continue
        first = partner(found, index - 1) if found[index - 1].text == ")" else index - 1
        first -= found[first].text == "(" and first > 0 and found[first - 1].sort is Sort.WORD
        end = operand_end(found, index + 1)
        span = Span(found[first].start, found[end - 1].end)
        goes_on = end < len(found) and found[end].text == "^"
        if span.end <= done and not goes_on and (value := _value(span.of(text), entry)) is not None:
            done = span.start
            yield Edit(span, literal(value))


def _value(power: str, entry: Entry) -> Fraction | None:
    """Its base and exponent may be defined constants, unless a parameter has the same name."""
    with suppress(ArchiveError, UnsupportedError):
        term = parse_term(power)
        if (
            constant(term) is None
            and isinstance(term, s.Arith)
            and (claim := readable_claim(entry))
        ):
            definitions = claim.problem.definitions.values()
            if not any(variables(term).intersection(each.parameters) for each in definitions):
                sides = (expand(claim.problem, side) for side in (term.left, term.right))
                term = s.Arith(term.op, *sides)
        return negative_power(term)
    return None
