"""The batch simulator keeps to the model, and reaches its corners."""

import numpy as np
import pytest

from kyx_driver.dl.parsing.parser import parse_formula, parse_program
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.odes.samples import NoSamplesError, evaluated
from kyx_driver.proving.builtin.search.runs.simulation import simulated
from kyx_driver.proving.builtin.search.runs.starts import start_states


def starts(facts, names=("x",)):
    return start_states([parse_formula(facts)], names, 400, np.random.default_rng(0), Deadline(60))


def share(formula, states):
    return evaluated(parse_formula(formula), states).mean()


@pytest.mark.parametrize(("facts", "corners"), [
    ("0 <= x & x <= m & m > 0", ["x = 0", "x = m", "0 < x & x < m"]),
    ("q = p + 3 & since = q & p > 0", ["p < 1", "p > 1"]),
    ("mode = 0 & x <= 1 | mode = 1 & x >= 3", ["mode = 0 & x = 1", "mode = 1 & x > 3"]),
    ("x^2 + y^2 = 1", ["x > 0 & y < 0", "x < 0 & y > 0"]),
    ("x^3 >= 5000 & x^3 <= 5001", ["x > 17"]),
])  # fmt: skip
def test_start_states_satisfy_the_facts_and_reach_their_corners(facts, corners):
    states = starts(facts)
    assert (len(states["x"]), share(facts, states)) == (400, 1)
    assert all(share(each, states) > 0.03 for each in corners)


def test_contradictory_facts_have_no_start_states():
    with pytest.raises(NoSamplesError):
        starts("x > 1 & x < 0")


@pytest.mark.parametrize(("program", "always", "corners"), [
    ("y := *; ?x - 1 <= y & y <= x + 1;", "(y - x)^2 <= 1", ["y = x - 1", "y = x + 1"]),
    ("y := *; z := *; ?y = 2 | y = 5; ?z^2 <= y;", "z^2 <= y", ["y = 2", "y = 5 & z^2 = 5"]),
    ("?x > 1.5; y := 1; ++ ?x <= 1.5; y := 0;", "x > 1.5 <-> y = 1", ["y = 0", "y = 1"]),
    ("t := 0; {x' = -2, t' = 1 & x >= 0 & t <= 0.7}", "x >= 0", ["x = 0", "t = 0.7", "t = 0"]),
    ("{x' = -x - 1 & x >= 0}", "x >= 0", ["x < 0.00001", "x > 1"]),
    ("{x' = x^2}", "x >= 1", ["x > 10"]),
])  # fmt: skip
def test_runs_keep_to_the_program_and_reach_its_corners(program, always, corners):
    ends, fine = simulated(
        parse_program(program), starts("1 <= x & x <= 2"), np.random.default_rng(1)
    )
    assert (fine.all(), share(always, ends)) == (True, 1)
    assert all(share(each, ends) > 0.005 for each in corners)


def test_an_integrated_run_agrees_with_the_known_solution():
    before = starts("1 <= x & x <= 2 & 0.1 <= k & k <= 2")
    program = parse_program("t := 0; {x' = -k*x, t' = 1 & t <= 1.5}")
    after, _ = simulated(program, before, np.random.default_rng(1))
    assert after["x"] == pytest.approx(before["x"] * np.exp(-before["k"] * after["t"]), rel=1e-3)
    assert (after["t"] == 1.5).mean() > 0.3


def test_a_failed_test_shows_in_the_mask():
    before = starts("1 <= x & x <= 2")
    _, fine = simulated(parse_program("?x < 1.5;"), before, np.random.default_rng(1))
    assert list(fine) == list(before["x"] < 1.5)
