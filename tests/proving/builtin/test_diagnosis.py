"""What a user is told when there is no verdict."""

import re

import pytest

from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.diagnosis import explained
from kyx_driver.proving.builtin.proof_search import search_proof
from tests.support import ROOT, claim_in, entry, job

LAG = "t := 0; {x' = u - x, t' = 1 & t <= 0.5}"


def said(text):
    claim, deadline = claim_in(text), Deadline.on_cpu(120)
    proof = search_proof(job(text), claim, deadline)
    assert proof.verdict != "proved"
    return explained(proof, claim, deadline)


def test_it_shows_the_best_invariant_and_the_branch_that_breaks_it():
    text = said(entry("x = 0 & y >= 0 -> [{?x > 0; y := y + 1; ++ ?x < 9; x := x + y;}*] x < 20"))
    assert "no invariant found; the best so far is @invariant(x < 20 & y >= 0)" in text
    assert "invariant kept: x < 9 branch\nit needs x < 20\nfrom " in text


def test_the_annotation_to_start_from_can_be_pasted_in():
    problem = f"x = 0 -> [{{{{u := 0; ++ u := 3;}} {LAG}}}*ANNOTATION] x <= 2"
    first = said(entry(problem.replace("ANNOTATION", "")))
    annotation = re.search(r"@invariant\(.*\)", first)[0]
    again = said(entry(problem.replace("ANNOTATION", annotation)))
    assert again in first
    assert "invariant kept: u := 3 branch" in again


def test_it_says_when_the_trouble_is_the_ode_and_shows_no_end_of_it():
    problem = "x = 1 -> [t := 0; {x' = x, t' = 1 & t <= 1}ANNOTATION] x <= 2.71829"
    text = said(entry(problem.replace("ANNOTATION", "")))
    assert "the trouble may be the ODE: `x' = x` has no polynomial solution" in text
    assert "gets to" not in text
    annotation = re.search(r"@invariant\(.*\)", text)[0]
    assert "old(x)" in annotation
    assert "the trouble may be" in said(entry(problem.replace("ANNOTATION", annotation)))


def test_the_end_of_an_unsolved_ode_is_one_that_simulation_reached():
    text = said(entry(f"x = 0 & u = 3 -> [{{{LAG}}}*@invariant(x = 0)] x <= 4"))
    x, t = (float(re.search(rf"about .*\b{name} = ([\d.e-]+)", text)[1]) for name in "xt")
    assert x == pytest.approx(3 * (1 - 2.718281828**-t), rel=1e-3)


def test_a_start_for_which_a_diamond_is_false_is_called_that():
    text = said((ROOT / "tests/inputs/reach/false-diamond.kyx").read_text())
    assert "Z3 finds the claim false for " in text
    assert "no counterexample" not in text


def test_too_few_rounds_of_a_loop_in_a_diamond_show_nothing():
    text = said((ROOT / "tests/inputs/reach/false-diamond-loop.kyx").read_text())
    assert "others might" in text
    assert "no counterexample" not in text
