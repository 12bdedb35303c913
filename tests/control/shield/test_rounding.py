"""Generated code against exact rationals, at the boundaries and at extreme magnitudes."""

import math
import subprocess
from contextlib import suppress
from fractions import Fraction
from functools import cache

import pytest
from hypothesis import strategies as st

from benchmarks.shields.running import in_c
from kyx_driver.archives.claim import read_claim
from kyx_driver.control.model.transition import transition_of
from kyx_driver.control.shield.certificate import Printer
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.program import (
    Check,
    Rounding,
    RoundingDirection,
    ShieldBranch,
    ShieldProgram,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import substitute
from tests import strategies
from tests.control.shield.harness import (
    EACH_BUILD,
    PYTHON,
    SANITIZED,
    answers,
    design_of,
    exactly,
    needs_c,
    needs_clang,
    nudged,
    shield_input,
)
from tests.sampling import Sampler, distinct
from tests.strategies import among, batch
from tests.support import ROOT, entry, job, write

MODEL3 = job((ROOT / "proofs" / "model3.kyx").read_text())
MICROMETRE = Fraction(1, 10**6)


@cache
def model3():
    return design_of(MODEL3).program


def least_gaps(state):
    """For the invariant and for `ok`, from the paper."""
    b, t, v, an = (Fraction(state[name]) for name in ("aMinS", "T", "v", "an"))
    end = v + an * t
    return v**2 / (2 * b), -(v**2) / (2 * an) if end < 0 else v * t + an * t**2 / 2 + end**2 / (
        2 * b
    )


class Doubles(Sampler):
    def extreme(self):
        limit = self.pick(0.0, 5e-324, 2.3e-308, 1.7e308, 1.0)
        powers = 2.0 ** self.uniform(-1074, 1023), 2.0 ** self.uniform(-130, 130)
        return self.pick(limit, *powers, self.uniform(0, 30))

    def nudge(self):
        return self.pick(0, 0, 1, -1, 1, -1, 2, -2, 5, -5, 40, -40)

    def everyday(self):
        state = {name: self.uniform(0.5, 9) for name in ("aMinS", "aMinN", "aMaxN")}
        state["T"] = self.pick(self.pick(0.1, 0.5), self.uniform(0.01, 2))
        state["x"] = self.pick(0.0, self.uniform(0, 1e6))
        share = self.pick(self.uniform(-1, 1), self.pick(0.0, 1.0, -1.0))
        an = share * state["aMaxN" if share > 0 else "aMinN"]
        stops = nudged(abs(an) * state["T"], self.nudge()) if an else 0.0  # where two cases meet
        return state | {"an": an, "v": self.pick(0.0, stops, self.random(), self.uniform(0, 50))}

    def near_the_edge(self):
        """A state that is safe by a micrometre, and some like it that may not be."""
        plain, doubtful = self.everyday(), []
        clear = plain | {"xc": float(Fraction(plain["x"]) + max(least_gaps(plain)) + MICROMETRE)}
        names = self.sample(list(plain), self.pick(1, 1, 2, self.randint(3, len(plain))))
        wild = plain | {name: self.extreme() for name in names}
        wild["an"] *= self.pick(1, -1)
        for each in (plain, wild):
            with suppress(ZeroDivisionError, OverflowError):
                edge = float(Fraction(each["x"]) + self.choice(least_gaps(each)))
                doubtful.append(each | {"xc": nudged(edge, self.nudge())})
        odd = self.pick(self.pick(math.nan, math.inf, -math.inf, -1.0), self.extreme())
        return clear, [*doubtful, clear | {self.choice(list(clear)): odd}]

    def usual(self):
        return self.pick(self.pick(1.0, 0.1), self.uniform(0, 2))

    def point(self):
        """Values for three variables, and how far to miss a boundary: in doubles or by a factor."""
        size = self.pick(self.usual, self.extreme)
        values = tuple(size() * self.pick(1, -1) for _ in range(3))
        return values, self.pick((self.nudge(), 1), (0, self.pick(1.001, 0.999)))


@cache
def model3_states():
    drawn = distinct(Doubles(0).near_the_edge, 1200)
    return [clear for clear, _ in drawn], [each for _, doubtful in drawn for each in doubtful]


@cache
def model3_statuses():
    """What is due in each doubtful state."""
    claim = read_claim(MODEL3.entry)
    inside = claim.read("init(x, v, xc)")
    passes = claim.read("-aMinN <= an & an <= aMaxN & ok(x, v, xc, an)")

    def due(state):
        if not exactly(inside, state):
            return "outside-model"
        return "accepted" if exactly(passes, state) else "overridden"

    return list(map(due, model3_states()[1]))


@pytest.mark.parametrize("build", EACH_BUILD)
def test_model3_is_never_wrong_and_refuses_nothing_that_is_clearly_safe(build):
    clear, states = model3_states()
    found = answers(model3(), clear + states, build)
    assert found[: len(clear)] == [("accepted", each["an"]) for each in clear]
    doubtful = zip(states, model3_statuses(), found[len(clear) :], strict=True)
    for state, due, (status, output) in doubtful:
        may_be = {due, "outside-model", *["overridden"] * (due == "accepted")}
        assert status in (may_be if build else {due}), state
        braking = -state["aMinS"] if math.isfinite(state["aMinS"]) else -0.0
        assert repr(output) == repr(float(state["an"] if status == "accepted" else braking))
    assert len({status for status, _ in found[len(clear) :]}) == 3


@pytest.mark.parametrize("build", EACH_BUILD)
def test_a_car_at_rest_on_the_line_is_inside_the_model(build):
    state = {"aMinS": 5, "aMinN": 3, "aMaxN": 2, "T": 0.1, "x": 30, "xc": 30, "v": 0}
    found = answers(model3(), [state | {"an": an} for an in (0, -1, 1)], build)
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
def some_terms():
    return batch(any_terms(), 72)


@cache
def points():
    return distinct(Doubles(0).point, 1000)


@cache
def any_formula():
    """Returns a program with one check over odd names, states near its edges, and its truths."""
    names = {"x": "lambda", "y": "double", "z": "Fraction"}
    terms = some_terms()[::3]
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
    program, states = design_of(job(text)).program, []
    for index, (values, (doubles, factor)) in enumerate(points() * 3):
        state = dict(zip(names.values(), values, strict=True))
        with suppress(ZeroDivisionError, OverflowError):
            term = substitute(terms[index % 24], {old: s.Var(new) for old, new in names.items()})
            edge = float(value(term, {name: Fraction(each) for name, each in state.items()}))
            state["int"] = nudged(edge * factor, doubles)
        states.append({"int": 0.0, "case": float(index % 24)} | state)
    (check,) = program.accepting[0].checks
    return program, states, [exactly(check.formula, each) for each in states]


@pytest.mark.parametrize("build", EACH_BUILD)
def test_any_formula_with_any_names(build):
    program, states, truths = any_formula()
    found = [status == "accepted" for status, _ in answers(program, states, build)]
    assert not [
        each for each, ours, true in zip(states, found, truths, strict=True) if ours and not true
    ]
    assert sum(found) >= (0.5 if build else 1) * sum(map(bool, truths)) > 500


@needs_c
@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_the_header_refuses_unsound_flags(flag):
    write("m.c", sources(model3(), "m", {}, [], "")["h"])
    done = subprocess.run(["cc", "-fsyntax-only", flag, "m.c"], capture_output=True, text=True)
    assert done.returncode and "needs IEEE 754" in done.stderr


@needs_clang
@pytest.mark.parametrize("flags", ["-fno-honor-nans", "-ffast-math -fhonor-infinities"])
def test_the_header_stays_right_under_flags_that_it_cannot_see(flags):
    plain, loose = (
        in_c(model3(), ["clang", "-O0"]),
        in_c(model3(), ["clang", "-O2", *flags.split()]),
    )
    clear, doubtful = model3_states()
    no_numbers = [clear[0] | {name: math.nan} for name in clear[0]]
    assert {loose(state).status for state in no_numbers} == {"outside-model"}
    assert [loose(state) for state in doubtful] == [plain(state) for state in doubtful]


def program_of(fallback):
    """It never accepts, so that its outputs are the fallback's."""
    never = ShieldBranch((Check("false", s.FALSE),), {"u": s.ZERO})
    return ShieldProgram(
        ("case", "w", *strategies.NAMES), frozenset(), frozenset(), (), (never,), fallback
    )


def at_the_edge(terms):
    """For each point a term, the state with `w` next to its value, and that value."""
    for index, (values, (doubles, _)) in enumerate(points()):
        state, exact = dict(zip(strategies.NAMES, values, strict=True)) | {"w": 0.0}, None
        with suppress(ZeroDivisionError):
            exact = value(terms[index % len(terms)], {n: Fraction(e) for n, e in state.items()})
            with suppress(OverflowError):
                state["w"] = max(-1e308, min(nudged(float(exact), doubles), 1e308))
        yield state | {"case": float(index % len(terms))}, exact


def is_case(number):
    return Check("case", s.Compare("=", s.Var("case"), s.number(number)))


@pytest.mark.parametrize("build", [PYTHON, SANITIZED])
def test_the_guards_of_a_fallback_are_decided_exactly(build):
    terms = some_terms()[1::4]
    guards = [s.Compare(strategies.RELATIONS[n % 6], e, s.Var("w")) for n, e in enumerate(terms)]
    guarded = [ShieldBranch((is_case(n), Check("", e)), {"u": s.ONE}) for n, e in enumerate(guards)]
    states = [state for state, _ in at_the_edge(terms)]
    found = answers(program_of((*guarded, ShieldBranch((), {"u": s.ZERO}))), states, build)
    truths = [bool(exactly(guards[int(state["case"])], state)) for state in states]
    assert [bool(output) for _, output in found] == truths
    assert 200 < sum(truths) < 800


@pytest.mark.parametrize("build", [PYTHON, SANITIZED])
def test_a_rounded_output_is_the_next_double_and_one_that_the_certificate_allows(build):
    terms, directions = some_terms()[2::4], list(RoundingDirection)
    roundings = [Rounding(f"r{n}", term, directions[n % 3]) for n, term in enumerate(terms)]
    guarded = [
        ShieldBranch((is_case(n),), {"u": s.Var(e.name)}, (e,)) for n, e in enumerate(roundings)
    ]
    program, cases = (
        program_of((*guarded, ShieldBranch((), {"u": s.ZERO}))),
        list(at_the_edge(terms)),
    )
    printer = Printer(program, design_of(shield_input("nested-if")).world)
    paths = [transition_of(printer.branch(branch)).paths[0] for branch in guarded]
    found, inexact = answers(program, [state for state, _ in cases], build), 0
    for (state, exact), (_, output) in zip(cases, found, strict=True):
        number = int(state["case"])
        assert math.isfinite(output) and (exact is not None or output == 0)
        if exact is not None and abs(exact) < 1e300:
            direction = roundings[number].direction
            is_down = (
                exact > 0
                if direction is RoundingDirection.TOWARD_ZERO
                else direction is RoundingDirection.DOWN
            )
            beyond = nudged(output, 1 if is_down else -1)
            assert output <= exact < beyond if is_down else beyond < exact <= output
            (chosen,) = paths[number].choices
            assert exactly(paths[number].constraint, state | {chosen.name: output})
            inexact += output != exact
    assert inexact > 300
