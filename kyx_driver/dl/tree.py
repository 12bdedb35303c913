"""Walks over the syntax tree, and the questions that need no more than a walk."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast

from kyx_driver.dl import syntax as s

N = TypeVar("N", bound=s.Node)
MAX_DEPTH = 500
_FRAMES_PER_LEVEL = 20
_BINARY = (s.Arith, s.Compare, s.Logic)
_LEAVES = (s.Var, s.Num)
_BINDERS = (s.Quantified, s.Modal)
_WRITERS = (s.Assign, s.Equation)
_ARITHMETIC = (s.Compare, s.Term)


def allow_deep_trees() -> None:
    """Raises Python's recursion limit to what the passes need for a tree of MAX_DEPTH."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_DEPTH * _FRAMES_PER_LEVEL))


def children(node: Any) -> list[s.Node]:
    """Returns the node's direct parts in reading order."""
    if isinstance(node, _BINARY):
        return [node.left, node.right]
    found: list[s.Node] = []
    for name in node.__match_args__:
        value = getattr(node, name)
        if isinstance(value, s.Node):
            found.append(value)
        elif isinstance(value, tuple) and name != "at":
            found += value
    return found


def rebuild(node: N, change: Callable[[Any], s.Node]) -> N:
    """Returns a new node like this one, with `change` applied to each child."""
    kind: Any = type(node)
    if isinstance(node, _BINARY):
        return cast(N, kind(node.op, change(node.left), change(node.right)))
    values = []
    for name in kind.__match_args__:
        value = getattr(node, name)
        if isinstance(value, s.Node):
            value = change(value)
        elif isinstance(value, tuple) and name != "at":
            value = tuple([change(item) for item in value])
        values.append(value)
    if isinstance(node, s.Test):
        return type(node)(*values, written=node.written)
    return type(node)(*values)


def walk(node: s.Node) -> Iterator[s.Node]:
    """Yields every node in reading order. A shared subtree is visited once."""
    stack, seen = [node], set()
    while stack:
        current = stack.pop()
        if id(current) not in seen:
            seen.add(id(current))
            yield current
            # Nearly all nodes are of these classes, and every pass comes through here.
            if isinstance(current, _BINARY):
                stack += current.right, current.left
            elif not isinstance(current, _LEAVES):
                stack += reversed(children(current))


def deeper_than(node: s.Node, limit: int) -> bool:
    """Says whether the tree has more levels than the limit."""
    level = [node]
    for _ in range(limit):
        level = list({id(child): child for parent in level for child in children(parent)}.values())
        if not level:
            return False
    return True


def replace(node: N, old: s.Node, new: s.Node) -> N:
    """Returns the tree with `new` in place of the very object `old`, not of equal ones."""

    def swap(current: Any) -> Any:
        return new if current is old else rebuild(current, swap)

    swapped: N = swap(node)
    return swapped


def without_annotations(node: s.Node) -> s.Node:
    """Returns the tree without the `@invariant` of its loops and ODEs."""
    bare = rebuild(node, without_annotations)
    return dataclasses.replace(bare, invariants=()) if isinstance(bare, s.Loop | s.Ode) else bare


def variables(node: s.Node) -> set[str]:
    """Returns the names of all variables that occur, free or not."""
    return {part.name for part in walk(node) if isinstance(part, s.Var)}


def bound_variables(program: s.Node) -> set[str]:
    """Returns all that the program may change. It errs towards more: modalities in tests count."""
    return {part.var.name for part in walk(program) if isinstance(part, _WRITERS)}


def is_quantifier_free(node: s.Node) -> bool:
    """Says whether it has no quantifier and no modality, which would hide one."""
    pending = [node]
    seen = set()
    while pending:
        current = pending.pop()
        if isinstance(current, _BINDERS):
            return False
        # No term holds a formula, and most of a tree is terms.
        if not isinstance(current, _ARITHMETIC) and id(current) not in seen:
            seen.add(id(current))
            pending += children(current)
    return True


def contains(node: s.Node, *kinds: type[s.Node]) -> bool:
    """Says whether the tree has a node of one of these classes."""
    return any(isinstance(part, kinds) for part in walk(node))


def substitute(node: N, values: Mapping[str, s.Term]) -> N:
    """Replaces variables in a term or a plain formula, where nothing can capture them."""

    def fill(current: Any) -> Any:
        if isinstance(current, s.Var):
            return values.get(current.name, current)
        if isinstance(current, _BINDERS):
            raise TypeError("substitution under a binder")
        return rebuild(current, fill)

    filled: N = fill(node)
    return filled


def statements(program: s.Program) -> list[s.Program]:
    """Returns the steps of a sequence, looking through the names of programs."""
    if isinstance(program, s.Seq):
        return statements(program.first) + statements(program.second)
    return statements(program.body) if isinstance(program, s.Named) else [program]


def programs(program: s.Program) -> Iterator[s.Program]:
    """Yields a program and its subprograms in reading order, but none inside a test."""
    yield program
    for child in children(program):
        yield from programs(child) if isinstance(child, s.Program) else ()


def sequence(steps: list[s.Program]) -> s.Program:
    """Returns the steps in sequential composition, or `?true;` if there are none."""
    *others, result = steps or [s.Test(s.TRUE)]
    for step in reversed(others):
        result = s.Seq(step, result)
    return result


def free_variables(node: s.Node) -> set[str]:
    """Returns the variables whose initial value may matter."""
    if isinstance(node, _ARITHMETIC):
        return variables(node)
    match node:
        case s.Quantified(_, var, body):
            return free_variables(body) - {var.name}
        case s.Modal(_, before, after) | s.Seq(before, after):
            return free_variables(before) | free_variables(after) - must_bound_variables(before)
        case s.Assign(_, value):
            return set() if value is None else variables(value)
        case s.Loop(body):
            return free_variables(body)
        case s.Ode(equations, domain):
            return free_variables(domain).union(*map(variables, equations))
    return set[str]().union(*map(free_variables, children(node)))


def must_bound_variables(program: s.Program) -> set[str]:
    """Returns variables that every run of the program writes. It errs towards fewer."""
    match program:
        case s.Assign(var):
            return {var.name}
        case s.Seq(first, second):
            return must_bound_variables(first) | must_bound_variables(second)
        case s.Choice(left, right):
            return must_bound_variables(left) & must_bound_variables(right)
        case s.Named(_, body):
            return must_bound_variables(body)
    return set()
