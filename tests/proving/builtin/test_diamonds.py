"""The kernel's rules for diamonds, handed to it directly with true claims and with false ones."""

import pytest
from hypothesis import strategies as st

from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_formula, parse_program, parse_term
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Rounds, Split, Stay, Step, Take, Variant
from kyx_driver.proving.builtin.kernel.diamonds import diamond_premises
from kyx_driver.proving.builtin.kernel.existence import lasts_for_ever
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.adviser import Adviser
from tests.strategies import among, batch, joined, relations
from tests.support import claim_in, entry


def formula(text):
    return claim_in(entry(text)).formula


def prover():
    return Adviser([], Deadline.on_cpu(60), 5, thorough=False).prover()


def follows(problem, move):
    """Returns whether the premises of the move hold, for a problem `start -> <program>post`."""
    claim = formula(problem)
    try:
        for premise in diamond_premises(claim.right.program, claim.right.post, move):
            prover().show(premise, SymbolicPath().assume(claim.left), "")
    except OpenObligationError as failure:
        assert failure.reply.answer is Answer.SAT, problem
        return False
    return True


def variant(gap, duration, *hints, clock="c", box=()):
    def ghost(name, term):
        return s.Assign(s.Var(name), parse_term(term))

    ends = tuple((ghost(f"lo{n}", a), ghost(f"hi{n}", b)) for n, (a, b) in enumerate(box))
    return Variant(parse_term(gap), ghost(clock, duration), ends, tuple(map(parse_formula, hints)))


@pytest.mark.parametrize(
    ("problem", "is_shown"),
    [
        ("x = 2 -> <{x' = x*y, y' = -x & x = 2}>x = 2", True),
        ("x = 2 -> <{x' = 1/x}>x = 2", True),
        ("x = 2 -> <{x' = x & x > 2}>x = 2", False),
        ("x = 2 -> <{x' = x}>x > 2", False),
        ("x = 0 -> <{x' = 1 & 1/x >= 0}>true", False),
        ("x = 0 -> <{x' = 1}>1/x = 0", False),
        ("x = 0 -> <{x' = 1/x}>true", False),
    ],
)
def test_duration_0_needs_the_domain_and_the_rates(problem, is_shown):
    assert follows(problem, Stay()) is is_shown


TO_5 = variant("x - 5", "5 - x", "x - 5 + c >= 0")


@pytest.mark.parametrize(
    ("problem", "move"),
    [
        ("x = 0 -> <{x' = 1 + y^2, y' = -y}>x >= 5", TO_5),
        ("x <= 5 -> <{x' = 1 + y^2, y' = -y & x <= 5}>x = 5", TO_5),
        ("x = 0 & m > 0 -> <{x' = 1, y' = y/m}>x = 5", TO_5),
        (
            "x = 0 -> <{x' = 1 + x^2}>x = 5",
            variant("x - 5", "5", "x - 5 + c >= 0", "x >= 0", box=[("0", "5")]),
        ),
    ],
)
def test_true_variants(problem, move):
    assert follows(problem, move)


