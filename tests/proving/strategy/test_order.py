"""The order of attempts, their budgets and what is concluded from them, with no JVM."""

from fractions import Fraction

import pytest

from kyx_driver.archives.refuting.entry import replay_witness
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.dl.execution.counterexample import describe
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.proving.budgets import Budgets, Limited
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.builtin.tactics.tree import Tactic
from kyx_driver.proving.jobs import AUTO, Lemma, SavedSearch
from kyx_driver.proving.strategy.backend import KeymaeraxBackend
from kyx_driver.proving.verdicts import Outcome, Verdict
from tests.proving.strategy.stand_ins import HANGS, ScriptedProver, ScriptedSearch
from tests.support import claim_in, entry, job

PROVED, UNPROVED, TIMEOUT, ERROR = map(Verdict, ("proved", "unproved", "timeout", "error"))
BARE, OWN = entry("x > 0"), entry("x > 0", tactic="QE")
LOOP = entry("x = 1 -> [{x := x + 1;}*]x > 0")
DEFINED = entry("p(x)", "Definitions Bool p(Real y) <-> y > 0; End. ProgramVariables Real x; End.")
WITNESS = Witness({"x": Fraction(0)})
COUNTEREXAMPLE = describe(replay_witness(claim_in(BARE), WITNESS))
FOUND = Suggestion(Tactic(('loop("x >= 1", 1)',), "auto"), "x >= 1")
QUICK, SEARCH = "quick-counterexample-search", "counterexample-search"
INDUCTION = "induction-solving induction-auto"


@pytest.fixture(autouse=True)
def never_suspicious(monkeypatch):
    """However busy the machine is, no search starts beside a proof unless a test asks for it."""
    monkeypatch.setattr(Budgets, "following", lambda _: Budgets(suspicion=600))


def check(asked, prover=None, **found):
    return KeymaeraxBackend(prover or ScriptedProver(), ScriptedSearch(**found)).check(asked)


def methods(outcome):
    return " ".join(each.method for each in outcome.attempts)


@pytest.mark.parametrize(
    ("text", "keys", "order"),
    [
        (BARE, {}, f"proof-search {QUICK} automation {SEARCH}"),
        (OWN, {}, f"own-tactics {QUICK} proof-search automation {SEARCH}"),
        (DEFINED, {}, f"proof-search {QUICK} automation expanded-automation {SEARCH}"),
        (DEFINED, {"search": False}, f"{QUICK} automation {SEARCH} diagnosis"),
        (OWN, {"search": False}, f"own-tactics {QUICK} {SEARCH} diagnosis"),
        (OWN, {"expected": UNPROVED}, f"own-tactics {QUICK} {SEARCH} diagnosis"),
        (OWN, {"pinned": "x > 0"}, f"own-tactics {QUICK} proof-search {SEARCH}"),
        (BARE, {"expected": Verdict.REFUTED}, f"{SEARCH} proof-search automation"),
        (OWN, {"witness": WITNESS}, "refutation own-tactics"),
        (BARE, {"saved": SavedSearch(witness=WITNESS)}, "refutation"),
        (
            OWN,
            {"saved": SavedSearch("auto")},
            f"saved-tactic own-tactics {QUICK} proof-search automation {SEARCH}",
        ),
        (LOOP, {"invariant": "x > 0"}, f"proof-search {QUICK} {INDUCTION} {SEARCH}"),
        (
            LOOP,
            {"invariant": AUTO, "search": False},
            f"{QUICK} invariant-search automation {SEARCH} diagnosis",
        ),
        (
            BARE,
            {"saved": SavedSearch(witness=Witness({"x": Fraction(1)}))},
            "refutation automation",
        ),
        (entry("x > 0 & ⎵"), {}, "automation"),
    ],
)
def test_the_order_when_all_fails(text, keys, order):
    assert methods(check(job(text, **keys))) == order


def test_a_claim_that_the_search_could_prove_is_not_searched_long_for_a_counterexample():
    outcome = check(job(LOOP), proof=FOUND)
    assert methods(outcome) == f"{QUICK} proof-search found-tactic {INDUCTION}"
    assert [each.backend for each in outcome.attempts] == ["builtin"] * 2 + ["keymaerax"] * 3


def test_a_failure_says_how_hard_the_simulation_looked():
    outcome = check(job(LOOP), counterexample=Effort(runs=1200, cycles=30))
    assert "no violation in 1,200 runs of up to 30 cycles" in outcome.detail
    assert outcome.attempts[-1].ending == "nothing-found"


def test_a_run_that_is_too_long_for_the_budget_is_left_to_the_built_in_checker():
    text = entry("x = 0 -> [{t := 0; {x' = 1, t' = 1 & t <= 1}}*]x < 99")
    run = Witness({"x": Fraction(0)}, (("duration", Fraction(1)),) * 99)
    outcome = check(job(text, witness=run, timeout=20), prover := ScriptedProver(PROVED))
    assert (outcome.verdict, outcome.counterexample, prover.jobs) == (TIMEOUT, None, [])
    assert "built-in checker has replayed that run of 99 cycles" in outcome.detail


