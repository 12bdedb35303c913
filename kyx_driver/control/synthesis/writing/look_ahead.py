"""The state at the end of a cycle, written as a person would write it from the model's terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from math import factorial
from typing import Any

from kyx_driver.control.synthesis.disturbances import range_ends
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.builtin.kernel.solutions import plus, times

_MAX_INPUTS = 9  # for one option
_MAX_ORDER = 3

Values = Mapping[str, s.Term]


def inputs_of(loop: SampledLoop) -> Iterator[tuple[s.Ode, Values]]:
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


def solution(ode: s.Ode, inputs: Values, time: s.Term) -> Values:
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
        found[name] = tidied(term)
    return found


def in_values(node: Any, values: Values) -> Any:
    """Returns a formula with these values put in. A gap such as `end - x` keeps its side."""
    if isinstance(node, s.Compare):
        match node.left:
            case s.Arith("-", s.Var() as far, s.Var() as near):
                (near_start, *closing), (far_start, *opening) = (
                    _summands(values.get(each.name, each)) for each in (near, far)
                )
                if (near_start, far_start) == (near, far):
                    needed = _summands(tree.substitute(node.right, values))
                    parts = [*closing, *map(s.Neg, opening), *needed]
                    return replace(node, right=tidied(reduce(plus, parts)))
        return tidied(tree.substitute(node, values))
    return tree.rebuild(node, lambda each: in_values(each, values))


def _summands(term: s.Term) -> list[s.Term]:
    if isinstance(term, s.Arith) and term.op in ("+", "-"):
        return [*_summands(term.left), term.right if term.op == "+" else s.Neg(term.right)]
    return [term]


def tidied(node: Any) -> Any:
    """Returns a term without summands of 0 and factors of 1, and with its signs drawn outward."""
    match node := tree.rebuild(node, tidied):
        case s.Arith("+", left, s.Neg(right)) | s.Arith("+", s.Neg(right), left):
            return tidied(s.Arith("-", left, right))
        case s.Arith("-", left, s.Neg(right)):
            return tidied(s.Arith("+", left, right))
        case s.Arith("-", s.Neg(left), right):
            return s.Neg(plus(left, right))
        case s.Arith("*" | "/" as op, s.Neg(left), right):
            return s.Neg(tidied(s.Arith(op, left, right)))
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
