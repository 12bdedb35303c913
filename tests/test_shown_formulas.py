"""What is shown as a formula parses back to the formula that was checked."""

from fractions import Fraction

import pytest
from hypothesis import given, settings

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.proving.builtin.checker import check
from tests import strategies
from tests.support import BACKENDS, claim_in, entry, fault, job, kyx


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_negation_has_its_brackets(backend):
    done = kyx(fault("trust/not-without-brackets.kyx"), "--backend", backend)
    assert "branch: !(a = 1 & b = 1)\n" in done.stdout


@settings(max_examples=40)
@given(strategies.plain(2))
def test_the_branch_that_a_run_shows_is_the_one_it_took(condition):
    program = f"if ({show(condition)}) {{w := 1;}} else {{w := 2;}}"
    found = check(job(entry(f"x = 1 & y = 2 & z = 0 -> [{program}]w = 0"))).counterexample
    shown = parse_formula(found.steps[0].action.removeprefix("branch: "))
    is_taken = holds(condition, {n: Fraction(v) for n, v in found.parameters.items()})
    assert shown == (condition if is_taken else s.Not(condition))


def test_a_predicate_is_shown_with_its_arguments():
    declared = "Definitions Bool ok(Real a) <-> a > 0; End. ProgramVariables Real x; End."
    text = entry("x = 1 -> [if (ok(x - 1)) {x := 1;} else {x := 2;}]x = 1", declared)
    action = check(job(text)).counterexample.steps[0].action
    assert action == "branch: !ok(x - 1)"
    assert claim_in(text).read(action.removeprefix("branch: ")) == parse_formula("!(x - 1 > 0)")


def test_a_differential_is_shown_as_it_is_written():
    assert check(job(entry("[{x' = 1}]x' = 2"))).counterexample.broken == "x' = 2"


def test_an_open_obligation_is_shown_with_its_old_values():
    problem = "x = 1 -> [{x := x + 1;}*@invariant(x > 0 & x <= old(x))]x > 0"
    detail = check(job(entry(problem), timeout=5)).detail
    assert "\nit needs x <= old(x)\n" in detail
