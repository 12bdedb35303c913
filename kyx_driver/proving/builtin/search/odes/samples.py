"""States in floating point: where an ODE starts and where it goes. They only steer the search."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import is_quantifier_free, variables

States = dict[str, Any]  # an array of values for each name
_TOLERANCE = 1e-9
_WALKERS = 400
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "min": np.minimum, "max": np.maximum, "&": np.logical_and, "|": np.logical_or, "<->": np.equal,
    "->": lambda a, b: np.logical_or(np.logical_not(a), b),
    "<": np.less, ">": np.greater,
    "<=": lambda a, b: a <= b + _TOLERANCE, ">=": lambda a, b: a >= b - _TOLERANCE,
    "=": lambda a, b: abs(a - b) <= _TOLERANCE, "!=": np.not_equal,
}  # fmt: skip


class NoSamplesError(Exception):
    """No state was found to start from, or a formula has no value in floating point."""


def size(states: States) -> int:
    """Returns the number of states."""
    return len(next(iter(states.values())))


def evaluated(node: s.Node, states: States) -> Any:
    """Returns an array with the value of a term or a formula in each state."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(_evaluated(node, states), size(states))


def _evaluated(node: s.Node, states: States) -> Any:
    match node:
        case s.Num(value):
            return np.float64(min(value, Fraction(10**300)))
        case s.Truth(truth):
            return truth
        case s.Var(name) if name in states:
            return states[name]
        case s.Neg(operand):
            return -_evaluated(operand, states)
        case s.Not(inner):
            return np.logical_not(_evaluated(inner, states))
        case s.Math("abs", (operand,)):
            return abs(_evaluated(operand, states))
        case s.Arith(op, a, b) | s.Compare(op, a, b) | s.Logic(op, a, b) | s.Math(op, (a, b)):
            return _OPERATIONS[op](_evaluated(a, states), _evaluated(b, states))
    raise NoSamplesError


def chosen(states: States, which: Any) -> States:
    """Returns the states that a mask, a slice or an array of positions selects."""
    return {name: values[which] for name, values in states.items()}


def joined(*groups: States) -> States:
    """Returns the states of all the groups as one group."""
    return {name: np.concatenate([each[name] for each in groups]) for name in groups[0]}


def spread(
    seed: Mapping[str, Fraction], facts: list[s.Formula], random: np.random.Generator
) -> States:
    """Returns the ends of random walks from one state, which keep to the facts."""
    facts = [each for each in facts if is_quantifier_free(each)]
    states = {name: np.full(_WALKERS, float(value)) for name, value in seed.items()}
    concerning = {n: s.conjunction(f for f in facts if n in variables(f)) for n in seed}
    for _ in range(25):
        for name, values in list(states.items()):
            step = random.normal(size=_WALKERS) * 10 ** random.uniform(-2.5, 0.7, _WALKERS)
            keeps = evaluated(concerning[name], {**states, name: values + step})
            states[name] = np.where(keeps, values + step, values)
    return states


def followed(ode: s.Ode, start: States, steps: int = 150) -> States:
    """Returns the states that the ODE passes, by Runge-Kutta steps of bounded length."""

    def rates(states: States) -> States:
        return {each.var.name: evaluated(each.rate, states) for each in ode.equations}

    def moved(states: States, by: States, time: Any) -> States:
        return states | {name: states[name] + time * rate for name, rate in by.items()}

    passed, now = [start], chosen(start, slice(0, 60))
    with np.errstate(all="ignore"):
        for _ in range(steps):
            a = rates(now)
            extent = 1 + np.max([abs(now[name]) for name in a], axis=0)
            time = 0.04 / (1 + np.max([abs(rate) for rate in a.values()], axis=0) / extent)
            b = rates(moved(now, a, time / 2))
            c = rates(moved(now, b, time / 2))
            d = rates(moved(now, c, time))
            now = moved(now, {n: (a[n] + 2 * b[n] + 2 * c[n] + d[n]) / 6 for n in a}, time)
            inside = evaluated(ode.domain, now) & np.all([abs(now[n]) < 1e3 for n in a], axis=0)
            passed.append(now := chosen(now, inside))
    return joined(*passed)
