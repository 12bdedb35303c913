"""Nothing proved is broken by a randomly executed run."""

import operator
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from flint import fmpq_poly

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import holds, value
from kyx_driver.dl.execution.flow import flow
from kyx_driver.dl.parsing.parser import parse_formula, parse_program, parse_term
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Budgets, Deadline
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.differential import invariance_condition
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.proof_search import prove
from tests import strategies
from tests.strategies import batch
from tests.support import claim_in, entry


def number(rng):
    return Fraction(rng.randint(-4, 4), rng.choice([1, 1, 2]))


def execute(program, state, rng):
    """One run's last state, or None if the run aborts."""
    if state is None:
        return None
    match program:
        case s.Assign(var, term):
            return state | {var.name: number(rng) if term is None else value(term, state)}
        case s.Test(condition):
            return state if holds(condition, state) else None
        case s.Seq(first, second):
            return execute(second, execute(first, state, rng), rng)
        case s.Choice(left, right):
            return execute(rng.choice([left, right]), state, rng)
        case s.Loop(body):
            for _ in range(rng.randint(0, 3)):
                state = execute(body, state, rng)
            return state
    motion, duration = flow(program, state), abs(number(rng))
    inside = all(each.truth for each in motion.truth(program.domain, duration))
    return motion.at(duration) if inside else None


@pytest.mark.parametrize("operators", ["+-", "+-*/"])
def test_no_run_breaks_a_proved_claim(operators):
    proved = completed = 0
    for index, formula in enumerate(batch(strategies.claims(operators), 150)):
        claim, runs = claim_in(entry(show(formula))), random.Random(index)
        # The half second is CPU time, so a busy machine proves as many as an idle one.
        if prove(claim.formula, claim, Deadline(3600, Budgets()).within(0.5)).verdict != "proved":
            continue
        proved += 1
        for _ in range(60):
            state = {name: number(runs) for name in strategies.NAMES}
            try:
                start = state if holds(claim.formula.left, state) else None
                end = execute(claim.formula.right.program, start, runs)
            except ZeroDivisionError:
                continue
            if end is not None:
                completed += 1
                assert holds(claim.formula.right.post, end) is not False, show(claim.formula)
    assert proved > 30
    assert completed > 200


ORDER = 8  # of the Taylor series by which a solution is followed
OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
# Curves x = p(y) with p', and how fast a solution crosses one. Most touch 0 somewhere.
CURVES = [("0", "0"), ("y", "1"), ("y^2", "2*y")]
CROSSINGS = [
    "1",
    "1 + y^2",
    "y",
    "y",
    "2*y",
    "y + y^2",
    "y^2",
    "y^2",
    "y^3",
    "y^4",
    "-y^2",
    "y^2*(y - 1)",
    "0",
]


def series(term, state):
    match term:
        case s.Num(number):
            return fmpq_poly([int(number)])
        case s.Var(name):
            return state[name]
        case s.Neg(operand):
            return -series(operand, state)
        case s.Arith("^", base, power):
            return series(base, state) ** int(power.value)
    return OPERATIONS[term.op](series(term.left, state), series(term.right, state))


def sign_beside(term, state, direction):
    """Returns the term's sign just after time 0, or with a direction of -1 just before it."""
    coefficients = enumerate(series(term, state).coeffs()[:ORDER])
    return next(((1 if c > 0 else -1) * direction**n for n, c in coefficients if c), 0)


def is_left_at(y, curve, atom, ode):
    """Says whether the solution through the curve at y breaks the atom there, within the domain.

    It goes by Picard's iteration in exact arithmetic, and so shares nothing with the kernel.
    """
    start = {"y": fmpq_poly([y])}
    state = start = start | {"x": series(parse_term(curve), start)}
    for _ in range(ORDER):
        rates = {each.var.name: series(each.rate, state) for each in ode.equations}
        state = {n: start[n] + fmpq_poly(rates[n].coeffs()[:ORDER]).integral() for n in rates}
    # A strict comparison breaks on getting to the curve, and a weak one on going through it.
    direction = -1 if atom.op == ">" else 1
    is_inside = ode.domain == s.TRUE or sign_beside(ode.domain.left, state, direction) >= 0
    return is_inside and sign_beside(atom.left, state, direction) == -direction


def accepts(cut, ode):
    failure = [ode.domain, s.Not(invariance_condition(cut, ode))]
    return satisfy(failure, Deadline.on_cpu(1), with_model=False).answer is Answer.UNSAT


def test_no_solution_leaves_a_barrier_or_a_set_that_it_enters():
    rng, first, left = random.Random(0), Counter(), 0
    ways = [(Reason.INDUCTION, 1), (Reason.BARRIER, 1), *product([Reason.ENTERS], (2, 3))]
    ways += [(Reason.DARBOUX, 1), (Reason.NO_FALL_BELOW, 1)]
    for _ in range(200):
        (curve, slope), dy = rng.choice(CURVES), rng.choice(["1", "1", "1 + x^2", "-1", "y"])
        margin, pull = f"(x - {curve})", rng.choice(["-1", "1", "y", "-x"])
        dx = f"{slope}*({dy}) + ({pull})*{margin} + ({rng.choice(CROSSINGS)})"
        ode = parse_program(f"{{x' = {dx}, y' = {dy} & {rng.choice(['true', 'y >= 0'])}}}")
        atom = parse_formula(f"{margin} {rng.choice(['>=', '>=', '>=', '>'])} 0")
        cuts = (Cut(atom, reason, parse_term(pull), order) for reason, order in ways)
        accepted = next(((cut.reason, cut.order) for cut in cuts if accepts(cut, ode)), None)
        is_left = any(is_left_at(y, curve, atom, ode) for y in range(-1, 3))
        assert not (accepted and is_left), (accepted, show(atom), show(ode))
        first[accepted] += 1
        left += is_left
    # Each is counted only where the reasons before it fail.
    assert first[Reason.BARRIER, 1] >= 30
    assert first[Reason.ENTERS, 2] >= 10
    assert first[Reason.ENTERS, 3] >= 15
    assert left >= 40
