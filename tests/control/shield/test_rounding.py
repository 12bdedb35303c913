"""Generated code against exact rationals, at the boundaries and at extreme magnitudes."""

import math
import subprocess
from contextlib import suppress
from fractions import Fraction
from functools import cache
from operator import mul

import pytest
from hypothesis import strategies as st

from kyx_driver.archives.claim import read_claim
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import substitute
from tests import strategies
from tests.control.shield.harness import (
    EACH_BUILD,
    answers,
    design_of,
    evenly,
    exactly,
    extremes,
    needs_c,
    nudged,
    nudges,
)
from tests.strategies import among, batch
from tests.support import ROOT, entry, job, write

MODEL3 = job((ROOT / "proofs" / "model3.kyx").read_text())
MICROMETRE = Fraction(1, 10**6)


_signs = among([1, -1])
_ratings = st.fixed_dictionaries(dict.fromkeys(("aMinS", "aMinN", "aMaxN"), evenly(0.5, 9)))
_cycles, _positions = among([0.1, 0.5]) | evenly(0.01, 2), st.just(0.0) | evenly(0, 1e6)
_shares, _speeds = evenly(-1, 1) | among([0.0, 1.0, -1.0]), evenly(0, 1) | evenly(0, 50)
_extreme_parts = st.dictionaries(
    among(["aMinS", "aMinN", "aMaxN", "T", "x", "v", "an"]), extremes, min_size=1
)
_odd_parts = st.tuples(
    among(["aMinS", "aMinN", "aMaxN", "T", "x", "v", "an", "xc"]),
    among([math.nan, math.inf, -math.inf, -1.0]) | extremes,
)


@st.composite
def everyday(draw):
    state, share = draw(_ratings) | {"T": draw(_cycles), "x": draw(_positions)}, draw(_shares)
    an = share * state["aMaxN" if share > 0 else "aMinN"]
    stops = nudged(abs(an) * state["T"], draw(nudges)) if an else 0.0  # where the two cases meet
    return state | {"an": an, "v": draw(among([0.0, stops, *[draw(_speeds)] * 2]))}


def least_gaps(state):
    """For the invariant and for `ok`, from the paper."""
    b, t, v, an = (Fraction(state[name]) for name in ("aMinS", "T", "v", "an"))
    end = v + an * t
    return v**2 / (2 * b), -(v**2) / (2 * an) if end < 0 else v * t + an * t**2 / 2 + end**2 / (
        2 * b
    )


@st.composite
def near_the_edge(draw):
    """A state that is safe by a micrometre, and some like it that may not be."""
    plain, doubtful = draw(everyday()), []
    clear = plain | {"xc": float(Fraction(plain["x"]) + max(least_gaps(plain)) + MICROMETRE)}
    wild = plain | draw(_extreme_parts)
    wild["an"] *= draw(_signs)
    for each in (plain, wild):
        with suppress(ZeroDivisionError, OverflowError):
            edge = float(Fraction(each["x"]) + least_gaps(each)[draw(st.booleans())])
            doubtful.append(each | {"xc": nudged(edge, draw(nudges))})
    return clear, [*doubtful, clear | dict([draw(_odd_parts)])]


@cache
def model3_states():
    drawn = batch(near_the_edge(), 1200)
    return [clear for clear, _ in drawn], [each for _, doubtful in drawn for each in doubtful]


@pytest.mark.parametrize("build", EACH_BUILD)
def test_model3_is_never_wrong_and_refuses_nothing_that_is_clearly_safe(build):
    claim, (clear, states) = read_claim(MODEL3.entry), model3_states()
    found = answers(design_of(MODEL3), clear + states, build)
    assert found[: len(clear)] == [("accepted", each["an"]) for each in clear]
    inside = claim.read("init(x, v, xc)")
    passes = claim.read("-aMinN <= an & an <= aMaxN & ok(x, v, xc, an)")
    for state, (status, output) in zip(states, found[len(clear) :], strict=True):
        due = "overridden" if not exactly(passes, state) else "accepted"
        due = due if exactly(inside, state) else "outside-model"
        may_be = {due, "outside-model", *["overridden"] * (due == "accepted")}
        assert status in (may_be if build else {due}), state
        assert repr(output) == repr(float(state["an"] if status == "accepted" else -state["aMinS"]))
    assert len({status for status, _ in found[len(clear) :]}) == 3


