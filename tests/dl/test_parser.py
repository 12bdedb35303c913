import random

import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.outline import Outline
from kyx_driver.dl.definitions import Kind
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parser import MAX_DEPTH, parse_archive, parse_formula
from kyx_driver.dl.printer import show
from tests import generators
from tests.support import ROOT, entry

EVERYTHING = r"""
/* Before all. */
Definitions
  import kyx.math.{abs, max};
  Real limit = 2;
End.
Theorem first : "One \"quoted\" ü"
Description "With End. inside". Author "A".
Definitions
  Real a, b(); Real f(Real u, Real w) = max(u, w); Bool p(Real u) <-> u ≥ 0 ∧ u ≤ limit;
  implicit Real grow(Real t) = {{grow := 1;}; {grow' = grow}};
  Real root<< u >= 0 & ._0^2 = u >>(Real u);
  HP drift ::= { x' = a & x > 0 }; HG game ::= { {x := 1; ∩ x := 2;}× };
End.
ProgramVariables Real x, y_1; Real z_; End.
Problem ∀ x (p(x) → [drift; ∪ game;] f(x, y_1) ≠ b) End.
Tactic "t" /* End. */ cut("End. > 0"); auto End.
Tactic QE End.
Link "x".
End first.
Lemma "Two" Problem true End. End.
"""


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


def test_an_archive_with_everything():
    first, second = parse_archive(EVERYTHING)
    assert (first.name, second.name) == (r"One \"quoted\" ü", "Two")
    kinds = {name: each.kind for name, each in first.definitions.items()}
    assert kinds["limit"] is kinds["a"] is Kind.FUNCTION
    assert kinds["grow"] is kinds["root"] is Kind.INTERPRETED
    assert (kinds["game"], kinds["y_1"], kinds["abs"]) == (Kind.PROGRAM, Kind.VARIABLE, Kind.MATH)
    assert [len(each.tactics) for each in Outline(EVERYTHING).entries] == [2, 0]


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        (entry("x<-1"), 3, 10, "x < -1"),
        (entry("p <- q <- r"), 3, 16, "needs brackets"),
        (entry("a_min > 0"), 3, 9, "not a_min"),
        (entry("x > 1e3"), 3, 14, "no exponent"),
        (entry("x > .5"), 3, 13, "digit before"),
        (entry("[if (p) {a;} else if (q) {b;}]p"), 3, 27, "no `else if`"),
        (entry("[{}]p"), 3, 11, "cannot be empty"),
        (entry("x + 1"), 3, 15, "expected a formula"),
        (entry("x == 1"), 3, 12, "single `=`"),
        (entry("[{x' = 1, x' = 2}]p"), 3, 19, "two differential equations"),
        (entry("p", "Functions. R T. End."), 2, 1, "4.x"),
        (entry("p", "Definitions Real T. End."), 2, 19, "4.x"),
        (entry("p", "ProgramVariables Real x, x; End."), 2, 26, "declared twice"),
        ("SharedDefinitions End.", 1, 1, "4.x"),
        ("ProgramVariables Real x; End. Problem x > 0 End.", 1, 1, "needs `ArchiveEntry"),
        (entry("x > 0 /* open"), 3, 15, "never closed"),
        (entry("!" * (MAX_DEPTH + 1) + "p"), 1, 1, "limit"),
    ],
)
def test_mistakes(text, line, column, cause):
    with pytest.raises(ArchiveError, match=cause.replace("*", r"\*")) as caught:
        parse_archive(text)
    assert (caught.value.line, caught.value.column) == (line, column)


def test_an_old_file_without_entries_is_called_old():
    with pytest.raises(ArchiveError, match=r"2:1: `Functions\.` is KeYmaera X 4\.x"):
        Outline("\nFunctions.\n  R T.\nEnd.\nProblem.\n  T > 0\nEnd.")


def test_print_then_parse_is_the_identity():
    rng = random.Random(1)
    for _ in range(400):
        formula = generators.any_formula(rng, rng.randint(0, 3))
        assert parse_formula(show(formula)) == formula


def test_mangled_archives_give_only_clean_errors():
    rng = random.Random(2)
    samples = [EVERYTHING, (ROOT / "proofs" / "model3.kyx").read_text()]
    pieces = [*"(){}[]<>;,.'\"*/\\^@!&|-=_09 \n\0é→", "End.", "Real", "/*", "if", "x", ":=", "HP"]
    refused = 0
    for _ in range(1200):
        text = rng.choice(samples)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice([0, 1, 1, 7]) :]
        try:
            outline = Outline(text)
            read_claim(outline.excerpt(outline.entries[0]).text)
        except ArchiveError as error:
            refused += 1
            assert 1 <= error.line <= text.count("\n") + 2
            assert error.column >= 1
        except UnsupportedError:
            refused += 1
    assert refused > 600
