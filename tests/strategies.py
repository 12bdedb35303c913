"""Hypothesis strategies for syntax trees and texts."""

from fractions import Fraction
from functools import cache

from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from kyx_driver.dl import syntax as s

NAMES = ("x", "y", "z")
RELATIONS = ("=", "!=", "<", "<=", ">", ">=")
among = st.sampled_from
variables = among([s.Var(name) for name in NAMES])
relations = among(RELATIONS)
connectives = among(["&", "|", "->", "<->"])
_LITERALS = [s.Num(Fraction(each)) for each in ("0", "1", "2", "0.5")]
_atoms = among([s.Var(name) for name in NAMES] * 2 + _LITERALS)


def batch(strategy, count):
    """Distinct examples, for a test that hands them all to one process or counts its cases."""
    found = {}

    @seed(0)
    @settings(max_examples=count * 3, phases=[Phase.generate], derandomize=False)
    @given(strategy)
    def collect(example):
        found.setdefault(repr(example), example)
        if len(found) == count:
            raise _EnoughError

    try:
        collect()
    except _EnoughError:
        return list(found.values())
    raise AssertionError(f"only {len(found)} of {count} examples differ")


class _EnoughError(BaseException):
    """Hypothesis lets it through, since it is no Exception."""


def _mostly(usual, *others):
    """`one_of` would give each the same chance."""
    return among([usual] * (2 * len(others)) + list(others)).flatmap(lambda each: each)


@cache
def terms(depth, operators="+-*/^"):
    if depth == 0:
        return _atoms
    inner = terms(depth - 1, operators)
    binary = st.builds(s.Arith, among(operators), inner, inner)
    return _mostly(binary, _atoms, st.builds(s.Neg, inner))


@cache
def plain(depth, operators="+-"):
    atoms = st.builds(s.Compare, relations, terms(1, operators), terms(1, operators))
    if depth == 0:
        return atoms
    inner = plain(depth - 1, operators)
    return _mostly(st.builds(s.Logic, connectives, inner, inner), atoms, st.builds(s.Not, inner))


any_terms = _mostly(
    terms(3),
    st.builds(s.Call, st.just("f"), st.tuples(terms(3), variables)),
    st.builds(s.Prime, terms(3)),
)


@cache
def any_formulas(depth):
    """All of the syntax, with no regard to meaning."""
    if depth == 0:
        predicates = st.builds(s.Pred, st.just("p"), st.tuples(any_terms))
        return _mostly(
            st.builds(s.Compare, relations, any_terms, any_terms), st.just(s.TRUE), predicates
        )
    inner = any_formulas(depth - 1)
    return st.one_of(
        st.builds(s.Not, inner),
        st.builds(s.Logic, connectives, inner, inner | any_formulas(0)),
        st.builds(s.Quantified, st.booleans(), variables, inner),
        st.builds(s.Modal, st.booleans(), any_programs(depth - 1), inner),
    )


@cache
def any_programs(depth):
    conditions = any_formulas(0)
    hints = st.lists(conditions | st.just(s.FALSE), max_size=2).map(tuple)
    if depth == 0:
        equations = st.tuples(st.builds(s.Equation, variables, terms(2)))
        return st.one_of(
            st.builds(s.Assign, variables, st.none() | any_terms),
            st.builds(s.Test, conditions),
            st.builds(s.Ode, equations, conditions, hints),
            st.just(s.ProgramName("a")),
        )
    inner = any_programs(depth - 1)
    return st.one_of(
        st.builds(s.Seq, inner, inner),
        st.builds(s.Choice, inner, inner),
        st.builds(s.Loop, inner, hints),
        st.builds(s.Dual, inner),
        st.builds(s.If, conditions, inner, st.none() | inner),
    )


@st.composite
def _solvable_equations(draw):
    first, second, third = map(s.Var, draw(st.permutations(NAMES)))
    rates = s.Equation(first, second), s.Equation(second, draw(among([third, s.ONE])))
    return rates[: draw(st.integers(1, 2))]


@cache
def runnable(depth, operators="+-"):
    """Programs whose runs can be executed exactly."""
    hints, atoms = st.just(()) | st.tuples(plain(0)), plain(0, operators)
    if depth == 0:
        return st.one_of(
            st.builds(s.Assign, variables, st.none() | terms(1, operators) | terms(2, operators)),
            st.builds(s.Test, atoms),
            st.builds(s.Ode, _solvable_equations(), st.just(s.TRUE) | atoms, hints),
        )
    inner = runnable(depth - 1, operators)
    pairs = (st.builds(kind, inner, inner) for kind in (s.Seq, s.Choice))
    return st.one_of(*pairs, st.builds(s.Loop, inner, hints), inner)


@st.composite
def claims(draw, operators="+-"):
    """Often the guarantee is assumed at the start, so that a fair share is valid."""
    post = draw(plain(1, operators))
    also = post if draw(among([True, True, False])) else draw(plain(0))
    pre = s.Logic("&", draw(plain(0, operators)), also)
    program = draw(runnable(draw(st.integers(0, 2)), operators))
    return s.Logic("->", pre, s.Modal(True, program, post))


def joined(*parts):
    """Texts, and strategies for them, one after another."""
    drawn = [each for each in parts if not isinstance(each, str)]

    def filled(texts):
        rest = iter(texts)
        return "".join(each if isinstance(each, str) else next(rest) for each in parts)

    return st.tuples(*drawn).map(filled)
