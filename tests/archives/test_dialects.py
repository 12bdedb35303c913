import re
from contextlib import suppress
from pathlib import Path

import pytest

from kyx_driver.archives.claim import error_in, read_claim
from kyx_driver.archives.dialects.tactics import tactic_edits
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.numbers import with_plain_numbers
from kyx_driver.archives.tokens import code
from kyx_driver.base.files import read_text
from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.tree import rebuild, sequence, statements
from tests.archives.samples import OLD, unbracketed
from tests.real_parser import theirs_in
from tests.support import archive, claim_in, entry


def old(problem, functions=""):
    variables = "ProgramVariables. R x. R y. R z. End."
    return f"Functions. {functions} End.\n{variables}\nProblem. {problem} End."


def test_an_old_archive_with_everything():
    opened = archive(OLD)
    meaning = "x > 2*T -> [{x := x + abs(b);}*]x > 2*T & max(x, 1) > 0"
    declared = "Definitions import kyx.math.*; Real T, b; End. ProgramVariables Real x; End."
    assert same_claim(claim_in(OLD).formula, claim_in(entry(meaning, declared)).formula)
    assert "/* braking */" in opened.text
    again = archive(opened.text)
    assert (again.text, again.converted) == (opened.text, ())


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("x > 0 -> x >= 0", "x > 0 -> x >= 0"),
        ("Problem. x > 0 End.", "x > 0"),
        (old("f(x) > 1", "R f(R) = (. + 1)."), "x + 1 > 1"),
        (old("f(x, y) > 1", "R f(R, R) = (._1 - ._0)."), "y - x > 1"),
        (old("f(x) > 1", "R arg0. R f(R) = (•*arg0)."), "x*arg0 > 1"),
        (old("b > 1.", "R b = 5. R B. B R <-> (B > 0)."), "5 > 1"),
        (old("p (x)", "B p (R u) <-> (u > 0)."), "x > 0"),
        (old("f > 0", "R c. R f = (c + c())."), "c + c > 0"),
        (old("[{x := 1;}*@invariant(x > 0)@invariant(y > 0)]true"), "[{x := 1;}*]true"),
        (old("[x := 1;]p() & p", "B p() <-> (x > 0)."), "[x := 1;]x > 0 & x > 0"),
        (old("[y := 1;]q(z)", "R f = (y). B q(R u) <-> (f > u)."), "[y := 1;]y > z"),
        (old("-2^3 < -x^2 & x/-y/2 > 0"), "-(2^3) < -(x^2) & x/(-(y/2)) > 0"),
        (entry("[t_ := 0;]t_ = x", "ProgramVariables Real x; End."), "[t_ := 0;]t_ = x"),
        (
            entry("p", r"Definitions Bool p <-> \forall w [{w' = 1}]w > 0; End."),
            r"\forall w [{w' = 1}]w > 0",
        ),
    ],
)
def test_meaning(text, meaning):
    assert archive(text).converted
    assert not archive(text).refusals
    assert same_claim(claim_in(text).formula, parse_formula(meaning))


@pytest.mark.parametrize(
    "text",
    [
        entry("abs(x) >= c()"),
        entry("abs(x) >= c", "Definitions Real abs(Real), c; End. ProgramVariables Real x; End."),
        "Definitions Real g(Real u) = abs(u); End."
        + entry("g(x) >= c", "Functions. R c. End. Variables. R x. End."),
    ],
)
def test_abs_is_the_absolute_value(text):
    formula = claim_in(text).formula
    assert (show(formula), type(formula.left).__name__) == ("abs(x) >= c", "Math")


def test_a_file_for_5x_keeps_its_own_meanings():
    declared = "Definitions import kyx.math.min; Real abs(Real u); End."
    assert type(claim_in(entry("abs(1) > -2^2", declared)).formula.left).__name__ == "Call"
    assert archive(entry("abs(1) > -2^2", declared)).converted == ()
    typo = entry("[xx := 1;]x > 0", "ProgramVariables Real x; End.")
    assert "`xx` is not declared" in error_in(archive(typo).entries[0]).message


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (old("-2^2 > 0"), 3, "disagree on what the minus in `-2^2`"),
        (old("x/-1/2 > 0"), 3, "disagree"),
        (old("x^--y*z > 0"), 3, "disagree"),
        (old("[x := 1; ++ y := 1; if (x > 0) {z := 1;}]true"), 3, "`if` is part of the choice"),
        (old("x/-y^2 > 0"), 3, "disagree"),
        (old("x/-y/z*2 > 0"), 3, "disagree"),
        ("/* Exported from KeYmaera X v4.9.3 */" + entry("-2^4 < 0"), 3, "disagree"),
        (old("f(x, y) > 0", "R f(R, R) = (. + 1)."), 1, "which parameter"),
        (old("f(x, y) > 0", "R f(R, R) = (._1 + ._2)."), 1, "which parameter"),
        (old("[x := 1;]p()", r"B p() <-> (x > 0 & \forall x x = x)."), 3, "must take it"),
        (old("[x := 1;]q(y)", "B p() <-> (x > 0). B q(R x) <-> (p())."), 1, "must take it"),
    ],
)
def test_what_is_ambiguous_is_refused(text, line, cause):
    opened = archive(text)
    error = opened.refusals.get(0) or error_in(opened.entries[0])
    assert (error.line, cause in error.message) == (line, True)


