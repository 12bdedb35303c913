import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import MAX_DEPTH
from tests import strategies


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-x^2 = 0", "-(x^2) = 0"),
        ("-x*y + z = 0", "(-(x*y)) + z = 0"),
        ("x^y^z = 0", "x^(y^z) = 0"),
        ("x - y - z = 0", "(x - y) - z = 0"),
        ("x/-y/2 = 0", "x/(-(y/2)) = 0"),
        ("x/-y*2 = 0", "(x/(-y))*2 = 0"),
        ("x*-y*z = 0", "x*(-(y*z)) = 0"),
        ("x--y = 0", "x - (-y) = 0"),
        ("p -> q -> r", "p -> (q -> r)"),
        ("p | q & r <-> s", "(p | (q & r)) <-> s"),
        ("p <- q", "q -> p"),
        ("[a;]p & q", "([a;]p) & q"),
        ("!x > 0 & q", "(!(x > 0)) & q"),
        (r"\forall x p | q", r"(\forall x p) | q"),
        (r"\forall x, y p", r"\forall y \forall x p"),
        ("[a; b; ++ c;]p", "[{a; b;} ++ c;]p"),
        ("[a; -- b;]p", "[{{a;}^@ ++ {b;}^@}^@]p"),
        ("<x := 1;><y := 2;>x < y", "<x := 1;>(<y := 2;>(x < y))"),
        ("x ≥ 0 ∧ y ≠ 1 → x ≤ 2", "x >= 0 & y != 1 -> x <= 2"),
    ],
)
def test_precedence(text, meaning):
    assert parse_formula(text) == parse_formula(meaning)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("x<-1", 2, "x < -1"),
        ("p <- q <- r", 8, "needs brackets"),
        ("a_min > 0", 1, "write `aMin`"),
        ("x > 1e3", 6, "no exponent"),
        ("x > .5", 5, "digit before"),
        ("[if (p) {a;} else if (q) {b;}]p", 19, "no `else if`"),
        ("[{}]p", 3, "cannot be empty"),
        ("x + 1", 5, "expected a formula"),
        ("x == 1", 4, "single `=`"),
        ("[{x' = 1, x' = 2}]p", 11, "two differential equations"),
        ("[x = 1;]p", 4, "with `:=`"),
        ("p && q", 4, "single `&`"),
        ("p || q", 4, "single `|`"),
        ("0 <= r <= m", 8, "do not chain"),
        ("[{dg/dt = 1}]p", 5, "a rate is written `x' ="),
        ("x >", 4, "not complete"),
        ("y = x // 2", 8, "comments are written"),
        ("!" * (MAX_DEPTH + 1) + "p", 1, "limit"),
    ],
)
def test_mistakes(text, column, cause):
    with pytest.raises(ArchiveError, match=cause) as caught:
        parse_formula(text)
    assert (caught.value.line, caught.value.column) == (1, column)


@settings(max_examples=400)
@given(st.integers(0, 3).flatmap(strategies.any_formulas))
def test_print_then_parse_is_the_identity(formula):
    assert parse_formula(show(formula)) == formula
