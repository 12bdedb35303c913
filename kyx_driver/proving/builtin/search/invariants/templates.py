"""Terms for which a numeric bound may be an invariant, chosen to fit simulated runs."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from math import floor, log10
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.tree import variables, walk
from kyx_driver.proving.builtin.kernel.solutions import plus, times
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.invariants.flows import flows, slope
from kyx_driver.proving.builtin.search.invariants.preconditions import settled_atoms
from kyx_driver.proving.builtin.search.invariants.reach import Reach
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.rounding import decimal, roundest

_MAX_VARIABLES = 5
_MANTISSAS = tuple(map(Fraction, ("1", "1.5", "2", "3", "5", "7")))
_SLOPE_RANGE = 6  # either way from the ratio of two variables' ranges
_PRECISION = 0.04  # of a fitted coefficient
_EXACTLY = 0.002  # the same for one that is computed
_EMPHASIS = 10


def compared_terms(loop: SampledLoop) -> list[s.Term]:
    """Returns the sides and margins of the likely comparisons, other than single variables."""
    terms: list[s.Term] = []
    for atom in (*comparisons(loop.guarantee), *loop.switches, *settled_atoms(loop)):
        sides = [each for each in (atom.left, atom.right) if constant(each) is None]
        terms += sides if len(sides) == 1 else [s.Arith("-", atom.left, atom.right)]
    return [e for e in dict.fromkeys(terms) if loop.is_about_state(e) and not isinstance(e, s.Var)]


def sloped_terms(loop: SampledLoop, reach: Reach) -> Iterator[s.Term]:
    """Yields `x + c*y` and `x - c*y` for each two variables and a range of round numbers c."""
    scales = reach.scales
    names = sorted(_varying(loop), key=lambda name: name in loop.timers)
    for first, second in combinations(names, 2):
        ratio = scales[first] / scales[second]
        decades = (Fraction(10) ** (floor(log10(ratio)) + each) for each in (-1, 0, 1))
        for factor in (mantissa * decade for decade in decades for mantissa in _MANTISSAS):
            if ratio / _SLOPE_RANGE <= factor <= ratio * _SLOPE_RANGE:
                summand = times(decimal(factor), s.Var(second))
                yield s.Arith("+", s.Var(first), summand)
                yield s.Arith("-", s.Var(first), summand)


def plant_modes(loop: SampledLoop) -> Iterator[s.Term]:
    """Yields the combinations of variables that a linear plant moves independently of the rest.

    They are its left eigenvectors, with the inputs held and with a linear control law put in.
    """
    names = [name for name in _varying(loop) if name not in loop.timers]
    symbols: list[s.Term] = [s.Var(name) for name in names]
    held = (each for each in walk(loop.body) if isinstance(each, s.Ode))
    found = set()
    for ode in dict.fromkeys([*held, *flows(loop)]):
        rates = {each.var.name: each.rate for each in ode.equations}
        matrix = [[constant(slope(rates.get(row, s.ZERO), n)) for n in names] for row in names]
        if len(names) > 1 and not any(None in row for row in matrix):
            values, vectors = np.linalg.eig(np.array(matrix, float).T)
            for vector in vectors.T[np.isreal(values)].real:
                term = _combination(vector, np.ones(len(names)), symbols, _EXACTLY)
                if len(variables(term)) > 1 and term not in found:
                    found.add(term)
                    yield term


def fitted_terms(loop: SampledLoop, reach: Reach) -> Iterator[s.Term]:
    """Yields the eigendirections and some Lyapunov functions of a linear fit to the closed loop."""
    names = [name for name in _varying(loop) if name not in loop.timers]
    if len(names) < 2:
        return
    units = np.array([reach.scales[name] for name in names])
    x, y = (np.column_stack([e[n] for n in names]) / units for e in (reach.before, reach.after))
    fit = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y - x, rcond=None)[0]
    matrix, offset = fit[:-1].T, fit[-1]
    values, vectors = np.linalg.eig(matrix.T)
    symbols: list[s.Term] = [s.Var(name) for name in names]
    for vector in vectors.T[np.isreal(values)].real:
        yield _combination(vector, units, symbols)
    if np.all(values.real < 0):
        centre = -np.linalg.solve(matrix, offset) * units
        offsets = [_offset(*each) for each in zip(symbols, centre, units, strict=True)]
        weights = [np.ones(len(names)), *(1 + _EMPHASIS * np.eye(len(names)))]
        forms = [solve_continuous_lyapunov(matrix.T, -np.diag(each)) for each in weights]
        for form in (*forms, np.linalg.pinv(np.cov(y.T))):
            yield _quadratic(form, units, offsets)


def _varying(loop: SampledLoop) -> list[str]:
    """Returns the variables that move or are computed, those of the guarantee first."""
    steady = {name for name in loop.modes if len(loop.modes[name]) > 1} - loop.timers
    names = sorted(set(loop.state) - steady, key=loop.prominence)
    return names[:_MAX_VARIABLES]


def _offset(variable: s.Term, centre: float, unit: float) -> s.Term:
    value = roundest(centre - _PRECISION * unit, centre + _PRECISION * unit)
    return s.Arith("-" if value > 0 else "+", variable, decimal(abs(value))) if value else variable


def _quadratic(form: Any, units: Any, offsets: list[s.Term]) -> s.Term:
    pairs = list(combinations_with_replacement(range(len(offsets)), 2))
    monomials: list[s.Term] = [
        s.Arith("^", offsets[i], s.number(2)) if i == j else s.Arith("*", offsets[i], offsets[j])
        for i, j in pairs
    ]
    weights = np.array([form[i, j] * (1 if i == j else 2) for i, j in pairs])
    return _combination(weights, np.array([units[i] * units[j] for i, j in pairs]), monomials)


def _combination(
    weights: Any, units: Any, terms: list[s.Term], precision: float = _PRECISION
) -> s.Term:
    """Returns the sum of the terms with round coefficients, the first of which is 1."""
    matters = np.flatnonzero(abs(weights) > precision / 4 * abs(weights).max())
    coefficients = weights / units / (weights / units)[matters[0]]
    total: s.Term = s.ZERO
    for index in matters:
        size = abs(float(coefficients[index]))
        rounded = decimal(roundest(size * (1 - precision), size * (1 + precision)))
        summand = times(rounded, terms[index])
        total = plus(total, summand) if coefficients[index] > 0 else s.Arith("-", total, summand)
    return total
