"""Puts entries that were converted one by one together again, each with the claim it had alone."""

from collections.abc import Sequence

from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.places import (
    declarations_in,
    declaring,
    quoted_formulas,
    used_symbols,
)
from kyx_driver.archives.excerpt import Edit, Excerpt
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.dl.symbols.definitions import SymbolKind

MOVED = "shared definitions that the entries need in different forms"


def disputed_names(parts: Sequence[Archive]) -> set[str]:
    """Returns the shared symbols that the parts do not all declare in the same words."""
    tables = [
        {(each.name, each.statement.of(block.body.text)) for each in declarations_in(block).symbols}
        for block in {part.shared for part in parts if part.shared}
    ]
    return {name for table in tables for name, _ in table - set.intersection(*tables)}


def joined(archive: Archive, parts: Sequence[Archive], disputed: set[str]) -> Excerpt:
    """Returns the archive's text with each entry as its part has it.

    A disputed symbol leaves the shared definitions for the entries that use it.
    """
    pieces, done = [], 0
    if archive.shared and (shared := parts[0].shared):
        leaving = {e.statement for e in declarations_in(shared).symbols if e.name in disputed}
        removals = (Edit(each.moved(shared.body_start - shared.span.start), "") for each in leaving)
        pieces.append(archive.excerpt.cut(0, archive.shared.span.start))
        pieces.append(parts[0].excerpt.cut(*shared.span).edited(removals))
        done = archive.shared.span.end
    for entry, part in zip(archive.entries, parts, strict=True):
        pieces += [archive.excerpt.cut(done, entry.span.start), _with_own_copies(part, disputed)]
        done = entry.span.end
    return Excerpt.joined([*pieces, archive.excerpt.cut(done, len(archive.text))])


def _with_own_copies(part: Archive, disputed: set[str]) -> Excerpt:
    (entry,) = part.entries
    text = part.excerpt.cut(*entry.span)
    # An entry that declares nothing has its symbols inferred, and that must stay so.
    if not disputed or not used_symbols(entry):
        return text
    quoted = [t.text for tactic in entry.tactics for each in quoted_formulas(tactic) for t in each]
    used = sorted(used_symbols(entry, quoted), key=lambda found: found[1].head)
    copies = [_statement(b, each) for b, each in used if b is part.shared and each.name in disputed]
    if not copies:
        return text
    place = declaring(part, entry, "Definitions", "\0", MOVED)
    before, after = place.text.split("\0")
    at, origin = place.span.start - entry.span.start, part.excerpt.origin(place.span.start)
    pieces = [text.cut(0, at), Excerpt.ours(before, origin), copies[0]]
    for copy in copies[1:]:
        pieces += [Excerpt.ours("\n  ", origin), copy]
    return Excerpt.joined([*pieces, Excerpt.ours(after, origin), text.cut(at, len(text.text))])


def _statement(block: Block, symbol: Declaration) -> Excerpt:
    """Returns a statement that declares this symbol and no other."""
    if symbol.body or symbol.kind is SymbolKind.INTERPRETED:
        return block.body.cut(*symbol.statement)
    origin = block.body.origin(symbol.head.start)
    if symbol.kind is SymbolKind.MATH:
        return Excerpt.ours(f"import kyx.math.{symbol.name};", origin)
    sort = "Bool" if symbol.kind is SymbolKind.PREDICATE else "Real"
    return Excerpt.ours(f"{sort} {symbol.head.of(block.body.text)};", origin)
