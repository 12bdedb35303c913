"""Invariants from the Horn solver, and the linear bounds on products that it is given."""

from fractions import Fraction
from itertools import product

import pytest

from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import annotated, loop_of
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.parsing.parser import parse_formula, parse_term
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.proof_search import prove
from kyx_driver.proving.builtin.search.invariants import horn
from kyx_driver.proving.builtin.search.invariants.linear.products import Linearizer
from tests.support import claim_in, entry

LINEAR = {
    "counter": "n = 0 & x = 0 -> "
    "[{if (n < 100) {n := n + 1; x := x + 3;} else {n := 0; x := 0;}}*]x <= 303",
    "timer": "c = 0 & x = 0 & on = 1 -> [{if (c >= 3) {on := 0;} r := *; ?0 <= r & r <= 2; "
    "t := 0; {x' = on*r, c' = 1, t' = 1 & t <= 0.5}}*]x <= 7",
    "delay": "h = 0 & u = 0 & w = 0 & T = 1/3 -> [{u := w; if (h <= 7) {w := 3;} else {w := -1;} "
    "t := 0; {h' = u, t' = 1 & t <= T}}*]h <= 9",
    "parameters": "0 < T & T <= 1 & 0 <= r & r <= 2 & x <= m & go = 1 -> "
    "[{if (x + 2 >= m) {go := 0;} t := 0; {x' = go*r, t' = 1 & t <= T}}*]x <= m",
}


def invariant_of(claim):
    cycle = loop_of(claim.formula)
    start = SymbolicPath().assume(s.conjunction(cycle.assumptions))
    return horn.horn_invariant(cycle.body, cycle.guarantee, start, Deadline.on_cpu(20))


@pytest.mark.parametrize("name", LINEAR)
def test_the_kernel_accepts_the_invariant(name):
    claim = claim_in(entry(LINEAR[name]))
    invariant = parse_formula(show(invariant_of(claim)))
    stated = annotated(claim.formula, loop_of(claim.formula), invariant)
    assert prove(stated, claim, Deadline.on_cpu(20), claim.formula).verdict == "proved"


def test_a_false_claim_has_none():
    assert invariant_of(claim_in(entry("n = 0 -> [{n := n + 1;}*]n <= 5"))) is None


@pytest.mark.parametrize(
    "body", ["{x' = -x}", "x := x*y;", "x := 1/y;", "x := x^2;", "{x := x - 1;}*", "{x' = y}"]
)
def test_z3_is_not_asked_about_a_loop_that_is_not_linear(body, monkeypatch):
    monkeypatch.delattr(horn, "solution")
    assert invariant_of(claim_in(entry(f"x = 0 -> [{{{body}}}*]x <= 1"))) is None


@pytest.mark.parametrize("facts", ["-1 <= x & x < 2 & 1 <= y & 3 >= y", "-2 <= y & !(y > 1)"])
def test_the_bounds_on_a_product_hold_of_it_and_rule_others_out(facts):
    linear = Linearizer([known := parse_formula(facts)], {})
    name = linear.of(parse_term("x*y")).name
    bounds = s.conjunction(linear.bounds)
    for x, y in product([Fraction(each, 2) for each in range(-6, 7)], repeat=2):
        assert holds(s.Logic("->", known, bounds), {"x": x, "y": y, name: x * y})
    assert not holds(bounds, {"x": Fraction(1), "y": Fraction(1), name: Fraction(4)})


@pytest.mark.parametrize(
    ("given", "tidy"),
    [("-(2*x) + (-1)*y >= -3", "2*x + y <= 3"), ("x/3 - y/3 < -1/6", "x < y - 0.5")],
)
def test_a_comparison_reads_as_a_person_writes_it(given, tidy):
    assert show(horn._tidy(parse_formula(given))) == tidy