def test_positions_are_those_of_the_users_file():
    text = old("abs(x) > 0 & w > 0", "R a. R b.").replace("\n", " ")
    error = error_in(archive(text).entries[0])
    assert (error.line, error.column) == (1, text.index("w >") + 1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("cut({`x>0`}) & closeId", 'cut("x>0") & id'),
        (
            'closeId(-1, 1); master; print("closeId {`")',
            'closeId(-1, 1); master; print("closeId {`")',
        ),
        ('expand "f"; expand {`g`}', 'expand("f"); expand("g")'),
        ("andR(1) <(diffWeaken(1) partial, QE)", "andR(1); <(dW(1), QE)"),
        ("dI(1); <(QE)", "dI(1); (QE)"),
        ("dG({`y`}, {`-a`}, {`0`}, {`y>0`}, 1)", 'dG("{y\'=(-a)*y+(0)}", "y>0", 1)'),
        ("tactic diffCut as (QE); diffCut", "tactic diffCut as (QE); diffCut"),
    ],
)
def test_old_tactics(before, after):
    assert Excerpt.of(before).edited(tactic_edits(before)).text == after


@pytest.mark.parametrize(
    ("term", "respelt"),
    [
        ("0.0000001*x", "(1/10000000)*x"),
        ("0.1234567 + 1234567890123456789", "0.1234567 + 1234567890123456789"),
        ("10^(-3) + 0.12345678901234567", "10^(-3) + ((12*10^15+345678901234567)/(100*10^15+0))"),
    ],
)
def test_numbers_are_respelt_for_z3(term, respelt):
    declared = "Definitions Real n = 10; Real f(Real u) = u; End. ProgramVariables Real x; End."
    original = archive(entry(f"{term} > 0", declared, f'cut("{term} > 1")')).entries[0]
    plain = with_plain_numbers(original)
    assert code(plain.problem.body.text) == code(f"{respelt} > 0")
    assert plain.tactics[0].body.text.strip() == f'cut("{respelt} > 1")'
    assert same_claim(read_claim(plain).formula, read_claim(original).formula)


def value(term):
    return eval(show(term).replace("^", "**"), {"x": 1.25, "y": 2.0, "z": 3.0})


@pytest.mark.prover
def test_the_old_reader_gives_the_same_formulas():
    compared = 0
    for formula in unbracketed(1000):
        text = old(formula.replace(" -- ", " ++ ").replace("*;^@", "*;"))
        if (theirs := theirs_in(text, old=True)) and not archive(text).refusals:
            compared += 1
            assert _same_but_for_signs(claim_in(text).formula, theirs[0][1]), text
    assert compared > 40


def _same_but_for_signs(ours, theirs):
    """The two nest sequences and place the minus of a product differently, to no effect."""

    def evaluated(node):
        if isinstance(node, s.Term) and not isinstance(node, s.Var):
            with suppress(ZeroDivisionError, OverflowError):
                return s.Var(f"{complex(value(node)):.9g}".replace("-0j", "+0j"))
            return s.Var("undefined")
        rebuilt = rebuild(node, evaluated)
        return sequence(statements(rebuilt)) if isinstance(node, s.Seq) else rebuilt

    return same_claim(evaluated(ours), evaluated(theirs))


@pytest.mark.prover
def test_old_hybrid_models_mean_what_the_old_reader_says():
    text = read_text(Path(__file__).with_name("old_models.kyx"))
    opened, originals = archive(text), re.split(r"(?m)^(?=ArchiveEntry)", text)[1:]
    assert opened.converted and not opened.refusals
    assert len(theirs_in(opened.text)) == len(opened.entries) == 4
    for original, converted in zip(originals, opened.entries, strict=True):
        if converted.name == "Lift":  # the old reader refuses its dots, which have their own test
            continue
        ((_, theirs),) = theirs_in(original, old=True)
        assert same_claim(read_claim(converted).formula, theirs), converted.name
