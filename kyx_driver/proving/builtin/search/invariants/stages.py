"""The guards and ladders that an invariant is built from, in ever richer stages."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.guessing import guesses
from kyx_driver.proving.builtin.search.invariants import preconditions, templates
from kyx_driver.proving.builtin.search.invariants.ladders import Bound, Ladder, Statement, Values
from kyx_driver.proving.builtin.search.invariants.reach import Reach
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.odes.samples import evaluated

_MAX_GUARDS = 80


def stages(
    loop: SampledLoop, reach: Reach, deadline: Deadline
) -> Iterator[tuple[list[s.Formula], list[Ladder]]]:
    """Yields guards and ladders: first the model's own words, and last numbers fitted to runs."""
    modes: list[list[s.Formula]] = [
        [s.Compare("=", s.Var(name), each) for each in values]
        for name, values in loop.modes.items()
    ]
    groups = [
        [*literals, _none_of(literals)] if name in loop.computed else literals
        for name, literals in zip(loop.modes, modes, strict=True)
    ]
    by_mode = _guards(groups)
    ladders: list[Ladder] = [Values(s.Var(name), tuple(each)) for name, each in loop.modes.items()]
    ladders += [Statement(each) for values in modes for each in values]
    ladders += map(Statement, guesses(partial(preconditions.plain_atoms, loop)))
    yield by_mode, ladders
    ladders += map(Statement, guesses(partial(preconditions.moved_atoms, loop, deadline)))
    yield by_mode, ladders
    ladders += _bounds(map(s.Var, loop.state), by_mode, loop, reach)
    yield by_mode, ladders
    ladders += map(Statement, guesses(partial(preconditions.sums, loop)))
    ladders += _bounds(guesses(partial(templates.compared_terms, loop)), by_mode, loop, reach)
    yield by_mode, ladders
    if directions := _bounds(guesses(partial(templates.plant_modes, loop)), by_mode, loop, reach):
        ladders += directions
        yield by_mode, ladders
    fitted = guesses(partial(templates.fitted_terms, loop, reach))
    if forms := _bounds(fitted, [s.TRUE], loop, reach):
        yield by_mode, ladders + forms
    by_switch = _guards(groups + _sides_of_switches(loop))
    yield by_switch, ladders + _bounds(templates.sloped_terms(loop, reach), by_switch, loop, reach)


def _none_of(literals: list[s.Formula]) -> s.Formula:
    return negation_normal_form(s.disjunction(literals), False)


def _sides_of_switches(loop: SampledLoop) -> list[list[s.Formula]]:
    """Returns each switch with its negation, those on timers first."""
    pairs: list[list[s.Formula]] = []
    for each in sorted(loop.switches, key=lambda each: not variables(each) & loop.timers):
        if not any(each in pair for pair in pairs):
            pairs.append([each, negation_normal_form(each, False)])
    return pairs


def _guards(groups: list[list[s.Formula]]) -> list[s.Formula]:
    """Returns `true`, each literal, and conjunctions of two from different groups."""
    guards = [s.TRUE, *(literal for group in groups for literal in group)]
    for one, other in combinations(groups, 2):
        guards += [s.Logic("&", a, b) for a in one for b in other]
    return guards[:_MAX_GUARDS]


def _bounds(
    terms: Iterable[s.Term], guards: list[s.Formula], loop: SampledLoop, reach: Reach
) -> list[Ladder]:
    """Returns the ladders of upper and lower bounds on each term, with rungs for each guard."""
    masks = [evaluated(each, reach.states) for each in guards if len(s.conjuncts(each)) < 2]
    parts = (loop.body, loop.guarantee, *loop.assumptions)
    atoms = [each for part in parts for each in walk(part) if isinstance(each, s.Compare)]
    sides = [pair for each in atoms for pair in ((each.left, each.right), (each.right, each.left))]
    found: list[Ladder] = []
    for term in terms:
        if np.all(np.isfinite(values := evaluated(term, reach.states))):
            stated = {Fraction(0), *(c for a, b in sides if a == term and (c := constant(b)))}
            groups = [values[mask] for mask in masks if mask.any()]
            found += [Bound.fitted(term, sign, groups, stated) for sign in (1, -1)]
    return found