@pytest.mark.parametrize("build", EACH_BUILD)
def test_a_car_at_rest_on_the_line_is_inside_the_model(build):
    state = {"aMinS": 5, "aMinN": 3, "aMaxN": 2, "T": 0.1, "x": 30, "xc": 30, "v": 0}
    found = answers(design_of(MODEL3), [state | {"an": an} for an in (0, -1, 1)], build)
    assert found == [("accepted", 0), ("accepted", -1), ("overridden", -5)]


@st.composite
def any_terms(draw):
    inner, other = (draw(strategies.terms(depth, "+-*/")) for depth in (3, 2))
    return draw(among([
        inner,
        s.Arith("^", inner, s.number(3)),
        s.Arith("/", s.Num(Fraction("0.1")), s.Arith("-", inner, s.Var("y"))),
        *(s.Math(name, (inner, s.Math("abs", (other,)))) for name in ("min", "max")),
    ]))  # fmt: skip


@cache
def points():
    """Values for three variables, and how far to miss a boundary: in doubles, or by a factor."""
    usual = among([1.0, 0.1]) | evenly(0, 2)
    signed = (st.builds(mul, each, _signs) for each in (usual, extremes))
    values = st.one_of(*(st.tuples(each, each, each) for each in signed))
    misses = st.tuples(nudges, st.just(1)) | st.tuples(st.just(0), among([1.001, 0.999]))
    return batch(st.tuples(values, misses), 1000)


@pytest.mark.parametrize("build", EACH_BUILD)
def test_any_formula_with_any_names(build):
    names = {"x": "lambda", "y": "double", "z": "Fraction"}
    terms = batch(any_terms(), 72)[::3]
    cases = " & ".join(
        f"(case = {n} -> last(x, y, z, int) {strategies.RELATIONS[n % 6]} {show(each)})"
        for n, each in enumerate(terms)
    )
    spelt = ", ".join(names.values())
    text = entry(
        f"true -> [{{if (!!ok({spelt}, int, case)) {{u := 1;}} else {{u := -abs(int);}} "
        "{h' = u}}*@invariant(true)]true",
        "Definitions import kyx.math.{abs,min,max}; Real last(Real x, Real y, Real z, Real w) = w;"
        f"Bool ok(Real x, Real y, Real z, Real int, Real case) <-> {cases}; End. "
        f"ProgramVariables Real {spelt}, int, case, u, h; End.",
    )
    design, states = design_of(job(text)), []
    for index, (values, (doubles, factor)) in enumerate(points() * 3):
        state = dict(zip(names.values(), values, strict=True))
        with suppress(ZeroDivisionError, OverflowError):
            term = substitute(terms[index % 24], {old: s.Var(new) for old, new in names.items()})
            edge = float(value(term, {name: Fraction(each) for name, each in state.items()}))
            state["int"] = nudged(edge * factor, doubles)
        states.append({"int": 0.0, "case": float(index % 24)} | state)
    (check,) = design.checks
    truths = [exactly(check.expanded, each) for each in states]
    found = [status == "accepted" for status, _ in answers(design, states, build)]
    assert not [
        each for each, ours, true in zip(states, found, truths, strict=True) if ours and not true
    ]
    assert sum(found) >= (0.5 if build else 1) * sum(map(bool, truths)) > 500


@needs_c
@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_the_header_refuses_unsound_flags(flag):
    write("m.c", sources(design_of(MODEL3), "m", {}, [])["h"])
    done = subprocess.run(["cc", "-fsyntax-only", flag, "m.c"], capture_output=True, text=True)
    assert done.returncode and "needs IEEE 754" in done.stderr
