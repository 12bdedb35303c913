"""The truth of a formula in many rows at once, and by how much it holds or fails.

Each value carries a bound on its rounding error. A row that this leaves open is neither.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.normal_forms import NEGATED
from kyx_driver.dl.powers import exponent

Array = Any  # or a single number, for all rows
_ROUNDING = 2.0**-52
_OUTWARD = 1 + 2.0**-48
_UNDERFLOW = 2.0**-1000


class Ball(NamedTuple):
    middle: Array
    radius: Array


class Truths(NamedTuple):
    holds: Array
    fails: Array
    margin: Array  # negative where it fails


def rounded(middle: Array, radius: Array = 0.0) -> Ball:
    return Ball(middle, (radius + _ROUNDING * np.abs(middle)) * _OUTWARD)


def truths(formula: s.Formula, columns: Mapping[str, Ball]) -> Truths:
    match formula:
        case s.Truth(value):
            return Truths(np.bool_(value), np.bool_(not value), np.inf if value else -np.inf)
        case s.Not(operand):
            holds, fails, margin = truths(operand, columns)
            return Truths(fails, holds, -margin)
        case s.Logic("&", left, right):
            p, q = truths(left, columns), truths(right, columns)
            return Truths(p.holds & q.holds, p.fails | q.fails, np.fmin(p.margin, q.margin))
        case s.Logic("|", left, right):
            return truths(s.Not(s.Logic("&", s.Not(left), s.Not(right))), columns)
        case s.Logic("->", left, right):
            return _implied(truths(left, columns), truths(right, columns))
        case s.Logic(_, left, right):
            return truths(
                s.Logic("&", s.Logic("->", left, right), s.Logic("->", right, left)), columns
            )
        case s.Compare("!=" | "<=" | ">=" as op, left, right):
            return truths(s.Not(s.Compare(NEGATED[op], left, right)), columns)
        case s.Compare("<", left, right):
            return truths(s.Compare(">", right, left), columns)
    assert isinstance(formula, s.Compare)
    gap, error = _ball(s.Arith("-", formula.left, formula.right), columns)
    is_zero = (gap == 0) & (error == 0)
    if formula.op == ">":
        return Truths(gap > error, (-gap > error) | is_zero, gap)
    return Truths(is_zero, np.abs(gap) > error, -np.abs(gap))


def _implied(case: Truths, then: Truths) -> Truths:
    """Within its case, the margin is that of the conclusion, which has the units that matter."""
    margin = np.where(case.holds, then.margin, np.fmax(-case.margin, then.margin))
    return Truths(case.fails | then.holds, case.holds & then.fails, margin)


def _ball(term: s.Term, columns: Mapping[str, Ball]) -> Ball:
    if (number := constant(term)) is not None:
        if number and not 2**-900 < abs(number) < 2**900:
            return Ball(np.float64(0), np.inf)
        return rounded(np.float64(number))
    match term:
        case s.Var(name):
            return columns[name]
        case s.Neg(operand):
            a = _ball(operand, columns)
            return Ball(-a.middle, a.radius)
        case s.Math(name, args):
            balls = [_ball(each, columns) for each in args]
            function: Any = {"abs": np.abs, "min": np.minimum, "max": np.maximum}[name]
            return Ball(function(*(e.middle for e in balls)), sum(e.radius for e in balls))
        case s.Arith("^", base, _):
            result = a = _ball(base, columns)
            for _ in range(exponent(term) - 1):
                result = _combined("*", result, a)
            return result
    assert isinstance(term, s.Arith)
    return _combined(term.op, _ball(term.left, columns), _ball(term.right, columns))


def _combined(op: s.Operator, a: Ball, b: Ball) -> Ball:
    if op in "+-":
        return rounded(
            a.middle + b.middle if op == "+" else a.middle - b.middle, a.radius + b.radius
        )
    size_a, size_b = np.abs(a.middle), np.abs(b.middle)
    underflow = _UNDERFLOW * ((size_a + a.radius > 0) & (size_b + b.radius > 0))
    if op == "*":
        return rounded(
            a.middle * b.middle, size_a * b.radius + a.radius * (size_b + b.radius) + underflow
        )
    middle = np.where(size_b > 2 * b.radius, a.middle / b.middle, np.nan)
    spread = (a.radius + np.abs(middle) * b.radius + underflow) / (size_b - b.radius)
    return rounded(middle, spread + underflow)
