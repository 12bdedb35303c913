import math
import random
from fractions import Fraction

import numpy as np
import pytest

from kyx_driver.control.monitor.check_log import check_logs
from kyx_driver.control.monitor.evaluation.intervals import rounded
from kyx_driver.control.monitor.evaluation.taylor import enclose
from kyx_driver.control.monitor.evaluation.terms import Coordinate, InitialValueProblem
from kyx_driver.control.monitor.settings import settings_from
from kyx_driver.control.monitor.specification.conditions import (
    GuardedCase,
    MonitorCondition,
    MonitorKind,
    MonitorSpecification,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.tree import substitute
from tests import strategies
from tests.strategies import batch
from tests.support import write

SHORT = ["0", "0.1", "0.2", "0.3", "-0.1", "1", "0.5"]


@pytest.mark.parametrize(
    "cells", [SHORT, [*SHORT, "999999999.9999"], [*SHORT, "0.1000000000000000000001", "1e30"]]
)
def test_each_row_is_decided_as_exact_arithmetic_on_its_digits_decides_it(cells):
    formulas = batch(strategies.plain(2, "+-*/"), 60)
    source = random.Random(0)
    rows = [source.choices(cells, k=3) for _ in range(300)]
    cases = [(GuardedCase(s.TRUE, formula),) for formula in formulas]
    conditions = [MonitorCondition(MonitorKind.GUARANTEE, "", each) for each in cases]
    log = write("log.csv", "x,y,z\n" + "".join(",".join(row) + "\n" for row in rows))
    model = MonitorSpecification(conditions, set("xyz"), set())
    report = check_logs("e", model, [log], settings_from(None, {}, {}, None, False))
    states = [dict(zip("xyz", map(Fraction, row), strict=True)) for row in rows]
    for formula, tally in zip(formulas, report.tallies, strict=True):
        truths = [holds(formula, state) for state in states]
        assert (tally.failed, tally.undefined) == (truths.count(False), truths.count(None))


def ends(rates, start, times):
    names = {name: Coordinate(index) for index, name in enumerate("xy")}
    rates = tuple(substitute(parse_term(rate), names) for rate in rates)
    problem = InitialValueProblem(rates, tuple(map(parse_term, start)), s.Var("t"))

    def ball(term):
        return rounded(np.array(times) if term == s.Var("t") else float(constant(term)))

    with np.errstate(all="ignore"):
        return enclose(problem, ball, len(times))[0]


@pytest.mark.parametrize(
    ("rates", "start", "solution"),
    [
        (["-2*x + 1"], ["3"], lambda t: 0.5 + 2.5 * math.exp(-2 * t)),
        (["y", "-x"], ["0", "1"], math.sin),
        (["1 - x^2"], ["0"], math.tanh),
        (["1/x"], ["1"], lambda t: math.sqrt(1 + 2 * t)),
    ],
)
def test_an_enclosure_holds_the_solution_closely(rates, start, solution):
    times = [0, 1e-3, 0.1, 0.5, 1, 2]
    middle, radius = ends(rates, start, times)
    assert (np.abs(middle - [solution(t) for t in times]) <= radius).all()
    assert radius.max() < 1e-8


def test_a_solution_that_blows_up_is_not_enclosed():
    assert list(np.isfinite(ends(["x^2"], ["1"], [0.5, 1, 2]).radius)) == [True, False, False]
