"""Where in a block the symbols and the formulas stand."""

from collections.abc import Iterator

from kyx_driver.archives.declarations import Declaration, Declarations, read_declarations
from kyx_driver.archives.excerpt import Span
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.dl.errors import ArchiveError


def declarations_in(block: Block) -> Declarations:
    """Nothing for a faulty block, which is left as it is and reported with its claim."""
    if block.keyword in ("Definitions", "ProgramVariables"):
        try:
            return read_declarations(block)
        except ArchiveError:
            pass
    return Declarations([], [], [])


def symbols_of(entry: Entry) -> dict[str, tuple[Block, Declaration]]:
    return {
        symbol.name: (block, symbol)
        for block in entry.all_declarations
        for symbol in declarations_in(block).symbols
    }


def formulas_in(block: Block) -> Iterator[Span]:
    """The problem, or each definition's body."""
    if block.keyword == "Problem":
        yield Span(0, len(block.body.text))
    yield from (symbol.body for symbol in declarations_in(block).symbols if symbol.body)
