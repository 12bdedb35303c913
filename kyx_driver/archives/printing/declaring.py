"""Completes a formula and some definitions to a problem that an archive can state."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.symbols.definitions import MATH_ARITY, PIECEWISE, Definition, Problem, SymbolKind
from kyx_driver.dl.tree import rebuild, walk


def declared_problem(formula: s.Formula, definitions: Iterable[Definition]) -> Problem:
    """Returns the problem in the parser's syntax, with a declaration for each of its symbols.

    A later definition replaces an earlier one of the same name. Interpreted functions that
    nothing uses are dropped: `import kyx.math.*` brings a dozen.
    """
    formula = _in_parser_syntax(formula)
    given = {
        each.name: replace(each, body=each.body and _in_parser_syntax(each.body))
        for each in definitions
    }
    used = {each.name: each for each in _symbols(formula, ())}
    for definition in given.values():
        if definition.body is not None:
            used = {e.name: e for e in _symbols(definition.body, definition.parameters)} | used
    table = {
        name: definition
        for name, definition in given.items()
        if name in used or not _is_interpreted(definition)
    }
    return Problem(table | {name: used[name] for name in sorted(used.keys() - table)}, formula)


def _is_interpreted(definition: Definition) -> bool:
    return (
        definition.kind in (SymbolKind.MATH, SymbolKind.INTERPRETED)
        and definition.name not in PIECEWISE
    )


def _symbols(node: s.Node, parameters: tuple[str, ...]) -> Iterator[Definition]:
    """Yields the declaration that each use of a symbol asks for."""
    for part in walk(node):
        match part:
            case s.Var(name) if name.removesuffix("'") not in parameters:
                yield Definition(name.removesuffix("'"), SymbolKind.VARIABLE)
            case s.Call(name, args) if args and MATH_ARITY.get(name) == len(args):
                yield Definition(name, SymbolKind.MATH, ("",) * len(args))
            case s.Call(name, args) | s.Pred(name, args) if (name, len(args)) != ("old", 1):
                kind = SymbolKind.FUNCTION if isinstance(part, s.Call) else SymbolKind.PREDICATE
                yield Definition(name, kind, tuple(f"x{i + 1}" for i in range(len(args))))


def _in_parser_syntax(node: Any) -> Any:
    """Returns the tree without the nodes that only expansion and evaluation make."""
    match node:
        case s.Named(_, body):
            return _in_parser_syntax(body)
        case s.Math(name, args):
            return s.Call(name, tuple(map(_in_parser_syntax, args)))
        case s.Var(name):
            return s.Var(name.replace(s.PRIME, "'"))
        case s.Num(value) if value < 0 or 10 ** value.denominator.bit_length() % value.denominator:
            return s.number(value)
    return rebuild(node, _in_parser_syntax)
