import pytest

from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.builtin.checker import check
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.solver import SolverError
from tests.support import BACKENDS, entry, fault, job, verdicts

SPRING = "x = 1 & y = 0 -> [{x' = y, y' = -4*x}] y <= 2"
LOOP = "x = 1 -> [{x := x + 1;}*] x >= 0"


def break_search(monkeypatch, name, error):
    def broken(*_):
        raise error

    monkeypatch.setattr(f"kyx_driver.proving.builtin.search.{name}", broken)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_idle_assumption_does_not_end_the_search(backend):
    found = verdicts(fault("trust/search-crash.kyx"), "--backend", backend, "--timeout", 300)
    assert found == {"search-crash": "proved"}


def test_a_model_whose_guesses_fail_gets_a_verdict():
    (verdict,) = verdicts(fault("trust/pain-pump.kyx"), "--timeout", 5).values()
    assert verdict in ("proved", "unproved", "timeout")


def test_a_guessed_cut_that_the_kernel_turns_down_is_no_error(monkeypatch):
    wrong = (Cut(parse_formula("x < 0"), Reason.INDUCTION),)
    monkeypatch.setattr("kyx_driver.proving.builtin.search.adviser.widest_plan", lambda *_: wrong)
    assert check(job(entry("x = 1 -> [{{x' = -x & x >= 0}}*] x >= 0"))).verdict == "proved"


@pytest.mark.parametrize(
    ("name", "problem", "verdict"),
    [
        ("odes.guesses.Guesser.signs", SPRING, "proved"),
        ("adviser.plans", SPRING, "unproved"),
        ("adviser.fallback_needs", LOOP, "proved"),
        ("adviser.likely_enough", LOOP, "proved"),
        ("adviser.Adviser.inductive", LOOP, "proved"),
        ("runs.bounded.readable_model", "x > 0", "unproved"),
    ],
)
def test_a_guess_that_breaks_only_fails(monkeypatch, name, problem, verdict):
    break_search(monkeypatch, name, OverflowError)
    assert check(job(entry(problem))).verdict == verdict


def test_a_killed_z3_is_no_failed_guess(monkeypatch):
    break_search(monkeypatch, "odes.guesses.satisfy", SolverError("Z3 ended with status -9"))
    with pytest.raises(SolverError):
        check(job(entry(SPRING)))
