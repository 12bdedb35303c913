"""What the search finds with no annotation to go by."""

import pytest

from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin import suggestions
from kyx_driver.proving.builtin.checker import check
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.search.cores import Cores
from tests.models import UNANNOTATED
from tests.support import entry, job


@pytest.mark.parametrize("problem", UNANNOTATED.values(), ids=UNANNOTATED)
def test_it_is_proved(problem):
    assert check(job(entry(problem), timeout=120)).verdict == "proved"


@pytest.mark.parametrize(
    "problem",
    [
        "x = 0 -> [{x' = a*x + 1}]x <= 5",  # polynomial motion once a = 0
        r"\forall x [x := 0;]x >= 0 -> [x := 0;]\forall x x >= 0",
        "<{x' = 1 & x <= 1 | x >= 2}>x >= 3",
        "<{x := 1; ++ x := -1;}^@>x > 0",
        "x = 0 -> <{x' = 1}>x < 0",
        "x = 0 -> [{x := 1; ++ x := 2;}^@]x > 2",
        "x' = 0 -> [{x' = 1}]x' = 0",
    ],
)
def test_it_is_refuted(problem):
    assert check(job(entry(problem), timeout=60)).verdict == "refuted"


@pytest.mark.parametrize(
    "problem",
    [
        "x = 0 -> <{x' = 1}>x = 7/3",
        "x = 0 -> <{x' = 1 & x <= 2}>x^2 = 2",  # only at an irrational time
        "x' = 0 -> [{x' = 1}]x' = 1",
        "[x' := 2;](x*x)' = 4*x",
    ],
)
def test_a_true_one_is_not_refuted(problem):
    assert check(job(entry(problem), timeout=60)).verdict in ("proved", "unsupported")


def test_the_tactic_names_its_obligations():
    text = entry("x = 1 -> [{x := 2*x; {x' = -x}}*@invariant(x > 0)]x >= 0")
    tactic = suggestions.proof(job(text)).value.tactic.text()
    assert 'loop("x > 0", 1)' in tactic and "dbx(" in tactic
    assert "\n  /* invariant holds initially */\n  QE," in tactic


def test_independent_cuts_are_one():
    problem = "x >= 1 & y >= 2 -> [{x' = y^2*x^2, y' = x^2}]x*y >= 2"
    assert suggestions.proof(job(entry(problem))).value.tactic.text().count("dC(") == 1


def test_a_core_hides_the_terms_that_z3_is_lost_in():
    radius = "(r + v*t + a*t^2/2 + (v + a*t)^2/(2*b) - s*u^3)"
    square, along = "((p - x)^2 + (q - y)^2)", "((p - x)*c + (q - y)*d)"
    texts = [
        "t*a*b > r^2",
        f"{radius} > 0",
        "c^2 + d^2 = 1",
        f"2*{along} > {square}/{radius} + {radius}",
    ]
    formulas = list(map(parse_formula, texts))
    core = Cores().find(formulas, Deadline(120))
    assert {1, 2, 3} <= set(core.numbers)
    assert satisfy(core.of(formulas), Deadline(120)).answer is Answer.UNSAT
    assert Cores().find(formulas[:2], Deadline(120)).answer is Answer.SAT


def test_a_pinned_invariant_is_not_replaced():
    text = entry("x = 0 -> [{x := x + 1;}*]x >= 0")
    assert suggestions.proof(job(text)).value.tactic
    for key in ("invariant", "pinned"):
        suggestion = suggestions.proof(job(text, **{key: "x = 0"})).value
        assert suggestion.tactic is None and "invariant kept" in suggestion.diagnosis
