"""Positions of the parts of a program, and the one forward walk along its paths.

A position lists the children to descend into from the root, counted from 0. In `a; {b ++ c}`,
`b` is at (1, 0). It stays valid in any tree of the same shape, which a node's identity does not.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import TypeVar, cast

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import N, children, rebuild

StepPosition = tuple[int, ...]
ROOT: StepPosition = ()
S = TypeVar("S")


def subprograms(program: s.Program) -> list[s.Program]:
    """Returns the programs that this one is directly made of."""
    return [child for child in children(program) if isinstance(child, s.Program)]


def part_at(program: s.Program, position: StepPosition) -> s.Program:
    """Returns the part of the program at a position."""
    for index in position:
        program = subprograms(program)[index]
    return program


def node_at(node: s.Node, position: StepPosition) -> s.Node:
    """Returns the node at a position in any tree, where terms and formulas count as children."""
    for index in position:
        node = list(children(node))[index]
    return node


def replace_node(node: N, position: StepPosition, new: s.Node) -> N:
    """Returns any tree with another node at a position, which is counted as for `node_at`."""
    if not position:
        return cast(N, new)
    indices = count()

    def changed(child: s.Node) -> s.Node:
        return replace_node(child, position[1:], new) if next(indices) == position[0] else child

    return rebuild(node, changed)


def is_within(position: StepPosition, outer: StepPosition) -> bool:
    """Says whether a position is `outer` or lies inside the part there."""
    return position[: len(outer)] == outer


def parts(
    program: s.Program, position: StepPosition = ROOT
) -> Iterator[tuple[StepPosition, s.Program]]:
    """Yields the program and all its parts in reading order, each with its position."""
    yield position, program
    for index, child in enumerate(subprograms(program)):
        yield from parts(child, (*position, index))


def steps(program: s.Program, position: StepPosition = ROOT) -> dict[StepPosition, s.Program]:
    """Returns the steps of a sequence in order, by position, looking through names."""
    if not isinstance(program, s.Seq | s.Named):
        return {position: program}
    found: dict[StepPosition, s.Program] = {}
    for index, child in enumerate(subprograms(program)):
        found |= steps(child, (*position, index))
    return found


def alternatives(
    program: s.Program, position: StepPosition = ROOT
) -> dict[StepPosition, s.Program]:
    """Returns the branches of `a ++ b ++ ...` in order, by position."""
    if not isinstance(program, s.Choice):
        return {position: program}
    return alternatives(program.left, (*position, 0)) | alternatives(program.right, (*position, 1))


def map_subprograms(
    program: s.Program,
    position: StepPosition,
    change: Callable[[s.Program, StepPosition], s.Program],
) -> s.Program:
    """Returns the program with `change` applied to each direct part and its position."""
    indices = count()

    def changed(child: s.Node) -> s.Node:
        return change(child, (*position, next(indices))) if isinstance(child, s.Program) else child

    return rebuild(program, changed)


def replace_at(program: s.Program, replacements: Mapping[StepPosition, s.Program]) -> s.Program:
    """Returns the program with other parts at these positions."""

    def replaced(part: s.Program, position: StepPosition) -> s.Program:
        if position in replacements:
            return replacements[position]
        if any(is_within(target, position) for target in replacements):
            return map_subprograms(part, position, replaced)
        return part

    return replaced(program, ROOT)


def execute(
    program: s.Program,
    state: S,
    step: Callable[[s.Program, StepPosition, S], Iterable[S]],
    position: StepPosition = ROOT,
    enter: Callable[[s.Program, StepPosition, S], S] | None = None,
) -> Iterator[S]:
    """Yields the state at the end of each path through the program, left branches first.

    It follows sequences, choices and names. For any other part, `step` gives the states after it.
    `enter` sees every part as a path reaches it, and returns the state to go on with.
    """
    if enter:
        state = enter(program, position, state)
    match program:
        case s.Seq(first, second):
            for middle in execute(first, state, step, (*position, 0), enter):
                yield from execute(second, middle, step, (*position, 1), enter)
        case s.Choice() | s.Named():
            for index, child in enumerate(subprograms(program)):
                yield from execute(child, state, step, (*position, index), enter)
        case _:
            yield from step(program, position, state)
