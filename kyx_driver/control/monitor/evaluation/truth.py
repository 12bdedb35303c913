"""The truth of a formula in each row of a block, and by how much it holds or fails.

A comparison is decided in ball arithmetic, and in exact arithmetic where rounding leaves it open.
One that divides by zero, or that an ODE's enclosure leaves open, neither holds nor fails.
"""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from kyx_driver.control.monitor.evaluation import intervals, rationals
from kyx_driver.control.monitor.evaluation.intervals import Array, Ball
from kyx_driver.control.monitor.evaluation.rationals import Rationals
from kyx_driver.control.monitor.evaluation.taylor import enclose
from kyx_driver.control.monitor.evaluation.terms import CellValue, EndValue, InitialValueProblem
from kyx_driver.control.monitor.reading.cells import exact
from kyx_driver.control.monitor.reading.log import RowBlock
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.normal_forms import NEGATED
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import contains, walk

_MAX_KEPT_TERMS = 400  # a controller may have thousands of paths, and each term takes an array


class Truths(NamedTuple):
    """The rows where a formula holds, those where it fails, and its margin in each."""

    holds: Array
    fails: Array
    margin: Array  # negative where it fails


class BlockEvaluator:
    """An evaluator for the rows of a block. `above` is the block before it in the same run."""

    def __init__(self, block: RowBlock, above: RowBlock | None) -> None:
        self.block, self._above = block, above
        self.rows = len(block.lines)
        self._balls: dict[s.Term, Ball] = {}
        self._signs: dict[s.Term, Array] = {}
        self._ends: dict[InitialValueProblem, list[Ball]] = {}

    def truths(self, formula: s.Formula) -> Truths:
        """Returns the truth of a formula over cells. Each part has one entry, or one a row."""
        match formula:
            case s.Truth(value):
                return Truths(np.bool_(value), np.bool_(not value), np.inf if value else -np.inf)
            case s.Not(operand):
                holds, fails, margin = self.truths(operand)
                return Truths(fails, holds, -margin)
            case s.Logic("&", left, right):
                p, q = self.truths(left), self.truths(right)
                return Truths(p.holds & q.holds, p.fails | q.fails, np.fmin(p.margin, q.margin))
            case s.Logic("|", left, right):
                return self.truths(s.Not(s.Logic("&", s.Not(left), s.Not(right))))
            case s.Logic("->", left, right):
                return _implied(self.truths(left), self.truths(right))
            case s.Logic(_, left, right):
                both = s.Logic("&", s.Logic("->", left, right), s.Logic("->", right, left))
                return self.truths(both)
            case s.Compare("!=" | "<=" | ">=" as op, left, right):
                return self.truths(s.Not(s.Compare(NEGATED[op], left, right)))
            case s.Compare("<", left, right):
                return self.truths(s.Compare(">", right, left))
        assert isinstance(formula, s.Compare)
        gap = s.Arith("-", formula.left, formula.right)
        sign, margin = self._sign(gap), self.ball(gap).middle
        if formula.op == ">":
            return Truths(sign > 0, sign <= 0, margin)
        return Truths(sign == 0, np.abs(sign) > 0, -np.abs(margin))

    def has_numbers(self, cells: set[CellValue]) -> Array:
        """Returns the rows in which all these cells hold a number."""
        is_whole = np.ones(self.rows, bool)
        for cell in cells:
            is_whole &= ~np.isnan(self.ball(cell).middle)
        return is_whole

    def _sign(self, term: s.Term) -> Array:
        """Returns the sign of the term in each row, or NaN where it is not known."""
        if (signs := self._signs.get(term)) is None:
            middle, radius = (np.broadcast_to(part, self.rows) for part in self.ball(term))
            signs = self._signs[term] = np.sign(middle)
            is_open = ~(np.abs(middle) > radius) & (radius != 0)
            if is_open.any():
                signs[is_open] = np.nan
                rows = np.flatnonzero(is_open & self.has_numbers(cells_of(term)))
                if len(rows) and not contains(term, EndValue):
                    numerator, denominator = self._exact(term, rows)
                    signs[rows] = np.where(denominator == 0, np.nan, np.sign(numerator))
        return signs

    def ball(self, term: s.Term) -> Ball:
        """Returns a ball around the term's value in each row."""
        if (ball := self._balls.get(term)) is None:
            ball = self._ball(term)
            if len(self._balls) > _MAX_KEPT_TERMS:
                self._balls.clear()
                self._signs.clear()
            self._balls[term] = ball
        return ball

    def _ball(self, term: s.Term) -> Ball:
        if (number := constant(term)) is not None:
            return intervals.ball_of(number)
        match term:
            case CellValue():
                return intervals.rounded(self._column(term)[0])
            case EndValue(problem, index):
                if problem not in self._ends:
                    self._ends[problem] = enclose(problem, self.ball, self.rows)
                return self._ends[problem][index]
            case s.Neg(operand):
                middle, radius = self.ball(operand)
                return Ball(-middle, radius)
            case s.Math(name, arguments):
                return intervals.piecewise(name, [self.ball(each) for each in arguments])
            case s.Arith("^", base, _):
                power = self.ball(base)
                for _ in range(exponent(term) - 1):
                    power = intervals.combined("*", power, self.ball(base))
                return power
        assert isinstance(term, s.Arith)
        return intervals.combined(term.op, self.ball(term.left), self.ball(term.right))

    def _exact(self, term: s.Term, rows: Array) -> Rationals:
        if (number := constant(term)) is not None:
            return rationals.rationals_of(number)
        match term:
            case CellValue():
                values, is_short = (part[rows] for part in self._column(term))
                return rationals.from_digits(
                    values, is_short, lambda n: self._digits(term, rows[n])
                )
            case s.Neg(operand):
                numerator, denominator = self._exact(operand, rows)
                return Rationals(-numerator, denominator)
            case s.Math(name, arguments):
                return rationals.piecewise(name, [self._exact(each, rows) for each in arguments])
            case s.Arith("^", base, _):
                power = factor = self._exact(base, rows)
                for _ in range(exponent(term) - 1):
                    power = rationals.combined("*", power, factor)
                return power
        assert isinstance(term, s.Arith)
        left, right = self._exact(term.left, rows), self._exact(term.right, rows)
        return rationals.combined(term.op, left, right)

    def _column(self, cell: CellValue) -> tuple[Array, Array]:
        """Returns the cell's double in each row, and whether that tells its exact value."""
        column = self.block.columns[cell.column]
        if not cell.is_previous:
            return column.values, column.is_short
        above = self._above.columns[cell.column] if self._above else column
        values = np.append(above.values[-1], column.values[:-1])
        values[self.block.is_first] = np.nan
        return values, np.append(above.is_short[-1], column.is_short[:-1])

    def _digits(self, cell: CellValue, row: int) -> Decimal:
        if cell.is_previous and row == 0 and self._above:
            return exact(self._above.cells(len(self._above.lines) - 1)[cell.column])
        return exact(self.block.cells(row - 1 if cell.is_previous else row)[cell.column])


def cells_of(node: s.Node) -> set[CellValue]:
    """Returns the cells that a term or formula reads."""
    return {part for part in walk(node) if isinstance(part, CellValue)}


def _implied(case: Truths, then: Truths) -> Truths:
    """Within its case, the margin is that of the conclusion, which has the units that matter."""
    margin = np.where(case.holds, then.margin, np.fmax(-case.margin, then.margin))
    return Truths(case.fails | then.holds, case.holds & then.fails, margin)
