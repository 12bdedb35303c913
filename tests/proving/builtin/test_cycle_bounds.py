"""Bounds on a cycle of an ODE that has a clock and no polynomial solution."""

import math
import random

import pytest

from kyx_driver.dl.parsing.parser import parse_program
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.proof_search import prove
from kyx_driver.proving.builtin.search.odes.comparison import solvable_part, solvable_relatives
from kyx_driver.proving.builtin.tactics.from_derivation import tactic_for
from tests.support import BACKENDS, claim_in, entry, fault, verdicts


def is_proved(problem):
    claim = claim_in(entry(problem))
    return prove(claim.formula, claim, Deadline.on_cpu(60), thorough=False).verdict == "proved"


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", ["cooling", "clock-decay", "growth"])
def test_a_bound_in_old_values_and_the_clock_is_found(name, backend):
    found = verdicts(fault(f"reach/{name}.kyx"), "--backend", backend, "--timeout", 300)
    assert found == {name: "proved"}


@pytest.mark.parametrize(
    "problem",
    [
        # A clock that counts down, and one that does not start at 0.
        "x = 1 & c = 1 -> [{x' = -x/4, c' = -1 & c >= 0}] x >= 0.7",
        "x = 1 & c = 5 -> [{x' = -x/4, c' = 2 & c <= 7}] x >= 0.7",
        # The sign of the rate is not known.
        "0 <= x & x <= 4 & 0 <= u & u <= 8 -> [t := 0; {x' = u - x, t' = 1 & t <= 0.25}] x <= 5",
        # The same car without drag.
        "v = 0 & x = 0 & c > 0 & a >= 0 & t = 0"
        " -> [{x' = v, v' = a - c*v^2, t' = 1 & v >= 0 & t <= T}] x <= a*T^2/2",
        # Two variables that feed each other.
        "x = 1 & y = 0 & t = 0 -> [{x' = y, y' = (1 - x^2)*y - x, t' = 1 & t <= 0.25}] x >= 0.9",
        # Steps after the ODE, and a second ODE.
        "x = 1 -> [t := 0; {x' = -x, t' = 1 & t <= 0.25} y := 2*x;] y >= 1.5",
        "x = 1 -> [t := 0; {x' = -x, t' = 1 & t <= 0.1}"
        " t := 0; {x' = -x, t' = 1 & t <= 0.1}] x > 0.7",
    ],
)
def test_it_is_proved(problem):
    assert is_proved(problem)


@pytest.mark.parametrize("seed", range(12))
def test_a_lag_is_bounded_just_above_its_solution_and_never_just_below(seed):
    draw = random.Random(seed)
    start, rate = draw.randint(-5, 5), draw.choice([-4, -2, -1, 1, 3]) / 10
    drive, horizon = draw.randint(4, 9), draw.choice([0.25, 0.5, 1])
    rise = (drive / rate + start) * math.expm1(rate * horizon)
    plant = f"t := 0; {{x' = {drive} + ({rate})*x, t' = 1 & t <= {horizon}}}"
    claims = (f"x = {start} -> [{plant}] x <= {start + each * rise:.6f}" for each in (1.05, 0.9999))
    assert list(map(is_proved, claims)) == [True, False]


def test_a_car_without_its_drag_is_solvable():
    ode = parse_program("{x' = v, v' = a - c*v^2/m, t' = 1}")
    assert [show(each) for each in solvable_relatives(ode)] == ["{x' = v, v' = a, t' = 1}"]
    assert show(solvable_part(ode)) == "{t' = 1}"


def test_a_hint_that_divides_by_a_parameter_gets_a_cofactor():
    ode = "{v' = (cmd - v)/tau}@invariant((cmd - v)/tau >= 0)"
    claim = claim_in(entry(f"tau > 0 & v <= cmd -> [{ode}] v <= cmd"))
    tactic = tactic_for(claim, prove(claim.formula, claim, Deadline.on_cpu(60)).derivation)
    assert 'dbx("-1/tau"' in tactic.text()
