"""Makes a definition take the program variables that it reads, as 5.1.2 insists."""

from collections.abc import Iterator, Sequence

from kyx_driver.archives.claim import error_in, read_problem
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.binders import bound_names
from kyx_driver.archives.dialects.places import (
    body_of,
    declarations_in,
    formulas_in,
    quoted_formulas,
    symbols_of,
)
from kyx_driver.archives.excerpt import Edit
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Token, partner, tokens
from kyx_driver.dl.errors import HiddenVariableError
from kyx_driver.dl.symbols.binding import Binding
from kyx_driver.dl.symbols.definitions import SymbolKind

_HIDDEN = "definitions that use variables they do not take"


def take_hidden_variables(entry: Entry) -> list[Edit]:
    """Returns the edits for the first definition that needs them.

    A variable then means its value at the call.
    """
    symbols = symbols_of(entry)
    state = {name for name, (_, each) in symbols.items() if each.kind is SymbolKind.VARIABLE}
    if not any(state & _reads(*each) for each in symbols.values()):
        return []
    if not isinstance(error := error_in(entry), HiddenVariableError):
        return []
    definitions = read_problem(entry).definitions
    binding, definition = Binding(definitions), definitions[error.definition]
    hidden = binding.hidden_variables(definition)
    if binding.bound_in(definition).intersection(hidden) or _is_shadowed(entry, error, hidden):
        return []  # a name has two meanings, so the error stands
    return [e.moved(b.body_start) for b, e in _passing(entry, error.definition, hidden)]


def _reads(block: Block, symbol: Declaration) -> set[str]:
    if symbol.kind is SymbolKind.PROGRAM:
        return set()
    return {token.text for token in body_of(block, symbol)} - {p.name for p in symbol.parameters}


def _is_shadowed(entry: Entry, error: HiddenVariableError, hidden: list[str]) -> bool:
    """Returns whether a caller's parameter or a binder would capture one of the names."""
    if any(name.endswith("'") for name in hidden):
        return True
    formulas = (found for block in entry.blocks for found in formulas_in(block))
    return any(error.definition in bound_names(found) for found in formulas) or any(
        error.definition in _reads(block, caller) and parameter.name in hidden
        for block in entry.all_declarations
        for caller in declarations_in(block).symbols
        for parameter in caller.parameters
    )


def _passing(entry: Entry, name: str, hidden: list[str]) -> Iterator[tuple[Block, Edit]]:
    typed = ", ".join(f"Real {each}" for each in hidden)
    for block in entry.blocks:
        formulas = list(quoted_formulas(block) if block.keyword == "Tactic" else formulas_in(block))
        for symbol in declarations_in(block).symbols:
            if symbol.name == name:
                head = list(tokens(symbol.head.of(block.body.text)))
                yield block, _appended(head, 0, typed).moved(symbol.head.start)
            if symbol.body and any(parameter.name == name for parameter in symbol.parameters):
                formulas.remove(body_of(block, symbol))
        for found in formulas:
            uses = (index for index, token in enumerate(found) if token.text == name)
            yield from ((block, _appended(found, index, ", ".join(hidden))) for index in uses)


def _appended(found: Sequence[Token], name: int, arguments: str) -> Edit:
    if name + 1 == len(found) or found[name + 1].text != "(":
        return Edit.insert(found[name].end, f"({arguments})", _HIDDEN)
    closing = partner(found, name + 1)
    separator = "" if closing == name + 2 else ", "
    return Edit.insert(found[closing].start, separator + arguments, _HIDDEN)
