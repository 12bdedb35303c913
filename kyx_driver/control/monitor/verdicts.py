"""Decides one condition in each row of a block."""

import numpy as np

from kyx_driver.control.monitor.binding import BoundCondition
from kyx_driver.control.monitor.evaluation.intervals import Array
from kyx_driver.control.monitor.evaluation.terms import CellValue
from kyx_driver.control.monitor.evaluation.truth import BlockEvaluator
from kyx_driver.control.monitor.tally import RowVerdicts


def all_skipped(is_due: Array) -> RowVerdicts:
    """Returns the verdicts of a condition that the block's columns cannot decide."""
    none = np.zeros(len(is_due), bool)
    return RowVerdicts(none, is_due, none, none, none, np.full(len(is_due), np.nan))


def decide(
    condition: BoundCondition, evaluator: BlockEvaluator, is_due: Array, follows: Array
) -> RowVerdicts:
    """Returns the verdicts in the rows that are due. `follows` marks those that may be paired."""
    is_whole = evaluator.has_numbers({CellValue(column) for column in condition.columns})
    is_whole[list(evaluator.block.faults)] = False
    is_checked = is_due & is_whole
    if condition.needs_previous_row:
        above = {CellValue(column, is_previous=True) for column in condition.columns}
        is_checked &= follows & evaluator.has_numbers(above)
    holds, fails = np.zeros(evaluator.rows, bool), is_checked.copy()
    margin = np.full(evaluator.rows, np.nan)
    for case in condition.cases:
        guard, own = evaluator.truths(case.guard), evaluator.truths(case.conclusion)
        holds |= guard.holds & own.holds
        fails &= guard.fails | own.fails
        margin = np.fmax(margin, np.where(guard.fails, np.nan, own.margin))
    is_unpaired = is_due & is_whole & ~is_checked
    is_open = is_checked & ~holds & ~fails
    return RowVerdicts(is_checked, is_due & ~is_whole, is_unpaired, fails, is_open, margin)
