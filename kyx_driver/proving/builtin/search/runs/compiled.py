"""Terms and formulas as functions of arrays, for those that a simulation evaluates many times."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.proving.builtin.search.odes.samples import NoSamplesError, States

Function = Callable[[States], Any]  # of arrays of any shapes that broadcast
TOLERANCE = 1e-9  # numbers that are closer count as equal, so `<` is the opposite of `>=`
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow, "min": np.minimum, "max": np.maximum,
    "&": operator.and_, "|": operator.or_, "<->": operator.eq, "->": lambda a, b: ~a | b,
    "<": lambda a, b: a - b < -TOLERANCE, ">": lambda a, b: a - b > TOLERANCE,
    "<=": lambda a, b: a - b <= TOLERANCE, ">=": lambda a, b: a - b >= -TOLERANCE,
    "=": lambda a, b: abs(a - b) <= TOLERANCE, "!=": lambda a, b: abs(a - b) > TOLERANCE,
}  # fmt: skip


def compiled(node: s.Node) -> Function:
    """Returns the function that evaluates a term or a formula, or raises NoSamplesError."""
    match node:
        case s.Num(value):
            number = np.float64(min(value, Fraction(10**300)))
            return lambda _: number
        case s.Truth(value):
            return lambda _: np.bool_(value)
        case s.Var(name):
            return operator.itemgetter(name)
        case s.Neg(operand):
            return _applied(operator.neg, compiled(operand))
        case s.Not(inner):
            return _applied(operator.invert, compiled(inner))
        case s.Math("abs", (operand,)):
            return _applied(abs, compiled(operand))
        case s.Arith(op, a, b) | s.Compare(op, a, b) | s.Logic(op, a, b) | s.Math(op, (a, b)):
            operation, left, right = _BINARY[op], compiled(a), compiled(b)
            return lambda states: operation(left(states), right(states))
    raise NoSamplesError


def _applied(operation: Callable[[Any], Any], operand: Function) -> Function:
    return lambda states: operation(operand(states))


def relative_gap(atom: s.Compare) -> Function:
    """Returns the function for the left side less the right one, scaled to lie within -1 and 1."""
    left, right = compiled(atom.left), compiled(atom.right)

    def gap(states: States) -> Any:
        a, b = left(states), right(states)
        return (a - b) / (1 + abs(a) + abs(b))

    return gap


def weakened(formula: s.Formula, keeps: Callable[[s.Formula], bool]) -> s.Formula:
    """Returns a consequence of the formula that has only the atoms which `keeps` accepts."""

    def visit(part: s.Formula) -> s.Formula:
        match part:
            case s.Logic("&", left, right):
                return s.conjunction([visit(left), visit(right)])
            case s.Logic("|", left, right):
                sides = [visit(left), visit(right)]
                return s.TRUE if s.TRUE in sides else s.disjunction(sides)
        return part if keeps(part) else s.TRUE

    return visit(negation_normal_form(formula))
