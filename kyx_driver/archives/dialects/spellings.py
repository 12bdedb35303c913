"""Old spellings of declarations and formulas that can mean only one thing."""

import re
from collections.abc import Iterator
from itertools import pairwise

from kyx_driver.archives.dialects.places import declarations_in, formulas_in
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import Sort, Token, partner, tokens
from kyx_driver.dl.definitions import Kind

_NO_ARGUMENTS = re.compile(r"\b(\w+)\(\s*\)")
_MAY_BE_OLD = re.compile(r"\d\.(?!\d)|\w\s+\(|\)\s*@invariant")


def of_declarations(_: Archive, block: Block) -> list[Edit]:
    return declarations_in(block).repairs


def of_formulas(archive: Archive, block: Block) -> Iterator[Edit]:
    for span in formulas_in(block):
        if _MAY_BE_OLD.search(text := span.of(block.body.text)):
            yield from (
                e.moved(span.start) for e in _edits(text, _declared(archive, block, Kind.PREDICATE))
            )


def of_constants(archive: Archive, block: Block) -> Iterator[Edit]:
    """5.1.2 refuses a definition that has both `c` and `c()`."""
    for symbol in declarations_in(block).symbols:
        text = symbol.body.of(block.body.text) if symbol.body else ""
        if not (called := set(_NO_ARGUMENTS.findall(text)) - {p.name for p in symbol.parameters}):
            continue
        found = [*tokens(text), Token(Sort.END, "", 0, 0)]
        bare = [a for a, b in pairwise(found) if a.text in called and b.text != "("]
        if bare and symbol.body:
            constants = _declared(archive, block, Kind.FUNCTION)
            bound = {b.text for a, b in pairwise(found) if a.text in ("forall", "exists", "∀", "∃")}
            for token in (each for each in bare if each.text in constants - bound):
                yield Edit.insert(symbol.body.start + token.end, "()", "`c` beside `c()`")


def _declared(archive: Archive, block: Block, kind: Kind) -> set[str]:
    blocks = [block] if block is archive.shared else archive.owner(block).all_declarations
    symbols = (symbol for each in blocks for symbol in declarations_in(each).symbols)
    return {symbol.name for symbol in symbols if symbol.kind is kind}


def _edits(text: str, predicates: set[str]) -> Iterator[Edit]:
    found = list(tokens(text))
    for index, (token, following) in enumerate(pairwise(found)):
        touches = token.end == following.start
        if token.sort is Sort.NUMBER and following.text == "." and touches:
            if token.text.isdigit():
                yield Edit(following.span, " " * text[following.end :][:1].isalnum(), "`1.` for 1")
        elif token.text in predicates and following.text == "(" and not touches:
            if text[token.end : following.start].isspace():
                yield Edit(Span(token.end, following.start), "", "a gap before `(`")
        elif token.text == "invariant" and following.text == "(":
            closing = partner(found, index + 1)
            if [each.text for each in found[closing + 1 : closing + 4]] == ["@", "invariant", "("]:
                span = Span(found[closing].start, found[closing + 3].end)
                yield Edit(span, ", ", "`@invariant` twice")
