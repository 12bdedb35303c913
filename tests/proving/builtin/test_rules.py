"""Each rule of the kernel, handed to it directly with a true claim and with false ones."""

from dataclasses import dataclass

import pytest
from hypothesis import strategies as st

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.parsing.parser import parse_formula, parse_term
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Case, Cut, Reason, Solve
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError, Prover
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, first_order
from tests.strategies import among, batch, joined, relations
from tests.support import HARD, claim_in, entry


@dataclass
class Told:
    """Advice that is fixed, however bad."""

    plan: object = ()
    formula: str = "true"
    witness: str = "0"
    rounds: int = 0
    told_core: object = Reply(Answer.UNKNOWN)

    def seems_unreachable(self, goal, path):
        return True

    def plans(self, evolution, post):
        return [self.plan]

    def subsets(self, facts, failure):
        return []

    def core(self, formulas, deadline):
        return self.told_core

    def invariant(self, loop, post, path):
        return parse_formula(self.formula)

    def witnesses(self, goal):
        return [parse_term(self.witness)]

    def unrollings(self):
        return [self.rounds]

    def moves(self, goal, path):
        return []


def proves(problem, **advice):
    """Returns False only for an obligation that Z3 shows to fail, never for want of an answer."""
    try:
        Prover(Deadline(60), Told(**advice)).prove(claim_in(entry(problem)).formula)
    except OpenObligationError as failure:
        assert failure.reply.answer is Answer.SAT, problem
        return False
    return True


@pytest.mark.parametrize(
    ("tests", "is_dead"),
    [
        ("?m = 0; ?m = 1;", True),
        ("?m = 0; m := 1; ?m = 1;", False),
        ("?m = 0; m := *; ?m = 1;", False),
        ("?m = 0; {m' = 1} ?m = 1;", False),
        ("?m = 0; {m := m + 1;}* ?m = 1;", False),
        ("{?m = 0; ++ ?m = 1;} ?m = 1;", False),
    ],
)
def test_a_branch_is_closed_as_unreachable_only_if_it_is(tests, is_dead):
    assert proves(f"[{tests} {{x' = 1}}] false") == is_dead


def keeps(formula, ode, reason, cofactor="0", order=1, start="true"):
    cut = Cut(parse_formula(formula), reason, parse_term(cofactor), order)
    return proves(f"({formula}) & {start} -> [{{{ode}}}]({formula})", plan=(cut,))


@pytest.mark.parametrize(
    ("formula", "ode", "reason", "keys"),
    [
        ("x > 0", "x' = -x", Reason.DARBOUX, {"cofactor": "-1"}),
        ("x > 0", "x' = x^3 - x", Reason.DARBOUX, {"cofactor": "-1"}),
        ("x = 0", "x' = x/y, y' = 1 & y > 0", Reason.DARBOUX, {"cofactor": "1/y"}),
        ("x >= 0", "x' = 1 - x", Reason.BARRIER, {}),
        ("x >= 0", "x' = y, y' = 1 & y >= 0", Reason.ENTERS, {"order": 2}),
        ("x >= 0 & y >= 0", "x' = y + 1, y' = x + 1", Reason.ENTERS, {}),
        ("x >= 0 | y >= 0", "x' = 1 - x, y' = 1 - y", Reason.ENTERS, {}),
    ],
)
def test_true_invariants(formula, ode, reason, keys):
    assert keeps(formula, ode, reason, **keys)


