"""Declares the symbols of a problem that 5.1.2 may take without a declaration.

Its check goes through a problem's symbols in the order of their hashes, and stops without a
complaint at a program's name or at an undeclared `c'`. What comes later is never looked at.
"""

from collections.abc import Iterator

from kyx_driver.archives.claim import error_in, read_problem
from kyx_driver.archives.dialects.places import declaring, symbols_of
from kyx_driver.archives.excerpt import Edit
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.tokens import words
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UndeclaredError
from kyx_driver.dl.symbols.definitions import MATH_ARITY, Problem
from kyx_driver.dl.tree import walk, without_annotations

_NO_NAMES = frozenset({"true", "false", "if", "else", "forall", "exists", "invariant", "old"})


def overlooked_symbols(archive: Archive, entry: Entry) -> list[Edit]:
    """Returns the edits that declare them, each with a reason that names them."""
    if not _may_lack_a_name(entry) or not isinstance(error_in(entry), UndeclaredError):
        return []
    if not (problem := read_problem(entry)).definitions:  # then a declaration would end inference
        return []
    nodes = list(walk(without_annotations(problem.formula)))
    if not any(_ends_the_check(node, problem) for node in nodes):
        return []
    # The definitions are checked in full, and a `sin` with no import is not meant to be unknown.
    barred = {*problem.definitions, *_used_by_definitions(problem), "old"}
    barred |= {node.var.name for node in nodes if isinstance(node, s.Quantified)}
    barred |= {n.name for n in nodes if isinstance(n, s.Call) and n.name in MATH_ARITY}
    found: dict[str, tuple[str, str]] = {}
    for node in nodes:
        if isinstance(node, s.Var | s.Call | s.Pred):
            found.setdefault(node.name.removesuffix("'"), _declaration(node))
    names = sorted(found.keys() - barred)
    reason = f"no declaration of {', '.join(f'`{name}`' for name in names)}"
    blocks: dict[str, list[str]] = {}
    for keyword, statement in sorted(found[name] for name in names):
        blocks.setdefault(keyword, []).append(statement)
    return [declaring(archive, entry, key, " ".join(each), reason) for key, each in blocks.items()]


def _may_lack_a_name(entry: Entry) -> bool:
    """Tells from the tokens alone, since most entries lack none and parsing them all is slow."""
    declared = symbols_of(entry)
    used = {word.text for word in words(entry.problem.body.text)}
    return bool(declared) and bool(used - declared.keys() - _NO_NAMES)


def _ends_the_check(node: s.Node, problem: Problem) -> bool:
    if isinstance(node, s.Equation):
        return node.var.name not in problem.definitions
    if isinstance(node, s.Var) and node.name.endswith("'"):
        return node.name.removesuffix("'") not in problem.definitions
    return isinstance(node, s.ProgramName)


def _used_by_definitions(problem: Problem) -> Iterator[str]:
    for each in problem.definitions.values():
        for node in walk(each.body) if each.body else ():
            name = getattr(node, "name", "").removesuffix("'")
            if name not in each.parameters:
                yield name


def _declaration(node: s.Var | s.Call | s.Pred) -> tuple[str, str]:
    """Returns the block and the statement that declare a symbol as it is used here."""
    if isinstance(node, s.Var):
        name = node.name.removesuffix("'")
        return "ProgramVariables", f"Real {name};"
    parameters = ", ".join(f"Real arg{number}" for number in range(len(node.args)))
    sort = "Real" if isinstance(node, s.Call) else "Bool"
    return "Definitions", f"{sort} {node.name}({parameters});"
