"""Makes a definition take the program variables that it reads, as 5.1.2 insists.

Its parser insists where such a variable is bound at the call. Elsewhere it takes the definition,
and the proof then fails with a substitution clash.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from kyx_driver.archives.claim import error_in, read_problem, readable_claim
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.binders import bound_names
from kyx_driver.archives.dialects.places import (
    body_of,
    declarations_in,
    formulas_in,
    quoted_formulas,
    symbols_of,
)
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.fingerprints import meaning_of
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Token, partner, tokens, words
from kyx_driver.dl.errors import HiddenVariableError
from kyx_driver.dl.symbols.binding import Binding
from kyx_driver.dl.symbols.definitions import SymbolKind

_HIDDEN = "definitions that use variables they do not take"
BlockEdits = list[tuple[Block, Edit]]  # each with its span in that block's body


def take_hidden_variables(entry: Entry) -> list[Edit]:
    """Returns the edits for the first definition that needs them.

    A variable then means its value at the call.
    """
    if not _may_hide(entry) or not isinstance(error := error_in(entry), HiddenVariableError):
        return []
    definitions = read_problem(entry).definitions
    binding, definition = Binding(definitions), definitions[error.definition]
    hidden = binding.hidden_variables(definition)
    is_bound = binding.bound_in(definition).intersection(hidden)
    if (
        is_bound
        or _cannot_pass(entry, definition.name, hidden)
        or _shadowing(entry, definition.name, hidden)
    ):
        return []  # a name has two meanings, so the error stands
    return [e.moved(b.body_start) for b, e in _passing(entry, error.definition, hidden)]


def closed(entry: Entry) -> Entry:
    """Returns an entry of the same claim whose definitions take the variables that they read."""
    while edits := closing_edits(entry):
        entry = _edited(entry, edits)
    return entry


def closing_edits(entry: Entry) -> BlockEdits:
    """Returns the edits of one step towards `closed`. They are checked to keep the claim."""
    if not _may_hide(entry) or (claim := readable_claim(entry)) is None:
        return []
    binding = Binding(claim.problem.definitions)
    for name, definition in sorted(claim.problem.definitions.items()):
        if definition.body is None or definition.kind is SymbolKind.PROGRAM:
            continue
        hidden = binding.hidden_variables(definition)
        if not hidden or _cannot_pass(entry, name, hidden):
            continue
        shadowing = _shadowing(entry, name, hidden)
        edits = _renaming(entry, *shadowing) if shadowing else list(_passing(entry, name, hidden))
        if meaning_of(_edited(entry, edits)).formula == claim.formula:
            return edits
    return []


def _edited(entry: Entry, edits: BlockEdits) -> Entry:
    def edited(block: Block) -> Block:
        own = [edit for where, edit in edits if where is block]
        return replace(block, body=block.body.edited(own)) if own else block

    return entry.with_each_block(edited)


def _may_hide(entry: Entry) -> bool:
    symbols = symbols_of(entry)
    state = {name for name, (_, each) in symbols.items() if each.kind is SymbolKind.VARIABLE}
    return any(state & _reads(*each) for each in symbols.values())


def _reads(block: Block, symbol: Declaration) -> set[str]:
    if symbol.kind is SymbolKind.PROGRAM:
        return set()
    return {token.text for token in body_of(block, symbol)} - {p.name for p in symbol.parameters}


def _cannot_pass(entry: Entry, name: str, hidden: list[str]) -> bool:
    """Says whether a differential is read, or a binder has the name of the definition."""
    formulas = (found for block in entry.blocks for found in formulas_in(block))
    return any(each.endswith("'") for each in hidden) or any(
        name in bound_names(found) for found in formulas
    )


def _shadowing(entry: Entry, name: str, hidden: list[str]) -> tuple[Block, Declaration, str] | None:
    """Returns a caller of the definition, with its parameter that would capture a variable."""
    for block in entry.all_declarations:
        for caller in declarations_in(block).symbols:
            for parameter in caller.parameters:
                if parameter.name in hidden and name in _reads(block, caller):
                    return block, caller, parameter.name
    return None


def _renaming(entry: Entry, block: Block, caller: Declaration, parameter: str) -> BlockEdits:
    taken = {word.text for each in entry.blocks for word in words(each.body.text)}
    new = next(name for number in count() if (name := f"arg{number}") not in taken)
    ends = (each.end for each in caller.parameters if each.name == parameter)
    spans = [Span(end - len(parameter), end) for end in ends]
    spans += (token.span for token in body_of(block, caller) if token.text == parameter)
    return [(block, Edit(span, new, _HIDDEN)) for span in spans]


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