@pytest.mark.parametrize("reason", Reason)
@pytest.mark.parametrize(
    ("formula", "ode", "cofactor"),
    [
        ("x > 0", "x' = -1", "-1/x"),  # the cofactor has a pole just where the claim fails
        ("x >= 0", "x' = -1", "-1/x"),
        ("x != 0", "x' = 1", "1/x"),
        ("x > 0", "x' = x/y, y' = 1", "1/y"),
        ("x > 0", "x' = -1", "0"),  # where it holds strictly, every derivative says it goes on
        ("x^2 <= 0", "x' = 1", "0"),
        ("x^3 >= 0", "x' = -1", "0"),  # its first two derivatives vanish at the boundary
        ("x^5 >= 0", "x' = -1", "0"),
        ("x = 0", "x' = y, y' = 1", "0"),
        ("x >= 0 & y >= 0", "x' = 1, y' = -1", "0"),
        ("x <= 0 | x >= 1", "x' = 1", "0"),
        ("x < 0 | x > 0", "x' = 1", "0"),
        ("!(x >= 0)", "x' = 1", "0"),
        ("x >= 0 -> y >= 0", "x' = 1, y' = 0", "0"),
        ("1/x <= 0", "x' = 1", "0"),
        ("1 - 2*x*(1/x) >= 0", "x' = 1", "0"),  # it jumps
    ],
)
def test_no_reason_keeps_a_false_invariant(formula, ode, cofactor, reason):
    for order in (0, 1, 2, 3) if reason is Reason.ENTERS else (1,):
        assert not keeps(formula, ode, reason, cofactor, order)


def test_no_reason_keeps_what_the_solution_leaves():
    signs = among(["(-1)", "0", "1"])
    atoms = joined(signs, "*x^", among("123"), " + ", signs, "*y ", relations, among([" 0", " 1"]))
    formulas = atoms | joined(atoms, among([" & ", " | "]), atoms)
    odes = joined("x' = ", signs, ", y' = ", among(["x", "-x", "x^2", "1", "0"]))
    cofactors, accepted = among(["0", "1", "-1", "x", "1/x"]), 0
    cases = st.tuples(formulas, odes, among(Reason), cofactors, st.integers(1, 3))
    for formula, ode, *why in batch(cases, 300):
        if keeps(formula, ode, *why):
            accepted += 1
            claim = f"{formula} -> [{{{ode}}}]({formula})"
            assert proves(claim, plan=Solve(only_at_end=True)), claim
    assert accepted > 30


def test_a_cut_leans_neither_on_itself_nor_on_a_later_one():
    x, y = (Cut(parse_formula(f"{each}^2 <= 0"), Reason.INDUCTION) for each in "xy")
    assert not proves("x = 0 & y = 0 -> [{x' = 1, y' = 1}]x^2 <= 0", plan=(x, y))
    assert not proves("x = 0 & y = 0 -> [{x' = y, y' = 1}]x^2 <= 0", plan=(x, y))


def by_cases(formula, *cases):
    parts = [
        (parse_formula(e), [Cut(parse_formula(c), Reason.INDUCTION) for c in cuts])
        for e, *cuts in cases
    ]
    return Cut(
        parse_formula(formula), Reason.CASES, cases=tuple(Case(e, tuple(c)) for e, c in parts)
    )


def test_cases_cover_the_start_and_are_assumed_only_there():
    either = "a >= 0 & x >= 0 | a < 0 & x <= 0"
    cut = by_cases(either, ("a >= 0", "x >= 0"), ("a < 0", "x <= 0"))
    assert proves(f"x = 0 -> [{{x' = a*x^2}}]({either})", plan=(cut,))
    assert not proves("x = 0 -> [{x' = a}]x >= 0", plan=(by_cases("x >= 0", ("a >= 0", "x >= 0")),))
    assert not proves("x = 0 -> [{x' = 1}]x <= 0", plan=(by_cases("x <= 0", ("x <= 0",)),))
    assert not proves("x = 0 -> [{x' = 1}]x <= 0", plan=(by_cases("x <= 0"),))
    leaky = by_cases("true", ("a >= 0", "x >= 0"), ("a < 0",))  # a case's cuts stay inside it
    assert not proves("x = 0 -> [{x' = a}]x >= 0", plan=(leaky,))


def test_a_cut_that_follows_does_so_from_the_domain_and_not_from_the_start():
    cut = Cut(parse_formula("x >= 0"), Reason.FOLLOWS)
    assert proves("[{x' = -1 & x >= 1}]x >= 0", plan=(cut,))
    assert not proves("x >= 1 -> [{x' = -1}]x >= 0", plan=(cut,))


