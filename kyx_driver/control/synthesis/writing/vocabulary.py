"""The words of one loop: the comparisons that it spells out, and the order of its names."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from math import factorial
from typing import Any

from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.algebra.wording import Wording
from kyx_driver.control.synthesis.preconditions import range_ends
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.builtin.kernel.solutions import plus, solve, times

_MAX_INPUTS = 9  # for one option
_MAX_ORDER = 3

Values = Mapping[str, s.Term]


def wording_for(
    loop: SampledLoop, space: Space, divides_freely: bool, invariant: s.Formula = s.TRUE
) -> Wording:
    """Returns a wording that solves for the guarantee's variables, and writes `v*T`, not `T*v`.

    Unless it `divides_freely`, it divides only by parameters. It may write a comparison as one of
    the invariant's after a whole cycle.
    """
    cycle, names = loop.cycle, space.ring.names
    odes = [each for each in tree.walk(cycle.body) if isinstance(each, s.Ode)]
    moving = {each.var.name for ode in odes for each in ode.equations}
    guaranteed = tree.variables(cycle.guarantee)
    periods = tree.variables(loop.period or s.ZERO)
    rates = {name for ode in odes for each in ode.equations for name in tree.variables(each.rate)}
    pivots = sorted(
        guaranteed | moving, key=lambda n: (n not in guaranteed, n not in moving, n in rates, n)
    )
    order = sorted(names, key=lambda name: (name in periods, name in loop.changing))
    model = [cycle.guarantee, *cycle.invariants, *cycle.assumptions, cycle.body]
    for step in tree.walk(cycle.body):
        if isinstance(step, s.Assign) and isinstance(step.value, s.Var):
            model.append(s.Compare("=", step.var, step.value))
    offered = []
    for ode, inputs in _inputs(loop) if loop.period else ():
        if solve(ode, {}):
            offered.append(tree.substitute(invariant, _solution(ode, inputs, loop.period or s.ONE)))
        else:
            for each in ode.equations:
                step = s.Arith("*", tree.substitute(each.rate, inputs), loop.period or s.ONE)
                stepped = {each.var.name: _tidied(s.Arith("+", each.var, step))}
                model.append(tree.substitute(cycle.guarantee, stepped))
    no_divisors = () if divides_freely else loop.changing
    return Wording(space, model, pivots, order, no_divisors, offered)


def _inputs(loop: SampledLoop) -> Iterator[tuple[s.Ode, Values]]:
    """Yields the ODE that each option leads to, with the values set between the guard and it."""
    fixed: dict[str, s.Term] = {}
    for step in tree.statements(tree.sequence(loop.before)):
        fixed = {n: e for n, e in fixed.items() if n not in tree.bound_variables(step)}
        if isinstance(step, s.Assign) and step.value and not tree.variables(step.value):
            fixed[step.var.name] = step.value
    for option in loop.options:
        chosen = tree.bound_variables(tree.sequence(option.before_guard))
        values = {name: each for name, each in fixed.items() if name not in chosen}
        steps = tree.statements(tree.sequence([*option.after_guard, *loop.after]))
        yield from islice(_up_to_ode(steps, values), _MAX_INPUTS)


def _up_to_ode(steps: Sequence[s.Program], values: Values) -> Iterator[tuple[s.Ode, Values]]:
    """Yields the first ODE with the values at its start, for each end of a disturbance's range."""
    match steps:
        case [s.Ode() as ode, *_]:
            yield ode, values
        case [s.Assign(var, term), *rest]:
            for each in [term] if term else range_ends(var, rest):
                yield from _up_to_ode(rest, {**values, var.name: tree.substitute(each, values)})
        case [_, *rest]:
            yield from _up_to_ode(rest, values)


def _solution(ode: s.Ode, inputs: Values, time: s.Term) -> Values:
    """Returns the state after that time, as `x + v*T + a*T^2/2`, where rates form such a chain."""
    rates, found = {each.var.name: each.rate for each in ode.equations}, dict(inputs)
    for name, rate in rates.items():
        term = inputs.get(name, s.Var(name))
        for order in range(1, _MAX_ORDER + 1):
            power = s.Arith("^", time, s.number(order)) if order > 1 else time
            change = s.Arith("*", tree.substitute(rate, inputs), power)
            term = s.Arith("+", term, s.Arith("/", change, s.number(factorial(order))))
            if not (isinstance(rate, s.Var) and rate.name in rates):
                break
            rate = rates[rate.name]
        found[name] = _tidied(term)
    return found


def _tidied(node: Any) -> Any:
    """Returns a term without summands of 0 and factors of 1, and with its signs drawn outward."""
    match node := tree.rebuild(node, _tidied):
        case s.Arith("+", left, s.Neg(right)) | s.Arith("+", s.Neg(right), left):
            return _tidied(s.Arith("-", left, right))
        case s.Arith("-", left, s.Neg(right)):
            return _tidied(s.Arith("+", left, right))
        case s.Arith("-", s.Neg(left), right):
            return s.Neg(plus(left, right))
        case s.Arith("*" | "/" as op, s.Neg(left), right):
            return s.Neg(_tidied(s.Arith(op, left, right)))
        case s.Arith("+", left, right):
            return plus(left, right)
        case s.Arith("*", left, right):
            return times(left, right)
        case s.Arith("-", left, s.ZERO) | s.Arith("/", left, s.ONE) | s.Neg(s.Neg(left)):
            return left
        case s.Arith("-", s.ZERO, right):
            return s.Neg(right)
        case s.Arith("/", s.ZERO, _) | s.Neg(s.ZERO):
            return s.ZERO
    return node
