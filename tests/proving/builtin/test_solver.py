from fractions import Fraction

import pytest

from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import first_order
from tests.support import HARD


def ask(text, seconds=60):
    return satisfy([first_order(parse_formula(text), {})], Deadline(seconds))


def test_models_are_exact_where_they_can_be():
    model = ask("x*x = 2 & x < 0 & 3*y = -1 & z = 0.5 & and = -7").model
    assert model.pop("x") == pytest.approx(-(2**0.5))
    assert model == {"y": Fraction(-1, 3), "z": Fraction(1, 2), "and": -7}


def test_each_of_many_values_goes_to_its_own_variable():
    facts = (f"x{n} > 0 & x{n}^{n % 2 + 1} = {n + 2}" for n in range(12))
    expected = {f"x{n}": pytest.approx((n + 2) ** (1 / (n % 2 + 1))) for n in range(12)}
    assert ask(" & ".join(facts)).model == expected


def test_no_question_leaves_anything_for_the_next():
    assert ask("x > 0 & x < 0").answer is Answer.UNSAT
    assert ask("x > 0").answer is Answer.SAT
    assert ask(f"!({HARD})", seconds=0.3).answer is Answer.UNKNOWN
    assert ask("x < 0").model["x"] < 0


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("x != x", Answer.UNSAT),
        ("1/2 = 0", Answer.UNSAT),
        ("x^1 != x", Answer.UNSAT),
        ("x/0 = 1 & y/0 = 2", Answer.SAT),
        (r"\forall y (y > x)", Answer.UNSAT),
        (r"!\exists y (y/0 = 1)", Answer.SAT),
        (r"b != 0 & !\exists y (y/b = 1)", Answer.UNSAT),
    ],
)
def test_meaning(text, answer):
    assert ask(text).answer is answer
