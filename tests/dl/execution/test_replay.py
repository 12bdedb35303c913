from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.evaluation import holds, truth_along, value
from kyx_driver.dl.execution.replay import ReplayError, Witness, replay
from kyx_driver.dl.parsing.parser import parse_formula, parse_term
from kyx_driver.dl.printer import literal
from tests import strategies
from tests.strategies import among


def run(claim, start, *picks):
    exact = {name: Fraction(number) for name, number in start.items()}
    return replay(parse_formula(claim), Witness(exact, tuple((n, Fraction(v)) for n, v in picks)))


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("0.1 + 0.2 = 0.3", True),
        ("1/x > 0", None),
        ("!(1/x > 0)", None),
        ("x != 0 & 1/x > 0", False),
        ("1/x > 0 | x = 0", True),
        ("x != 0 -> 1/x > 0", True),
        ("1/x > 0 <-> x = 0", None),
    ],
)
def test_division_by_zero_is_unknown(formula, truth):
    assert holds(parse_formula(formula), {"x": Fraction(0)}) is truth


def test_a_run_is_followed_through_choices_and_loops():
    found = run("x = 0 -> [{x := x + 1; ++ x := x - 2;}*]x != 3", {"x": 0})
    assert found.steps[-1].state["x"] == 3


@pytest.mark.parametrize(
    ("claim", "picks", "cause"),
    [
        ("x > 0 -> [x := 1;]false", [], "`x > 0` does not hold"),
        ("[x := 1;]x = 1", [], "still holds"),
        ("[x := *;]x = 1", [], "needs a value for `x`"),
        ("[x := 1;]x = 2", [("y", 1)], "never used"),
        ("[x := 2; {x := x*x;}*]x > 0", [], "still holds"),
        ("[x := y;]x = 2", [], "no start value for y"),
        ("[x := 1/x;]x = 2", [], "divides by zero"),
        ("[?1/x > 0;]false", [], "division by zero"),
        ("[{x' = 1}]x >= 0", [("duration", -1)], "evolution domain"),
        ("[{x' = 1 & x <= 1 | x >= 2}]x < 3", [("duration", 3)], "evolution domain"),
        ("[{x' = 1 & x*x != 2}]x < 3", [("duration", 3)], "evolution domain"),
        ("[{x' = 1 & 1/(x - 1) != 7*7*7 | x = 5}]x < 3", [("duration", 3)], "evolution domain"),
        ("[{x' = x + 1}]x < 20", [("duration", 3)], "still holds"),
    ],
)
def test_what_is_no_counterexample(claim, picks, cause):
    with pytest.raises(ReplayError, match=cause):
        run(claim, {"x": 0}, *picks)


@given(strategies.plain(2, "+-*/"))
def test_truth_along_an_interval_agrees_with_truth_at_points(formula):
    curves = {"x": u.poly(-2, 0, 1), "y": u.poly(1, -1), "z": u.poly(0, 3, -4, 1)}
    state = {name: u.Curve(p) for name, p in curves.items()}
    for end in (4, Fraction(1, 2)):  # on the short one most polynomials have no root
        stretches = truth_along(formula, state, Fraction(0), Fraction(end))
        for time in (Fraction(n, 24) * end for n in range(25)):
            (inside,) = [
                each
                for each in stretches
                if each.start.high < time < each.end.low or each.start.low == time == each.end.high
            ]
            at_time = {name: u.value_at(p, time) for name, p in curves.items()}
            assert inside.truth is holds(formula, at_time)


@settings(max_examples=200)
@given(
    st.integers(-(10**40), 10**40).filter(bool),
    among([1, 3]) | st.integers(1, 30).map(lambda n: 10**n),
)
def test_literals_are_exact_in_any_context(top, bottom):
    number = Fraction(top, bottom)
    assert value(parse_term(f"1/{literal(number)}^2"), {}) == 1 / number**2


@pytest.mark.parametrize("rate", ["1/(1/t)", "t/(1/t)", "1/(1/(t^2 - 2))"])
def test_a_rate_has_a_value_at_every_instant(rate):
    claim = parse_formula(f"[{{t' = 1, x' = {rate}}}]false")
    start = {"t": Fraction(-1), "x": Fraction(0)}
    assert replay(claim, Witness(start, (("duration", Fraction(1, 2)),)))
    with pytest.raises(ReplayError, match="divides by zero"):
        replay(claim, Witness(start, (("duration", Fraction(3)),)))