@pytest.mark.parametrize(
    ("problem", "move"),
    [
        # y blows up at time 1.
        ("x = 0 & y = 1 -> <{x' = 1, y' = y^2}>x >= 5", TO_5),
        ("x = 0 & y = 1 & z = 1 -> <{x' = 1, y' = y*z, z' = y}>x >= 5", TO_5),
        (
            "x = 0 & y = 1 -> <{x' = 1, y' = y^2}>x >= 5",
            variant("x - 5", "5", "x - 5 + c >= 0", "x >= 0", box=[("0", "5")]),
        ),
        (
            "x = 0 & y = 1 -> <{x' = 1, y' = y^2}>x >= 5",
            variant(
                "x - 5", "5", "x - 5 + c >= 0", "x >= 0", "y >= 1", box=[("0", "5"), ("1", "y")]
            ),
        ),
        # The solution ends at a pole, though it stays bounded.
        (
            "x = 0 & y = 1 -> <{x' = 1, y' = -1/y}>x >= 5",
            variant("x - 5", "5", "x - 5 + c >= 0", "y^2 <= 1", box=[("0", "5"), ("-1", "1")]),
        ),
        ("x = 0 & m = 0 -> <{x' = 1, y' = y/m}>x >= 5", TO_5),
        # The domain ends first, has a hole, or does not hold at the start.
        ("x = 0 -> <{x' = 1, y' = y & x <= 4}>x >= 5", TO_5),
        ("x = 0 -> <{x' = 1, y' = y & x < 5}>x >= 5", TO_5),
        ("x = 0 -> <{x' = 1, y' = y & x != 2}>x >= 5", TO_5),
        ("x = 0 -> <{x' = 1, y' = y & x > 0}>x >= 5", TO_5),
        # It starts beyond the goal, stops short of it, or only creeps towards it.
        ("x = 6 -> <{x' = 1, y' = y}>x = 5", TO_5),
        ("x = 0 -> <{x' = 1, y' = y & x <= 5}>x > 5", TO_5),
        ("x = 0 -> <{x' = 5 - x}>x >= 5", variant("x - 5", "1000", "x - 5 + c >= 0", "x < 5")),
        # The gap jumps over 0.
        ("x = -1 -> <{x' = 1}>false", variant("2*x*(1/x) - 1", "0")),
        ("x = -1 -> <{x' = 1}>false", variant("1/x", "1")),
        # A ghost takes the name of a variable.
        ("x = 0 & c = 7 -> <{x' = 1, y' = y}>c = 0", variant("x - 5", "5", "x - 5 + c = 0")),
        ("x = 0 & lo0 = 1 -> <{x' = 1}>lo0 = 0", variant("x - 5", "5", box=[("0", "5")])),
        ("x = 0 -> <{x' = 0}>false", variant("-c", "1", clock="x")),
    ],
)
def test_no_variant_shows_a_false_diamond(problem, move):
    assert not follows(problem, move)


@pytest.mark.parametrize(
    ("ode", "lasts"),
    [
        ("x' = x", True),
        ("x' = y, y' = -k^2*x/m + 1", True),
        ("x' = x*y^2, y' = y + t^3, t' = 1", True),
        ("x' = x^2", False),
        ("x' = x*x", False),
        ("x' = y^2, y' = x", False),
        ("x' = y*z, y' = z, z' = x", False),
        ("x' = y^3, y' = z, z' = w, w' = x", False),
        ("x' = 1/x", False),
        ("x' = 1/t, t' = 1", None),
        ("x' = x^k", False),
    ],
)
def test_only_layers_of_affine_equations_last_for_ever(ode, lasts):
    program = parse_program(f"{{{ode}}}")
    is_accepted = diamond_premises(program, s.TRUE, variant("x", "1")) != [s.FALSE]
    assert is_accepted is bool(lasts)
    assert lasts is None or lasts_for_ever(program) is lasts


def test_no_move_shows_what_the_solution_does_not_reach():
    signs = among(["(-1)", "0", "1"])
    atoms = joined(among(["x", "y", "x + y", "x^2"]), " ", relations, " ", among("012"))
    odes = joined(
        "{x' = ", signs, ", y' = ", among(["x", "1", "-1"]), " & ", atoms | among(["true"]), "}"
    )
    steps = odes | joined("?", atoms, ";") | among(["x := x + 1;", "y := *;"])
    starts = joined("x = ", signs, " & y ", among(["=", "<="]), " 0")
    gaps = among(["x - 1", "y - 1", "-x", "x + y - 2"])
    ways = [
        (odes, st.builds(variant, gaps, among("39")), 100),
        (odes, st.just(Stay()), 20),
        (joined(steps, " ", steps), among([Step(), Split(formula("y < 0"))]), 20),
        (joined(steps, " ++ ", steps), among([Take(True), Take(False)]), 20),
    ]
    for programs, moves, count in ways:
        accepted = 0
        for *parts, move in batch(st.tuples(starts, programs, atoms, moves), count):
            problem = "{} -> <{}>{}".format(*parts)
            if follows(problem, move):
                accepted += 1
                whole = prover().ask(formula(problem), SymbolicPath())
                assert whole.answer is Answer.UNSAT, problem
        assert accepted >= 4


@pytest.mark.parametrize(("count", "is_shown"), [(0, False), (1, False), (2, True), (3, False)])
def test_a_loop_runs_just_as_often_as_the_move_says(count, is_shown):
    assert follows("x = 0 -> <{x := x + 1;}*>x = 2", Rounds(count)) is is_shown
