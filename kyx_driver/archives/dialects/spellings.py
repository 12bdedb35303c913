"""Old spellings of declarations and formulas that can mean only one thing."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from kyx_driver.archives.dialects.binders import bound_names, calls
from kyx_driver.archives.dialects.places import body_of, declarations_in, formulas_in
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import Token, partner
from kyx_driver.dl.symbols.definitions import SymbolKind

_POINT_ANNOTATION_OR_GAP = re.compile(r"[.@]|\w\s+\(")
_EMPTY_BRACKETS = re.compile(r"\(\s*[)/]")  # a comment may stand between them


def of_declarations(_: Archive, block: Block) -> list[Edit]:
    """Returns the edits for old declarations, such as `R x.` for `Real x;`."""
    return declarations_in(block).repairs


def of_formulas(archive: Archive, block: Block) -> Iterator[Edit]:
    """Yields the edits for `1.`, for a repeated `@invariant` and for `p (x)`."""
    predicates = _declared(archive, block, SymbolKind.PREDICATE)
    for found in formulas_in(block, _POINT_ANNOTATION_OR_GAP):
        yield from _trailing_points(found)
        yield from _repeated_invariants(found)
        for index in calls(found):
            gap = Span(found[index].end, found[index + 1].start)
            if found[index].text in predicates and gap.of(block.body.text).isspace():
                yield Edit(gap, "", "a gap before `(`")


def of_constants(archive: Archive, block: Block) -> Iterator[Edit]:
    """Yields the brackets that 5.1.2 wants where a definition has both `c` and `c()`."""
    constants = _declared(archive, block, SymbolKind.FUNCTION)
    for symbol in declarations_in(block).symbols:
        if not (found := body_of(block, symbol, _EMPTY_BRACKETS)):
            continue
        called = {index for index in calls(found) if partner(found, index + 1) == index + 2}
        if not (names := {found[index].text for index in called} & constants):
            continue
        names -= {parameter.name for parameter in symbol.parameters} | bound_names(found)
        applied = set(calls(found))
        for index, token in enumerate(found):
            if token.text in names and index not in applied:
                yield Edit.insert(token.end, "()", "`c` beside `c()`")


def _declared(archive: Archive, block: Block, kind: SymbolKind) -> set[str]:
    blocks = [block] if block is archive.shared else archive.owner(block).all_declarations
    symbols = (symbol for each in blocks for symbol in declarations_in(each).symbols)
    return {symbol.name for symbol in symbols if symbol.kind is kind}


def _trailing_points(found: Sequence[Token]) -> Iterator[Edit]:
    for number, point in pairwise(found):
        if point.text == "." and number.text.isdigit() and number.end == point.start:
            yield Edit(point.span, "", "`1.` for 1")


def _repeated_invariants(found: Sequence[Token]) -> Iterator[Edit]:
    def opens_at(index: int) -> bool:
        return [each.text for each in found[index : index + 3]] == ["@", "invariant", "("]

    for index, token in enumerate(found):
        if token.text == "@" and opens_at(index):
            closing = partner(found, index + 2)
            if opens_at(closing + 1):
                span = Span(found[closing].start, found[closing + 3].end)
                yield Edit(span, ", ", "`@invariant` twice")
