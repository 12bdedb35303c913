"""Gives definitions the named parameters that 5.1.2 insists on."""

from collections.abc import Iterator
from itertools import count

from kyx_driver.archives.claim import mistake_in, read_problem
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.places import declarations_in, formulas_in, symbols_of
from kyx_driver.archives.excerpt import Edit
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import (
    Sort,
    Token,
    ends_operand,
    in_quotations,
    partner,
    tokens,
    words,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.binding import Binding
from kyx_driver.dl.definitions import Kind
from kyx_driver.dl.errors import ArchiveError, HiddenVariableError
from kyx_driver.dl.tree import walk, written

_DOTS = "dot arguments"
_HIDDEN = "definitions that use variables they do not take"


def unclear_dots(archive: Archive) -> dict[int, ArchiveError]:
    refusals: dict[int, ArchiveError] = {}
    for block in archive.blocks:
        for symbol in declarations_in(block).symbols:
            for dot in _dots(block, symbol):
                if _index(dot, symbol) is None:
                    message = (
                        f"{dot.shown} does not say which parameter of `{symbol.name}` it is, of "
                        f"which there are {len(symbol.parameters)}; give them names"
                    )
                    error = block.body.error(dot.start, message)
                    refusals = dict.fromkeys(archive.users(block), error) | refusals
    return refusals


def name_dots(archive: Archive, block: Block) -> Iterator[Edit]:
    for symbol in declarations_in(block).symbols:
        dots, names = _dots(block, symbol), [each.name for each in symbol.parameters]
        if not dots or any(_index(dot, symbol) is None for dot in dots):
            continue
        unused = (f"arg{n}" for n in count() if f"arg{n}" not in archive.text)
        for index, parameter in enumerate(symbol.parameters):
            if not parameter.name:
                names[index] = next(unused)
                yield Edit.insert(parameter.end, f" {names[index]}", _DOTS)
        yield from (Edit(dot.span, names[_index(dot, symbol) or 0], _DOTS) for dot in dots)


def _dots(block: Block, symbol: Declaration) -> list[Token]:
    if symbol.body is None or symbol.kind is Kind.PROGRAM:
        return []
    text, start = symbol.body.of(block.body.text), symbol.body.start
    found = list(tokens(text)) if "." in text or "•" in text else []
    return [
        token._replace(start=token.start + start, end=token.end + start)
        for index, token in enumerate(found)
        if token.sort is Sort.DOT
        or (token.text == "." and not (index and ends_operand(found[index - 1])))
    ]


def _index(dot: Token, symbol: Declaration) -> int | None:
    if (number := dot.text[2:]) and len(number) < 5 and int(number) < len(symbol.parameters):
        return int(number)
    return 0 if not number and len(symbol.parameters) == 1 else None


def take_hidden_variables(archive: Archive) -> list[Edit]:
    """For the first definition that needs it. A variable then means its value at the call."""
    for entry in archive.entries:
        symbols = symbols_of(entry)
        state = {name for name, (_, each) in symbols.items() if each.kind is Kind.VARIABLE}
        if not any(state & _reads(*each) for each in symbols.values()):
            continue
        if isinstance(error := mistake_in(entry), HiddenVariableError):
            problem = read_problem(entry)
            definition = problem.definitions[error.definition]
            hidden = Binding(problem.definitions).hidden_variables(definition)
            home, symbol = symbols[error.definition]
            blocks = archive.blocks if home is archive.shared else list(entry.blocks)
            assert definition.body is not None
            if not _shadowed(set(hidden), symbol.name, definition.body, blocks):
                return [e.moved(b.body_start) for b, e in _passing(hidden, home, symbol, blocks)]
    return []


def _reads(block: Block, symbol: Declaration) -> set[str]:
    if symbol.body is None or symbol.kind is Kind.PROGRAM:
        return set()
    mentioned = {word.text for word in words(symbol.body.of(block.body.text))}
    return mentioned - {each.name for each in symbol.parameters}


def _shadowed(hidden: set[str], name: str, body: s.Node, blocks: list[Block]) -> bool:
    """Then the name has two meanings, and the error stands."""
    binds = written(body) | {n.var.name for n in walk(body) if isinstance(n, s.Quantified)}
    return bool(hidden & binds or any(each.endswith("'") for each in hidden)) or any(
        name in _reads(block, caller) and hidden & {each.name for each in caller.parameters}
        for block in blocks
        for caller in declarations_in(block).symbols
    )


def _passing(
    hidden: list[str], home: Block, symbol: Declaration, blocks: list[Block]
) -> Iterator[tuple[Block, Edit]]:
    def calls(text: str) -> Iterator[Edit]:
        found = list(tokens(text))
        for index in (i for i, token in enumerate(found) if token.text == symbol.name):
            yield _appended(found, index, ", ".join(hidden))

    head = list(tokens(symbol.head.of(home.body.text)))
    yield home, _appended(head, 0, ", ".join(f"Real {n}" for n in hidden)).moved(symbol.head.start)
    for block in blocks:
        text = block.body.text
        own = declarations_in(block).symbols
        shadowing = {e.body for e in own if any(p.name == symbol.name for p in e.parameters)}
        for span in (each for each in formulas_in(block) if each not in shadowing):
            yield from ((block, edit.moved(span.start)) for edit in calls(span.of(text)))
        for edit in in_quotations(text, calls) if block.keyword == "Tactic" else ():
            if not text[: edit.span.start].rstrip("(").endswith(f'expand("{symbol.name}'):
                yield block, edit


def _appended(found: list[Token], name: int, arguments: str) -> Edit:
    if name + 1 == len(found) or found[name + 1].text != "(":
        return Edit.insert(found[name].end, f"({arguments})", _HIDDEN)
    closing = partner(found, name + 1)
    separator = "" if closing == name + 2 else ", "
    return Edit.insert(found[closing].start, separator + arguments, _HIDDEN)
