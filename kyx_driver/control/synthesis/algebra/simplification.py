"""Finds a short condition that says the same as a long one, where some context holds.

It guesses the shortest that agrees at all sample points, and Z3 adds a point where that is wrong.
"""

from collections import Counter
from collections.abc import Callable
from functools import reduce
from math import log
from operator import and_, or_

from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    NEVER,
    SIGNS,
    Atom,
    Condition,
    Junction,
    atoms,
    both,
    either,
    joined,
    negated,
    operands,
    size,
    weight,
)
from kyx_driver.control.synthesis.algebra.points import Mask, Points
from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.proving.builtin.kernel.solver import Answer

_MAX_GUESSES = 80
_SEEDS = 3


def simplified(space: Space, condition: Condition, context: Condition) -> Condition:
    """Returns a condition that is no longer, and equivalent within the context."""
    points = space.points
    factors = dict.fromkeys(atom.factor for atom in atoms(condition))
    literals = [
        Atom(factor, signs)
        for factor in sorted(factors, key=lambda each: each.weight)
        for signs in SIGNS.values()
    ]
    for _ in range(_MAX_GUESSES):
        inside, holds = points.where(context), points.where(condition)
        guess = _guess(points, condition, literals, inside & holds, inside & ~holds)
        if guess == condition:
            break
        answers = [
            _differs(space, a, b, context) for a, b in ((guess, condition), (condition, guess))
        ]
        if Answer.SAT not in answers:
            # Without an answer the guess stands too, since only the final proof counts.
            return guess
    return condition


def fewest_parts(condition: Condition, suffices: Callable[[Condition], bool]) -> Condition:
    """Returns a conjunction without the parts that it can do without."""
    parts = list(operands(condition, True))
    for part in sorted(parts, key=weight, reverse=True):
        others = [each for each in parts if each != part]
        parts = others if suffices(both(*others)) else parts
    return both(*parts)


def _differs(space: Space, given: Condition, wanted: Condition, context: Condition) -> Answer:
    return space.search(both(context, given, negated(wanted)))


def _guess(
    points: Points, condition: Condition, literals: list[Atom], yes: Mask, no: Mask
) -> Condition:
    """Returns the shortest of three conditions that hold at the points `yes` and fail at `no`."""
    if not (yes and no):
        return ALWAYS if yes else NEVER
    masks = {each: points.where(each) for each in literals}
    guesses = [_pruned(points, condition, yes | no)]
    if size(guesses[0]) > 1 or len(literals) > len(SIGNS):
        guesses += [_cover(masks, yes, no), negated(_cover(masks, no, yes))]
    return min(guesses, key=lambda each: (size(each), weight(each)))


def _pruned(points: Points, condition: Condition, cares: Mask) -> Condition:
    """Returns the condition without the parts that make no difference at these points."""
    if isinstance(condition, Atom):
        return condition
    is_and = condition.is_and
    parts = list(condition.parts)
    masks = [points.where(each) for each in parts]
    heaviest = sorted(range(len(parts)), key=lambda n: -weight(parts[n]))
    for index in heaviest:
        others = masks[:index] + masks[index + 1 :]
        deciding = reduce(and_, others, cares) if is_and else cares & ~reduce(or_, others, 0)
        if not deciding & (~masks[index] if is_and else masks[index]):
            parts[index] = Junction(is_and, ())
        else:
            parts[index] = _pruned(points, parts[index], deciding)
        masks[index] = points.where(parts[index])
    return joined(is_and, parts)


def _cover(masks: dict[Atom, Mask], yes: Mask, no: Mask) -> Condition:
    """Returns a disjunction of cubes that holds at `yes` and fails at `no`, found greedily."""
    cubes: list[tuple[list[Atom], Mask]] = []
    left = yes
    while left:
        grown: list[tuple[list[Atom], Mask]] = []
        unseen = left
        while unseen and len(grown) < _SEEDS:
            grown.append(_cube(masks, 1 << unseen.bit_length() - 1, left, no))
            unseen &= ~grown[-1][1]
        cubes.append(max(grown, key=lambda each: ((each[1] & left).bit_count(), -len(each[0]))))
        left &= ~cubes[-1][1]
    for cube in sorted(cubes, key=lambda each: -len(each[0])):
        if not yes & ~reduce(or_, (each[1] for each in cubes if each is not cube), 0):
            cubes.remove(cube)
    return _factored([literals for literals, _ in cubes])


def _cube(masks: dict[Atom, Mask], seed: Mask, yes: Mask, no: Mask) -> tuple[list[Atom], Mask]:
    """Returns literals that hold at the seed and at much of `yes`, and where they all hold."""
    usable = [(literal, mask) for literal, mask in masks.items() if mask & seed]
    chosen: list[Atom] = []
    kept, wrong = yes, no

    def gain(mask: Mask) -> float:
        good, bad = (kept & mask).bit_count(), (wrong & mask).bit_count()
        before = kept.bit_count() / (kept | wrong).bit_count()
        return good * log(good / (good + bad) / before)

    while wrong:
        usable = [each for each in usable if wrong & ~each[1]]
        literal, mask = max(usable, key=lambda each: gain(each[1]))
        chosen.append(literal)
        kept, wrong = kept & mask, wrong & mask
    for literal in sorted(chosen, key=lambda each: -each.factor.weight):
        if not reduce(and_, (masks[each] for each in chosen if each != literal), no):
            chosen.remove(literal)
    return chosen, reduce(and_, map(masks.__getitem__, chosen))


def _factored(cubes: list[list[Atom]]) -> Condition:
    """Returns the disjunction of the cubes, with the literals that several share taken out."""
    counts = Counter(literal for cube in cubes for literal in cube)
    if not counts or counts.most_common(1)[0][1] == 1:
        return either(*(both(*cube) for cube in cubes))
    common = counts.most_common(1)[0][0]
    having = [[each for each in cube if each != common] for cube in cubes if common in cube]
    return either(both(common, _factored(having)), _factored([e for e in cubes if common not in e]))
