import time

import pytest

from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.budgets import Budgets, Deadline, Limited, in_rounds
from kyx_driver.proving.builtin.kernel import solver
from kyx_driver.proving.running.cache import cache_key
from tests.support import HARD, entry, job


def test_a_longer_timeout_lengthens_every_tier_and_a_shorter_one_none():
    assert Budgets.following(10) == Budgets.following(60) == Budgets()
    for name, longer in vars(Budgets.following(300)).items():
        factor = 1 if name.endswith("_share") else 5
        assert longer == pytest.approx(factor * getattr(Budgets(), name))


def test_the_budgets_are_in_the_cache_key(monkeypatch):
    before = cache_key(job(entry("x > 0")), [])
    monkeypatch.setattr(Budgets, "following", lambda _: Budgets(first_try=1))
    assert cache_key(job(entry("x > 0")), []) != before


def test_an_expiry_is_noted_above_unless_it_was_aside():
    root = Deadline(600)
    assert root.aside(0).left == 0
    assert not root.cut_short
    assert root.within(5).within(0).left == 0
    assert root.cut_short


def test_waiting_uses_up_the_timeout_and_no_limit_within_it(monkeypatch):
    root, now = Deadline(600), time.monotonic()
    inner = root.aside(100)
    monkeypatch.setattr(time, "monotonic", lambda: now + 500)
    assert inner.left > 90
    monkeypatch.setattr(time, "monotonic", lambda: now + 601)
    assert inner.left == 0
    assert root.cut_short


@pytest.mark.parametrize(
    ("timeout", "needs", "expected", "tiers"),
    [
        (300, 1, Limited(True, False), [1]),
        (300, 5, Limited(True, False), [1, 5]),
        (300, 9, Limited(False, True), [1, 5]),
        (60, 5, Limited(False, True), [1]),
    ],
)
def test_longer_limits_are_only_for_what_the_usual_ones_cut_short(timeout, needs, expected, tiers):
    seen = []

    def work(deadline):
        seen.append(deadline.budgets.quick)
        if deadline.budgets.quick < needs:
            deadline.note_cut_short()
        return not deadline.cut_short

    assert in_rounds(timeout, work, bool) == expected
    assert seen == tiers


def test_a_question_that_got_no_answer_is_put_afresh_for_other_work(monkeypatch):
    asked = []
    ask = solver._z3.ask
    monkeypatch.setattr(solver._z3, "ask", lambda *args: asked.append(args[0]) or ask(*args))
    first_tries = []
    for seconds in (0.4, 0.2):
        asked.clear()
        root = Deadline(600)
        assert solver.satisfy([parse_formula(f"!({HARD})")], root.within(seconds)).wants_time
        assert root.cut_short
        first_tries.append(asked[0])
    assert first_tries[0] == first_tries[1]
