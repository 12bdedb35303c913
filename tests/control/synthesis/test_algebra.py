"""Elimination, simplification and wording keep the meaning of generated formulas."""

from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kyx_driver.control.synthesis.algebra.conditions import ALWAYS, as_formula, size
from kyx_driver.control.synthesis.algebra.elimination import exists
from kyx_driver.control.synthesis.algebra.instances import instantiated
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.algebra.space import Space, TooHardError
from kyx_driver.control.synthesis.algebra.wording import Wording
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import is_quantifier_free, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy

VALUES = [Fraction(each) for each in (-2, -1, 0, "1/2", 1, 3)]
GRID = [{"a": a, "b": b} for a, b in product(VALUES, repeat=2)]
RELATIONS = st.sampled_from(["<", "<=", "=", "!=", ">=", ">"])


def formulas(monomials, most):
    summands = st.tuples(
        st.sampled_from(["1", "2", "(-1)", "(-3)", "4.19"]), st.sampled_from(monomials)
    )
    terms = st.lists(summands.map("*".join), min_size=1, max_size=3).map(" + ".join)
    atoms = st.builds("{} {} 0".format, terms, RELATIONS)
    connectives = st.sampled_from(["&", "&", "|", "->"])
    return st.recursive(
        atoms, lambda e: st.builds("({}) {} ({})".format, e, connectives, e), max_leaves=most
    ).map(parse_formula)


def space_of(names, assumed="true"):
    return Space(names, parse_formula(assumed), Deadline.on_cpu(60))


def has_a_value(formula, state):
    fixed = [s.Compare("=", s.Var(name), s.number(value)) for name, value in state.items()]
    return satisfy([formula, *fixed], Deadline.on_cpu(60), (), False).answer is Answer.SAT


@settings(max_examples=40)
@given(formulas(["1", "a", "b", "x", "a*x", "x^2", "b*x^2"], 3))
def test_elimination_says_where_there_is_a_value(formula):
    space = space_of("abx")
    found = as_formula(exists(space, "x", space.condition(formula), ALWAYS))
    assert "x" not in variables(found)
    for state in GRID[::3]:
        assert holds(found, state) == has_a_value(formula, state), (show(found), state)


def test_one_cubic_is_eliminated_by_its_extrema():
    space, formula = space_of("abx"), parse_formula("0 <= x & x <= b & x^3 - 3*a*x + 1 < 0")
    found = as_formula(exists(space, "x", space.condition(formula), ALWAYS))
    assert [holds(found, each) for each in GRID] == [has_a_value(formula, each) for each in GRID]


def test_two_cubics_are_too_hard():
    space = space_of("abx")
    with pytest.raises(TooHardError):
        exists(space, "x", space.condition(parse_formula("x^3 + x > a & x^3 - x < b")), ALWAYS)


@settings(max_examples=40)
@given(formulas(["1", "a", "b", "a*b", "a^2", "b/a", "b^2/a"], 6))
def test_a_formula_is_shortened_and_worded_with_its_meaning(formula):
    space = space_of("ab", "a > 0")
    condition = space.condition(formula)
    short = simplified(space, condition, ALWAYS)
    worded = parse_formula(show(Wording(space, [], ["b"], ["a", "b"]).formula(short, ALWAYS)))
    assert size(short) <= size(condition)
    for state in (each for each in GRID if each["a"] > 0):
        assert holds(worded, state) == holds(formula, state), (show(worded), state)


@pytest.mark.parametrize(
    ("multiplied_out", "worded"),
    [
        ("-2*B*e + 2*B*p + v^2 < 0", "e - p > v^2/(2*B)"),
        ("2*B*(e - p) >= v^2 + 2*v*W + W^2", "e - p >= (W + v)^2/(2*B)"),
        ("419*(e - p) >= 50*v^2", "e - p >= v^2/8.38"),
        ("2*B*(e - p) - 2*W*(e - p) >= v^2", "e - p >= v^2/(2*(B - W))"),
    ],
)
def test_quantities_are_kept_whole(multiplied_out, worded):
    space = space_of("BWepv", "B > W & W > 0")
    condition = space.condition(parse_formula(multiplied_out))
    found = show(Wording(space, [], ["p"], "BWepv").formula(condition, ALWAYS))
    assert found == worded


@settings(max_examples=40)
@given(formulas(["1", "a", "x", "a*x", "x^2"], 3), st.booleans())
def test_instances_never_lose_a_model(body, universal):
    formula = s.Quantified(universal, s.Var("x"), body)
    weaker = instantiated(formula, [])
    assert is_quantifier_free(weaker)
    for state in GRID[::7]:
        assert has_a_value(weaker, state) or not has_a_value(formula, state)
