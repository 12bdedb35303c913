import pytest

from kyx_driver.proving.builtin.checker import check
from tests.support import HARD, entry, job

MATH = "Definitions import kyx.math.*; Real f(Real u); End. ProgramVariables Real x, y; End."
BRAKES = (
    "v = 0 & x <= m & b > 0 & A > 0 & T > 0 -> [{"
    "{?2*b*(m - x) >= v^2 + (A + b)*(A*T^2 + 2*T*v); a := A; ++ a := -b;}"
    "t := 0; {x' = v, v' = a, t' = 1 & v >= 0 & t <= T}}*]x <= m"
)


def outcome(problem, declarations="", **keys):
    return check(job(entry(problem, declarations), timeout=30, **keys))


@pytest.mark.parametrize(
    "problem",
    [
        "x > 0 -> [x := x + 1; ++ x := *; ?x > 5;]x > 1",
        r"\forall x [y := x;]\exists x x > y",
        "c > 0 & x = 0 -> [{x := x + c;}*@invariant(x >= 0)]x + c > 0",
        "x = 1 -> [{x := x + 1;}*@invariant(x >= old(x))]x >= 1",
        "v >= 0 & a >= 0 & x = 0 -> [{x' = v, v' = a}]x >= 0",
        "x = 0 -> [{x' = 1 & x <= 1 | x >= 2}]x <= 1",
        "x^2 + y^2 = 1 -> [{x' = y, y' = -x}]x <= 1",
        "x >= 0 & y >= 0 -> [{x' = y, y' = y^2}@invariant(x >= 0, y >= 0)]x >= 0",
        "x > 0 -> [{x' = -x}]x > 0",
        "x = 0 -> [{x' = 1}@invariant(x <= 5)]x >= 0",
        "[x := x + 1;]x > 1 -> x > 0",
        "<x := *; ?x > y;>x > 0",
        "[{x := 1; ++ x := -1;}^@]x > 0",
        "x/0 - x/0 = 0 & 0*(1/x) = 0",
        "x = 0 -> !<{x' = 1}>x < 0",
    ],
)
def test_valid(problem):
    assert outcome(problem).verdict == "proved"


def test_a_question_that_ran_out_of_time_before_is_still_a_timeout():
    assert [check(job(entry(HARD), timeout=1)).verdict for _ in range(2)] == ["timeout"] * 2


def test_imported_and_uninterpreted_functions():
    valid = "abs(x) >= max(x, min(x, y)) & (x = y -> f(x) = f(y))"
    assert outcome(valid, MATH).verdict == "proved"
    assert outcome("f(x) = f(y)", MATH).verdict == "unproved"
    assert outcome("abs(x) = x", MATH).verdict == "refuted"


@pytest.mark.parametrize(
    "problem",
    [
        "x = 0 -> [{x := x + 1;}*@invariant(x >= 0)]x <= 6",
        "x = 0 & y = 0 -> [{y := x; x := 1;}*@invariant(y = 0)]y = 0",
        "x = y -> [x := x + 1;]x = y",
        r"y = 0 -> [x := y;]\forall y x = y",
        "x != 0 -> [{x' = 1}@invariant(x != 0)]x != 0",
        "x^2 <= 0 -> [{x' = 1}@invariant(x^2 <= 0)]x^2 <= 0",
        "x = 0 -> [{x' = 1 & (x - 1)^2 > 0 | x > 0}]x < 2",
        "x = 0 -> [{x' = 1}]([y := x;]y >= 0 & [y := -x;]y >= 0)",
        "[x := 1;]x > 0 & y > 0",
        "x < 0 -> [{x' = x^2 + 1}@invariant(1/x < 0)]1/x < 0",
        "x = 1 -> [{x' = -x}@invariant(x >= 1)]x >= 1",
        "x = 0 -> [{x' = x^2 + 1}@invariant(x^3 <= 0)]x <= 0",
    ],
)
def test_false_with_a_run(problem):
    assert outcome(problem).verdict == "refuted"


@pytest.mark.parametrize(
    "problem",
    [
        "x/x = 1",
        "x/0 = 0",
        "[y := 1/x;](x = 0 -> y = 0)",
        r"\exists y (y/0 = 1)",
        "b = 0 & x = 0 & v = 0 -> [{x' = v/b, v' = 1}]2*x = v^2*(1/b)",
        "[x := *;]x = x -> x > 0",
        "x*x != 2",
        "<{x := x - 1;}*>x > 0",
    ],
)
def test_false_with_no_run_to_show(problem):
    assert check(job(entry(problem), timeout=3)).verdict in ("unproved", "timeout")


@pytest.mark.parametrize(
    ("problem", "construct"),
    [
        ("[{x := x + 1;}*]x > 0 -> x > 0", "a loop in an assumption"),
        ("[{x' = 1}]x' = 1", "a differential such as `x'`"),
        ("x = 1 -> [{x' = 1, y' = x^0.5}]x >= 1", "the power `x^0.5`"),
        ("sin(x) <= 1", "`sin`"),
        ("[a;]x > 0", "`a`, which has no definition"),
    ],
)
def test_unsupported_is_named(problem, construct):
    result = outcome(problem, MATH)
    assert result.verdict == "unsupported"
    assert construct in result.detail


def test_a_weak_invariant_is_unproved_and_says_where():
    declarations = "Definitions Bool ok(Real x) <-> x > 0; End. ProgramVariables Real x, y; End."
    problem = "x = 1 & y = 1 -> [{if (ok(x)) {x := x + y; y := x;}}*@invariant(x > 0)]x > 0"
    result = outcome(problem, declarations)
    assert result.verdict == "unproved"
    assert "invariant kept: ok branch" in result.detail
    assert "from x = " in result.detail


def test_the_shortest_run_is_found_in_small_numbers():
    found = outcome("x = 0 -> [{d := *; ?0 <= d & d <= 1; x := x + d;}*]x < 3").counterexample
    assert [step.values["x"] for step in found.steps if "x" in step.values] == ["1", "2", "3"]
    assert found.broken == "x < 3"


def test_the_search_strengthens_by_what_the_fallback_needs():
    result = outcome(BRAKES)
    assert (result.verdict, result.invariant) == ("proved", "x + v^2/(2*b) <= m")


def test_auto_sets_an_annotation_aside():
    problem = "x = 1 -> [{x := x + 1;}*@invariant(true)]x > 0"
    assert outcome(problem, invariant="auto").invariant == "x > 0"
    assert outcome(problem, invariant="x >= 1").verdict == "proved"
