"""Gives names to the parameters that 4.x wrote as `.`, `._0` and `._1`."""

import re
from collections.abc import Iterator
from itertools import count, pairwise

from kyx_driver.archives.claim import parsed
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.editing import edited_apart
from kyx_driver.archives.dialects.places import body_of, declarations_in
from kyx_driver.archives.excerpt import Edit
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import Sort, Token, ends_operand
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.messages import leading_point
from kyx_driver.dl.parsing.parser import parse_formula, parse_term
from kyx_driver.dl.symbols.definitions import SymbolKind
from kyx_driver.dl.tree import bound_variables, contains, variables, walk

_DOTS = "dot arguments"
_DOT = re.compile("[.•]")


def name_dots(_: Archive, block: Block) -> Iterator[Edit]:
    """Yields the edits for each definition whose dots are clear. The others keep theirs."""
    for symbol in declarations_in(block).symbols:
        if not (dots := _dots(block, symbol)) or _refusal(block, symbol):
            continue
        unused = _fresh_names(block, symbol)
        names = [parameter.name or next(unused) for parameter in symbol.parameters]
        for parameter, name in zip(symbol.parameters, names, strict=True):
            if not parameter.name:
                yield Edit.insert(parameter.end, f" {name}", _DOTS)
        yield from (Edit(dot.span, names[_index(block, symbol, dot)], _DOTS) for dot in dots)


def unclear_dots(block: Block) -> Iterator[ArchiveError]:
    """Yields an error for each definition whose dots cannot be given names."""
    for symbol in declarations_in(block).symbols:
        if _dots(block, symbol) and (error := _refusal(block, symbol)):
            yield error


def _dots(block: Block, symbol: Declaration) -> list[Token]:
    if symbol.kind not in (SymbolKind.FUNCTION, SymbolKind.PREDICATE):
        return []
    found = body_of(block, symbol, _DOT)
    return [
        token
        for index, token in enumerate(found)
        if token.text[0] in ".•"
        and (token.sort is Sort.DOT or not (index and ends_operand(found[index - 1])))
    ]


def _fresh_names(block: Block, symbol: Declaration) -> Iterator[str]:
    """Yields names that the definition does not have. A parameter reaches no further."""
    taken = {token.text for token in body_of(block, symbol)}
    taken |= {symbol.name, *(parameter.name for parameter in symbol.parameters)}
    return (name for n in count() if (name := f"arg{n}") not in taken)


def _index(block: Block, symbol: Declaration, dot: Token) -> int:
    number, arity = dot.text[2:], len(symbol.parameters)
    if number and len(number) < 5 and int(number) < arity:
        return int(number)
    if not number and arity == 1:
        return 0
    message = f"{dot.shown} does not say which parameter of `{symbol.name}` it is"
    raise block.body.error(dot.start, f"{message}, of which there are {arity}; give them names")


def _refusal(block: Block, symbol: Declaration) -> ArchiveError | None:
    try:
        _check_neighbours(block, symbol)
        _check_binders(block, symbol)
    except ArchiveError as error:
        return error
    return None


def _check_neighbours(block: Block, symbol: Declaration) -> None:
    dots = set(_dots(block, symbol))
    for dot, after in pairwise(body_of(block, symbol)):
        if dot in dots and dot.text == "." and after.sort is Sort.NUMBER:
            raise block.body.error(dot.start, leading_point(after.text))
        if dot in dots and after.text in ("(", "'"):
            message = f"{dot.shown} cannot stand before {after.shown}; give the parameter a name"
            raise block.body.error(dot.start, message)


def _check_binders(block: Block, symbol: Declaration) -> None:
    """Parses the body with a name of its own for each dot, to see what binds around it."""
    assert symbol.body is not None
    dots = dict(zip(_fresh_names(block, symbol), _dots(block, symbol), strict=False))
    names = {mark: symbol.parameters[_index(block, symbol, dot)].name for mark, dot in dots.items()}
    edits = (Edit(dot.span.moved(-symbol.body.start), mark) for mark, dot in dots.items())
    text = edited_apart(block.body.cut(*symbol.body), edits)
    body = (
        parsed(text, parse_formula)
        if symbol.kind is SymbolKind.PREDICATE
        else parsed(text, parse_term)
    )
    for node in walk(body):
        if isinstance(node, s.Quantified):
            bound, binds_all = {node.var.name}, False
        elif isinstance(node, s.Modal):
            bound, binds_all = bound_variables(node.program), contains(node.program, s.ProgramName)
        else:
            continue
        inside = variables(node)
        for mark, dot in dots.items():
            if mark in inside and (binds_all or bound & {mark, names[mark]}):
                message = (
                    f"{dot.shown} stands for a parameter of `{symbol.name}` where a quantifier or "
                    "a program may bind that parameter's name; write the name that is meant"
                )
                raise block.body.error(dot.start, message)