@pytest.mark.parametrize(
    ("formulas", "opaque", "is_contradiction"),
    [
        (["x*y > 0", "x*y < 0"], "x*y", True),
        (["x^2 < 0"], "x^2", False),
        (["x + y > 0", r"\exists x x + y < 0"], "x + y", False),  # there it is another value
    ],
)
def test_a_core_forgets_and_never_adds(formulas, opaque, is_contradiction):
    parsed = [first_order(parse_formula(each), {}) for each in formulas]
    core = Core(tuple(range(len(parsed))), (parse_term(opaque),))
    answer = satisfy(core.of(parsed), Deadline(20)).answer
    assert (answer is Answer.UNSAT) is is_contradiction


@pytest.mark.parametrize("core", [Reply(Answer.UNSAT), Core(()), Core((0,), (s.Var("a"),))])
def test_bad_advice_on_a_hard_question_proves_nothing(core):
    asked = Prover(Deadline(0.5), Told(told_core=core)).ask(parse_formula(HARD), SymbolicPath())
    assert asked.answer is Answer.UNKNOWN


def test_a_cut_must_hold_at_the_start():
    cut = Cut(parse_formula("x >= 0"), Reason.INDUCTION)
    assert proves("x >= 1 -> [{x' = x^2}]x >= 0", plan=(cut,))
    assert not proves("x >= -1 -> [{x' = x^2}]x >= 0", plan=(cut,))


def test_a_witness_is_a_value_of_the_present_state():
    assert proves(r"\exists y [{x := x;}*@invariant(x < y)]x < y", witness="x + 1")
    assert not proves(r"\exists y [{x := x + 1;}*@invariant(x < y)]x < y", witness="x + 1")
    assert not proves(r"\exists y \forall x [{z := 1;}*@invariant(x < y)]x < y", witness="x + 1")
    assert not proves(r"\forall y [{z := 1;}*@invariant(x < y)]x < y", witness="x + 1")


@pytest.mark.parametrize(
    ("problem", "is_valid"),
    [
        ("x = 0 -> <{x := x + 1;}*>x = 2", True),
        ("x = 0 -> [{{x := x + 1;}*}^@]x = 2", True),
        ("x = 0 -> <{x := x + 1;}*>x < 0", False),
        ("x = 0 -> !<{x := x + 1;}*>x > 3", False),
    ],
)
def test_only_a_loop_that_is_ours_to_leave_is_unrolled(problem, is_valid):
    assert proves(problem, rounds=3) is is_valid


@pytest.mark.parametrize(
    "problem",
    [
        "x = 0 -> <{{x := x + 1;}*}^@>x <= 3",
        "x = 0 -> [{{{x := x + 1;}*}^@}^@]x <= 3",
        "x = 0 & <{x := x + 1;}*>x > 3 -> <x := 0;>x > 0",
        "x = 0 -> <?!<{x := x + 1;}*>x > 3;>true",
        "x = 0 -> (<{x := x + 1;}*>x > 3 <-> false)",
    ],
)
def test_a_false_claim_that_unrolling_another_loop_would_prove_is_refused(problem):
    with pytest.raises(UnsupportedError, match="a loop in an assumption, a diamond or a game"):
        proves(problem, rounds=3)


@pytest.mark.parametrize(
    ("problem", "is_valid"),
    [
        ("x = 0 -> [{{x := x + 1; ++ x := x - 1;}^@}*]x >= 0", True),
        ("x = 0 -> [{{x := x - 2; ++ x := x - 1;}^@}*]x >= 0", False),
        ("x = 0 -> [{{?x < 0;}^@}*]x >= 0", False),
        ("x = 0 -> [{{y := *;}^@ z := *; x := y - z;}*]x >= 0", False),
        ("x = 0 & y = 0 -> [{{y := y + 1;}^@}*]y = 0", False),
    ],
)
def test_an_invariant_of_a_game(problem, is_valid):
    assert proves(problem, formula="x >= 0") is is_valid


def test_annotations_may_differ_but_not_the_claim():
    with pytest.raises(ValueError, match="another claim"):
        Prover(Deadline(5), Told()).prove(s.FALSE, s.TRUE)
