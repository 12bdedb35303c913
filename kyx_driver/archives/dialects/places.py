"""Where in a block the symbols and the formulas stand, and where a new declaration goes."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from kyx_driver.archives.declarations import Declaration, Declarations
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import Sort, Token, comments, tokens, words
from kyx_driver.dl.errors import ArchiveError

_ANYTHING = re.compile("")


def declarations_in(block: Block) -> Declarations:
    """Returns what a block declares, or nothing if it has an error, which its claim reports."""
    try:
        return block.declared
    except ArchiveError:
        return Declarations()


def symbols_of(entry: Entry) -> dict[str, tuple[Block, Declaration]]:
    """Returns the entry's symbols by name, each with its block. Its own hide shared ones."""
    return {
        symbol.name: (block, symbol)
        for block in entry.all_declarations
        for symbol in declarations_in(block).symbols
    }


def used_symbols(entry: Entry, also: Iterable[str] = ()) -> list[tuple[Block, Declaration]]:
    """Returns its own symbols, and the shared ones that those, the problem or `also` lead to."""
    symbols = symbols_of(entry)
    pending = [name for name, (block, _) in symbols.items() if block is not entry.shared]
    pending += [*also, *(word.text for word in words(entry.problem.body.text))]
    used = []
    while pending:
        if found := symbols.pop(pending.pop(), None):
            used.append(found)
            if entry.shared:
                pending += (token.text for token in body_of(*found))
    return used


def formulas_in(block: Block, matching: re.Pattern[str] = _ANYTHING) -> Iterator[tuple[Token, ...]]:
    """Yields the tokens of the problem, or of each definition's body, if its text has a match.

    Few formulas hold an old form, and a pattern rules out the others faster than their tokens do.
    """
    if not matching.search(block.body.text):
        return
    if block.keyword == "Problem":
        yield _tokens_in(block.body.text, 0)
    for symbol in declarations_in(block).symbols:
        if found := body_of(block, symbol, matching):
            yield found


def body_of(
    block: Block, symbol: Declaration, matching: re.Pattern[str] = _ANYTHING
) -> tuple[Token, ...]:
    """Returns the tokens of a definition's body, or none if its text has no match."""
    if symbol.body is None or not matching.search(block.body.text, *symbol.body):
        return ()
    return _tokens_in(symbol.body.of(block.body.text), symbol.body.start)


def quoted_formulas(tactic: Block) -> Iterator[tuple[Token, ...]]:
    """Yields the tokens of each quotation of a tactic, but not of those that only give a name."""
    before = ["", ""]
    for token in tokens(tactic.body.text):
        if token.sort is Sort.STRING and before[0] not in ("expand", "useLemma", "useLemmaAt"):
            yield _tokens_in(token.text[1:-1], token.start + 1)
        before = [before[1], token.text]


@lru_cache(maxsize=8192)
def _tokens_in(text: str, offset: int) -> tuple[Token, ...]:
    return tuple(Token(t.sort, t.text, t.start + offset, t.end + offset) for t in tokens(text))


def declaring(archive: Archive, entry: Entry, keyword: str, statement: str, reason: str) -> Edit:
    """Returns the edit that adds a statement to the entry's block of that kind, or to a new one."""
    for block in entry.declarations:
        if block.keyword == keyword:
            return at_start(block, statement, reason)
    first = entry.declarations[0] if keyword == "Definitions" and entry.declarations else None
    start = (first or entry.problem).span.start
    before = archive.text[archive.text.rfind("\n", 0, start) + 1 : start]
    indent = before if before.isspace() else ""
    return Edit.insert(start, f"{keyword}\n{indent}  {statement}\n{indent}End.\n\n{indent}", reason)


def at_start(block: Block, statement: str, reason: str) -> Edit:
    """Returns the edit that puts a statement first, on a line of its own if the block has lines."""
    text = block.body.text
    line, _, rest = text.partition("\n")
    first = next(tokens(text), None)
    taken = [Span(first.start, len(text))] if first else []
    taken += (comment.span for comment in comments(text))
    if not rest.strip() or any(span.start < len(line) < span.end for span in taken):
        return Edit.insert(block.body_start, f" {statement}", reason)
    indent = rest[: len(rest) - len(rest.lstrip())].rpartition("\n")[2]
    return Edit.insert(block.body_start + len(line), f"\n{indent}{statement}", reason)
