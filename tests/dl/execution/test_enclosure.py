"""An enclosure holds the true solution, and no false witness gets through it."""

import math
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from kyx_driver.dl.execution.counterexample import describe
from kyx_driver.dl.execution.enclosure import OutsideDomainError, enclosed
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.execution.intervals import Interval, bounds_of, truth_in
from kyx_driver.dl.execution.replay import ReplayError, Witness, replay
from tests import strategies
from tests.support import claim_in, entry

MONOMIALS = [
    "1", "x", "y", "t", "x*y", "x^2", "y^3", "t*x", "1/(2 + y^2)", "(9 + x)^0.5", "(4 + x^2)^(-2)",
    "max(x, -20)", "abs(y - 30)",
]  # fmt: skip


def parse_formula(text):
    declared = (
        "Definitions import kyx.math.{abs,min,max}; End. ProgramVariables Real x,y,t,k,m; End."
    )
    return claim_in(entry(text, declared)).formula


def parse_program(text):
    return parse_formula(f"[{text}] true").program


def run(claim, start, *durations):
    exact = {name: Fraction(number) for name, number in start.items()}
    picks = tuple(("duration", Fraction(each)) for each in durations)
    return replay(parse_formula(claim), Witness(exact, picks))


def random_problem(seed):
    """Returns an ODE's text, its start, a duration and another integrator's solution."""
    random = Random(seed)
    rates = [
        " + ".join(f"({random.randint(-9, 9) / 10})*({m})" for m in random.sample(MONOMIALS, 3))
        .replace("*(abs", "/30*(abs")
        for _ in "xy"
    ]  # fmt: skip
    start = {name: Fraction(random.randint(-10, 10), 10) for name in "xyt"}
    duration = Fraction(random.randint(1, 6), 10)
    slope = eval(f"lambda _, p: (lambda x, y, t: [{', '.join(rates)}, 1])(*p)".replace("^", "**"))
    first = [float(each) for each in start.values()]
    solution = solve_ivp(
        slope, (0, float(duration)), first, "DOP853", dense_output=True, rtol=1e-13, atol=1e-13
    )
    return f"x' = {rates[0]}, y' = {rates[1]}, t' = 1", start, duration, solution.sol


@pytest.mark.parametrize("seed", range(12))
def test_an_enclosure_is_narrow_and_agrees_with_another_integrator(seed):
    equations, start, duration, solution = random_problem(seed)
    end = enclosed(parse_program(f"{{{equations}}}"), start, duration)
    assert end["t"] == start["t"] + duration
    for name, expected in zip("xy", solution(float(duration)), strict=False):
        bounds = Interval.of(end[name])
        assert bounds.high - bounds.low < 1e-20
        assert bounds.low - 1e-10 <= expected <= bounds.high + 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_a_domain_is_held_against_every_instant(seed):
    equations, start, duration, solution = random_problem(seed)
    peak = max(solution(float(duration) * n / 400)[0] for n in range(401))
    above, below = (parse_program(f"{{{equations} & x <= {peak + e:.6f}}}") for e in (1e-3, -1e-5))
    assert enclosed(above, start, duration)
    with pytest.raises(OutsideDomainError):
        enclosed(below, start, duration)


def test_the_bounds_hold_the_true_value_to_the_last_digit():
    e = sum(Fraction(1, math.factorial(n)) for n in range(90))
    for duration in (1, 7):
        end = enclosed(parse_program("{x' = x}"), {"x": Fraction(1)}, Fraction(duration))["x"]
        assert end.low < e**duration < end.high < end.low * (1 + Fraction(1, 10**25))
    end = enclosed(parse_program("{x' = -x^2}"), {"x": Fraction(1)}, Fraction(2))["x"]
    assert end.low < Fraction(1, 3) < end.high


def test_an_enclosure_covers_every_start_and_every_constant_within_the_bounds():
    start = {"x": Interval(Fraction(1), Fraction(2)), "k": Interval(Fraction(1), Fraction(2))}
    end = enclosed(parse_program("{x' = -k*x}"), start, Fraction(1, 2))["x"]
    assert end.low <= math.exp(-1) and 2 * math.exp(-0.5) <= end.high


@pytest.mark.parametrize("seed", range(12))
def test_an_enclosure_from_a_box_holds_the_ends_from_its_corners(seed):
    equations, start, duration, _ = random_problem(seed)
    ode, width = parse_program(f"{{{equations}}}"), Fraction(1, 1000)
    box = start | {name: Interval(start[name], start[name] + width) for name in "xy"}
    ends = enclosed(ode, box, duration)
    for dx, dy in product((0, width), repeat=2):
        corner = enclosed(ode, start | {"x": start["x"] + dx, "y": start["y"] + dy}, duration)
        for name in "xy":
            assert ends[name].low <= Interval.of(corner[name]).high
            assert ends[name].high >= Interval.of(corner[name]).low


def test_a_damped_plant_keeps_its_bounds_narrow_for_many_time_constants():
    end = enclosed(parse_program("{x' = 3 - 100*x}"), {"x": Fraction(1)}, Fraction(2))["x"]
    assert Fraction(3, 100) - Fraction(1, 10**25) < end.low < end.high < 0.03 + 1e-15


