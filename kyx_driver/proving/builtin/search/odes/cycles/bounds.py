"""Formulas that may hold throughout a cycle, in terms of old values and the clock.

Most come in both directions, and simulation tells which of the two is true. Within one function
they are in the order in which each follows from those before it.
"""

from collections.abc import Iterator
from contextlib import suppress

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.differential import margin_of
from kyx_driver.proving.builtin.kernel.solutions import plus, solve, times
from kyx_driver.proving.builtin.search.algebra import NotPolynomialError, Ring, tidied
from kyx_driver.proving.builtin.search.odes.comparison import (
    solvable_part,
    solvable_relatives,
    without,
)
from kyx_driver.proving.builtin.search.odes.cycles.plant import ClockedPlant

_TWO = s.number(2)


def either_way(left: s.Term, right: s.Term) -> list[s.Formula]:
    """Returns the two inequalities between the terms."""
    return [s.Compare(">=", left, right), s.Compare("<=", left, right)]


def known_solutions(plant: ClockedPlant) -> Iterator[s.Formula]:
    """Yields that time does not run backwards, and the solutions of the variables that have one."""
    yield s.Compare(">=", plant.elapsed, s.ZERO)
    for name, value in _solution(plant, solvable_part(plant.ode)).items():
        if name not in variables(plant.elapsed):
            yield s.Compare("=", s.Var(name), value)


def comparisons_with_relatives(plant: ClockedPlant, names: list[str]) -> Iterator[s.Formula]:
    """Yields that each variable stays on one side of its value in a solvable relative."""
    for relative in solvable_relatives(plant.ode):
        for name, value in _solution(plant, relative).items():
            if name in names:
                yield from either_way(s.Var(name), value)


def _solution(plant: ClockedPlant, ode: s.Ode) -> dict[str, s.Term]:
    solution = solve(ode, {name: plant.old(s.Var(name)) for name in plant.moving})
    assert solution is not None
    end = solution.at(plant.elapsed)
    return {name: tidied(end[name]) for name in solution.series}


def rate_bounds(plant: ClockedPlant, atom: s.Compare) -> Iterator[s.Formula]:
    """Yields lines that may bound a comparison's margin.

    Their slopes are its rate on the boundary, and the part of its rate that does not change.
    """
    margin = tidied(margin_of(atom, atom.op))
    rate = plant.rate(margin)
    slopes, ring = [without(rate, plant.moving)], Ring(variables(rate) | variables(margin))
    with suppress(NotPolynomialError):
        top, bottom = ring.quotient(rate)
        slopes.append(ring.term(divmod(top, ring.quotient(margin)[0])[1], bottom))
    for slope in dict.fromkeys(slopes):
        if not variables(slope) & plant.moving:
            yield from either_way(margin, plus(plant.old(margin), times(slope, plant.elapsed)))


def chord(plant: ClockedPlant, atom: s.Compare, least: s.Term | None = None) -> Iterator[s.Formula]:
    """Yields that an inequality's margin falls no faster than to reach 0 at the horizon.

    The line starts at the margin's old value, or at the `least` that this can be.
    """
    if plant.horizon is not None and atom.op not in ("=", "!="):
        margin = margin_of(atom, atom.op)
        share = s.Arith("-", s.ONE, s.Arith("/", plant.elapsed, plant.horizon))
        yield s.Compare(">=", margin, times(least or plant.old(margin), share))


def first_order_bounds(plant: ClockedPlant, term: s.Term) -> Iterator[s.Formula]:
    """Yields that a term is monotone, and lies between an explicit and an implicit Euler step."""
    first, rate, time = plant.old(term), plant.rate(term), plant.elapsed
    yield from either_way(term, first)
    yield from either_way(rate, plant.old(rate))
    yield from either_way(term, plus(first, times(plant.old(rate), time)))
    yield from either_way(term, plus(first, times(rate, time)))


def second_order_bounds(plant: ClockedPlant, term: s.Term) -> Iterator[s.Formula]:
    """Yields a term's Taylor polynomial of degree 2 and its step by the trapezoidal rule."""
    first, rate, time = plant.old(term), plant.rate(term), plant.elapsed
    yield from first_order_bounds(plant, rate)
    yield from either_way(term, parabola(plant, term, plant.old(plant.rate(rate))))
    mean = s.Arith("/", plus(plant.old(rate), rate), _TWO)
    yield from either_way(term, plus(first, times(mean, time)))


def parabola(plant: ClockedPlant, term: s.Term, curvature: s.Term) -> s.Term:
    """Returns what a term would be if its second derivative were this one all along."""
    line = plus(plant.old(term), times(plant.old(plant.rate(term)), plant.elapsed))
    return plus(line, s.Arith("/", times(curvature, s.Arith("^", plant.elapsed, _TWO)), _TWO))