def test_a_counterexample_goes_to_the_prover_at_once_and_only_once():
    outcome = check(job(OWN), quick_counterexample=COUNTEREXAMPLE)
    assert methods(outcome) == f"own-tactics {QUICK} refutation"
    assert [each.ending for each in outcome.attempts] == ["unproved", "found", "unproved"]
    assert outcome.counterexample is None
    assert "did not confirm" in outcome.detail


@pytest.mark.parametrize(
    ("answer", "goes_on"),
    [
        (PROVED, False),
        (ERROR, False),
        (TIMEOUT, True),
        (Outcome(ERROR, wants_tool=True), True),
        (Outcome(ERROR, unreadable=True), True),
    ],
)
def test_only_a_proof_or_a_broken_tool_ends_the_attempts(answer, goes_on):
    assert (methods(check(job(OWN), ScriptedProver(answer))) != "own-tactics") is goes_on


def test_an_error_in_a_tactic_of_ours_does_not_end_them():
    outcome = check(job(LOOP, saved=SavedSearch("?")), ScriptedProver(ERROR, ERROR), proof=FOUND)
    assert methods(outcome) == f"saved-tactic {QUICK} proof-search found-tactic {INDUCTION}"


@pytest.mark.parametrize(("answer", "seconds"), [(ERROR, 40), (TIMEOUT, 10)])
def test_automation_gets_less_time_after_a_found_tactic_that_used_its_own_up(answer, seconds):
    prover = ScriptedProver(answer, TIMEOUT)
    check(job(LOOP, timeout=40), prover, proof=FOUND)
    assert [each.timeout for each in prover.jobs[1:]] == [seconds, seconds]


@pytest.mark.parametrize(
    ("answers", "found", "cut"),
    [
        ([], {}, []),
        ([UNPROVED, TIMEOUT], {}, ["automation"]),
        ([], {"counterexample": Limited(None, cut_short=True)}, [SEARCH]),
        ([], {"proof": WorkerTimeoutError()}, ["proof-search"]),
        ([], {"proof": WorkerError()}, ["proof-search"]),
    ],
)
def test_a_failure_is_cut_short_if_any_attempt_was(answers, found, cut):
    outcome = check(job(OWN), ScriptedProver(*answers), **found)
    assert [each.method for each in outcome.attempts if each.cut_short] == cut
    assert outcome.cut_short is bool(cut)


def test_own_tactics_are_cut_short_with_the_lemma_that_they_use():
    lemma = Lemma("l", failure="no proof of l", verdict=TIMEOUT, cut_short=True)
    outcome = check(job(OWN, lemmas=(lemma,)))
    assert outcome.attempts[0].cut_short and outcome.cut_short
    assert outcome.detail == "no proof of l\ncall 1"


def test_the_detail_is_that_of_own_tactics_or_else_of_all_that_stood_in():
    explained = Suggestion(diagnosis="not shown")
    said = "the built-in checker says:\n  not shown"
    assert check(job(OWN), proof=explained).detail == f"call 1\n{said}"
    assert check(job(OWN, search=False), diagnosis="not shown").detail == f"call 1\n{said}"
    assert check(job(LOOP, invariant="x > 0")).detail == "call 1\ncall 2"


@pytest.mark.parametrize(
    ("keys", "found", "invariant"),
    [
        ({}, FOUND, "x >= 1"),
        ({}, Suggestion(invariant="x >= 1"), "x >= 1"),
        ({}, Suggestion(Tactic((), "auto"), "x >= 1"), None),
        ({"invariant": "x > 0"}, Suggestion(), None),
        ({"saved": SavedSearch(FOUND.tactic.text(), "x >= 100")}, None, "x >= 1"),
    ],
)
def test_only_a_found_invariant_that_the_tactic_uses_is_credited(keys, found, invariant):
    assert check(job(LOOP, **keys), ScriptedProver(PROVED), proof=found).invariant == invariant


@pytest.mark.parametrize(
    ("text", "order"),
    [(OWN, f"own-tactics {QUICK} refutation"), (BARE, f"automation {SEARCH} refutation")],
)
def test_a_slow_proof_gives_way_to_a_counterexample(monkeypatch, text, order):
    monkeypatch.setattr(Budgets, "following", lambda _: Budgets(suspicion=0))
    quick = COUNTEREXAMPLE if text is OWN else None
    found = {"counterexample": COUNTEREXAMPLE, "quick_counterexample": quick}
    outcome = check(job(text), ScriptedProver(HANGS), **found)
    assert methods(outcome).endswith(order)
    assert [each.ending for each in outcome.attempts[-3:]] == ["set-aside", "found", "unproved"]


def test_a_proof_that_is_slow_for_being_the_first_is_not_suspect(monkeypatch):
    monkeypatch.setattr(Budgets, "following", lambda _: Budgets(suspicion=0))
    prover = ScriptedProver(PROVED)
    prover.cold_seconds = 600
    assert methods(check(job(OWN), prover, quick_counterexample=COUNTEREXAMPLE)) == "own-tactics"
