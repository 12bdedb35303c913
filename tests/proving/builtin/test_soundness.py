"""Nothing proved is broken by a randomly executed run."""

import random
from fractions import Fraction

import pytest

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import holds, value
from kyx_driver.dl.execution.flow import flow
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Budgets, Deadline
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
