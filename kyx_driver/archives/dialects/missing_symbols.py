"""Declares what 4.x knew without being told: `abs`, `min`, `max`, and some bound variables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from kyx_driver.archives.claim import read_problem
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.binders import assigned, calls, quantified
from kyx_driver.archives.dialects.places import (
    at_start,
    body_of,
    declarations_in,
    declaring,
    formulas_in,
    quoted_formulas,
    symbols_of,
    used_symbols,
)
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.tokens import Token, code
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.symbols.definitions import MATH_ARITY, PIECEWISE, SymbolKind
from kyx_driver.dl.tree import walk

_NO_IMPORT = "`abs`, `min` or `max` without an import"
_UNDECLARED = "undeclared variables that the model binds"
_PIECEWISE_NAME = re.compile("|".join(PIECEWISE))
_BINDER = re.compile(r":=|['\\∀∃]")


def declared_by_hand(entry: Entry) -> Iterator[Edit]:
    """Yields the edits that turn a declaration of `abs`, `min` or `max` into its import."""
    for block in entry.all_declarations:
        statements: dict[Span, list[Declaration]] = {}
        for symbol in declarations_in(block).symbols:
            statements.setdefault(symbol.statement, []).append(symbol)
        for span, symbols in statements.items():
            if math := [each.name for each in symbols if is_declared_math(each)]:
                others = [e.head.of(block.body.text) for e in symbols if not is_declared_math(e)]
                text = _import(math) + (f" Real {', '.join(others)};" if others else "")
                reason = "`abs`, `min` or `max` declared by hand"
                yield Edit(span.moved(block.body_start), text, reason)


def is_declared_math(symbol: Declaration) -> bool:
    """Says whether the symbol is `abs`, `min` or `max`, declared as if it were unknown."""
    fits = symbol.name in PIECEWISE and len(symbol.parameters) == MATH_ARITY[symbol.name]
    return fits and symbol.kind is SymbolKind.FUNCTION and symbol.body is None


def imports(archive: Archive, entry: Entry, is_old: bool) -> list[Edit]:
    """Returns the edits that import those of `abs`, `min` and `max` that are called undeclared."""
    edits, known = [], set(symbols_of(entry))
    if entry.shared and (lacking := _called(formulas_in(entry.shared, _PIECEWISE_NAME)) - known):
        edits.append(at_start(entry.shared, _import(lacking), _NO_IMPORT))
        known |= lacking
    blocks = (*entry.declarations, entry.problem)
    own = [found for block in blocks for found in formulas_in(block, _PIECEWISE_NAME)]
    names = _called(own) - known
    if is_old:
        quoted = _called(found for tactic in entry.tactics for found in quoted_formulas(tactic))
        # An import for a tactic's sake must not give a new meaning to a name of the claim.
        names |= quoted - known - {token.text for found in own for token in found}
    if names and _is_legible(entry):
        edits.append(declaring(archive, entry, "Definitions", _import(names), _NO_IMPORT))
        if not used_symbols(entry):
            edits += _declare_inferred(archive, entry)
    return edits


def variables(archive: Archive, entry: Entry) -> list[Edit]:
    """Returns the edit that declares bound variables, but none that 4.x took for a typo too."""
    if not _is_legible(entry) or not (used := used_symbols(entry)):
        return []
    (problem,) = formulas_in(entry.problem)
    bodies = [(each.kind, body) for block, each in used if (body := body_of(block, each, _BINDER))]
    excused = {token.text for token in quantified(problem)}  # by 5.1.2 too, in the problem alone
    bound = excused | {token.text for _, body in bodies for token in quantified(body)}
    names = {token.text for token in assigned(problem) if token.text.endswith("_")} - excused
    for kind, body in bodies:
        changed = {token.text for token in assigned(body)}
        names |= {
            n for n in changed if kind is SymbolKind.PREDICATE or n in bound or n.endswith("_")
        }
    parameters = {parameter.name for _, each in used for parameter in each.parameters}
    names -= symbols_of(entry).keys() | (parameters - bound)
    if not names:
        return []
    statement = f"Real {', '.join(sorted(names))};"
    return [declaring(archive, entry, "ProgramVariables", statement, _UNDECLARED)]


def _is_legible(entry: Entry) -> bool:
    """Returns whether we can tell all that the entry declares."""
    return all(
        (declarations_in(block).symbols and not declarations_in(block).libraries)
        or not code(block.body.text)
        for block in entry.all_declarations
    )


def _called(formulas: Iterable[Sequence[Token]]) -> set[str]:
    return {found[index].text for found in formulas for index in calls(found)} & set(PIECEWISE)


def _import(names: Iterable[str]) -> str:
    first, *others = sorted(names)
    return f"import kyx.math.{'{' + ', '.join([first, *others]) + '}' if others else first};"


def _declare_inferred(archive: Archive, entry: Entry) -> Iterator[Edit]:
    """Yields the edits that declare the symbols of an entry that declared none.

    KeYmaera X infers symbols only for an entry that declares nothing, not even an import.
    """
    with suppress(ArchiveError, UnsupportedError):
        nodes = list(walk(read_problem(entry).formula))
        kind: type[s.Call | s.Pred | s.Var]
        for kind, keyword, form in (
            (s.Call, "Definitions", "Real {};"),
            (s.Pred, "Definitions", "Bool {};"),
            (s.Var, "ProgramVariables", "Real {};"),
        ):
            bare = (n for n in nodes if isinstance(n, kind) and not getattr(n, "args", ()))
            if names := sorted({node.name.removesuffix("'") for node in bare}):
                yield declaring(archive, entry, keyword, form.format(", ".join(names)), _NO_IMPORT)