def test_a_rate_may_pass_through_a_kink():
    end = enclosed(parse_program("{x' = 1 + abs(x)}"), {"x": Fraction(-1)}, Fraction(1))["x"]
    assert end.high - end.low < 1e-18
    assert float(end.low) == pytest.approx(math.e / 2 - 1, abs=1e-14)


@given(strategies.plain(2, "+-*/"), st.randoms(use_true_random=True))
def test_truth_in_a_box_is_truth_at_each_of_its_points(formula, random):
    point = {name: Fraction(random.randint(-4, 4), 2) for name in "xyz"}
    assert truth_in(formula, point) is holds(formula, point)
    box = {
        name: Interval(value - random.randint(0, 1), value + Fraction(random.randint(0, 2), 4))
        for name, value in point.items()
    }
    assert truth_in(formula, box) in (None, holds(formula, point))


@pytest.mark.parametrize(("term", "low", "high"), [
    ("x^2", 0, 9), ("x^3", -27, 1), ("x^0", 1, 1), ("(x + 4)^(-1)", "1/5", 1), ("abs(x)", 0, 3),
    ("(x + 3)^1.5", 0, 8), ("min(x, -5)", -5, -5), ("max(x, 0)", 0, 1), ("0*x", 0, 0),
])  # fmt: skip
def test_bounds_of_a_term(term, low, high):
    found = bounds_of(parse_formula(f"{term} = 0").left, {"x": Interval(Fraction(-3), Fraction(1))})
    assert found == Interval(Fraction(low), Fraction(high))


@pytest.mark.parametrize("claim", [
    "[{x' = 1 - x, t' = 0.1 & t <= 0.1}] t < 0.1",
    "[{x' = 1 - x^2 & x >= 0}] x <= 0.76",
    "[{x' = t, t' = 1 - x & x >= 0}] x <= 0.45",
    "[{x' = 1 - x, t' = m*x}] t != 0",
    "[{x' = 1 - x, t' = -t}] t != 0",
    "[{x' = 1 - x} m := min(x, 0.1);] m != 0.1",
    "[{x' = 1 - x & abs(x - 0.3) <= 0.4}] x <= 0.6",
])  # fmt: skip
def test_what_is_exact_stays_exact(claim):
    assert not run(claim, {"x": 0, "t": 0, "m": 0}, 1).is_exact


def test_no_time_needs_no_solution():
    assert run("[{x' = -x & x >= 1}] x != 1", {"x": 1}, 0).is_exact


@pytest.mark.parametrize(("claim", "duration", "cause"), [
    ("[{x' = x}] x < 2.71828182845904523537", 1, "still holds"),
    ("[{x' = -x^2}] x != 0.5", 1, "too wide"),
    ("[{x' = -x^2}] x = 0.5", 1, "too wide"),
    ("[{x' = -x^2}] x >= 0.5", 1, "too wide"),
    ("[{x' = -x^2} y := 1/(x - 0.5);] false", 1, "divides by zero"),
    ("[{x' = x^2}] false", 1, "not shown to last"),
    ("[{x' = x^2}] false", 2, "not shown to last"),
    ("[{x' = -x}] false", -1, "not shown to last"),
    ("[{x' = -x & x < 1}] false", 0, "not shown to last"),
    ("[{x' = -x & x >= 1}] false", "1/1000000", "not shown to last"),
    ("[{x' = -x & x != 0.5}] false", 1, "not shown to last"),
    ("[{x' = y, y' = -x & x > -0.9999999}] false", 6, "not shown to last"),
    ("[{x' = -x, y' = 1 & y != 0.5}] false", 1, "not shown to last"),
    ("[{x' = -x & 1/(x - 0.5) != 0}] false", 1, "not shown to last"),
    ("[{x' = -x, y' = y*0/(x - 0.5)}] false", 1, "not shown to last"),
    ("[{x' = -x, y' = y*(1/(x - 0.5))}] false", 1, "not shown to last"),
    ("[{x' = -x, y' = min(0, y*(1/(x - 0.5)))}] false", 1, "not shown to last"),
    ("[{x' = -x^0.5}] false", 3, "not shown to last"),
    ("[{x' = -x/y}] false", 0, "divides by zero"),
    ("[{x' = -x}] <y := x;> y > 5", 1, "not known exactly"),
])  # fmt: skip
def test_a_false_witness_is_refused(claim, duration, cause):
    with pytest.raises(ReplayError, match=cause):
        run(claim, {"x": 1, "y": 0}, duration)


@pytest.mark.parametrize(("limit", "value", "bounds"), [
    ("2", "2.71828", ("2.71828", "2.71829")),
    ("2.7182818", "2.71828183", ("2.71828182", "2.71828183")),
])  # fmt: skip
def test_rounded_values_have_bounds_and_enough_digits_to_show_the_violation(limit, value, bounds):
    found = describe(run(f"[{{x' = x, t' = 1}}] x <= {limit}", {"x": 1, "t": 0}, 1))
    (step,) = found.steps
    assert (found.exact, step.values, step.bounds) == (False, {"x": value, "t": "1"}, {"x": bounds})
