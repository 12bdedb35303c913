"""A negative result that a limit or a crash cut short says so, and is kept nowhere."""

import json
import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.control.audit.checks.catalogue import run_check, run_check_on_cpu_time
from kyx_driver.control.audit.mutation.effects import effect_of
from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.selection import Request
from kyx_driver.proving.budgets import MORE_TIME, Budgets, Deadline
from kyx_driver.proving.builtin import checker, suggestions
from kyx_driver.proving.builtin.process import BuiltinChecker
from kyx_driver.proving.jobs import Lemma
from kyx_driver.proving.keymaerax.prover import KeymaeraxProver
from kyx_driver.proving.running.lemma_order import lemmas_first
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Outcome, Verdict
from kyx_driver.workflows import watch
from tests.support import BACKENDS, entry, job, kyx, project, results, write

WEAK = "x = 0 & y = 1 -> [{x := x + y; y := y + 1;}* @invariant(x >= 0)] x >= 0"
UNPROVED = "version: 1\nvariants:\n  weak: {template: counter.kyx.j2, expect: unproved}\n"
TANK = """T > 0 & level <= top -> [{
  request := *; ?request >= 0;
  if (level + request*T <= top) {flow := request;} else {flow := 0;}
  t := 0; {level' = flow, t' = 1 & t <= T}
}* @invariant(level <= top)] level <= top"""
RECORD = Path("proofs/record.json")


def fail_calls(monkeypatch, is_meant, error=WorkerTimeoutError):
    """Has the checker's worker hang or die on some of its calls."""
    call = BuiltinChecker.call

    def failing(self, seconds, function, *args):
        if is_meant(function, *args):
            raise error("no answer")
        return call(self, seconds, function, *args)

    monkeypatch.setattr(BuiltinChecker, "call", failing)


def limit(monkeypatch, **tiers):
    monkeypatch.setattr(Budgets, "rounds", lambda _: [Budgets(**tiers)])


def stored():
    return list(Path(os.environ["KYX_CACHE_DIR"], "results").glob("*/*"))


def test_an_expired_search_for_a_run_marks_the_verdict(monkeypatch):
    limit(monkeypatch, search=0)
    outcome = checker.check(job(entry(WEAK)))
    assert (outcome.verdict, outcome.cut_short) == ("unproved", True)
    assert not checker.check(job(entry("x > 1 -> x > 0"))).cut_short


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_failure_for_a_real_reason_is_cached(backend):
    project(UNPROVED, entry(WEAK, tactic="implyR(1)"))
    for is_cached in (False, True):
        (result,) = results("--backend", backend, "--timeout", 600)
        assert (result["verdict"], result["cut_short"]) == ("unproved", False)
        assert result["cached"] is is_cached


@pytest.mark.prover
def test_a_search_that_hangs_leaves_no_trace(monkeypatch):
    project(UNPROVED, entry(WEAK, tactic="implyR(1)"))
    kyx("render")
    archive = Path("proofs/weak.kyx").read_bytes()
    fail_calls(monkeypatch, lambda function, *_: function is suggestions.counterexample)
    (result,) = results()
    assert (result["verdict"], result["cut_short"]) == ("unproved", True)
    assert MORE_TIME in result["detail"]
    assert not stored()
    assert not RECORD.exists()
    assert Path("proofs/weak.kyx").read_bytes() == archive


def test_a_claim_learns_that_its_lemma_was_cut_short():
    lemma = job(entry("x > 0"))
    user = job(entry("y > 0"), lemmas=(Lemma("l", lemma.digest, lemma),))
    sent = []

    def execute(tasks):
        sent.extend(each for each, _ in tasks)
        return enumerate([(Outcome(Verdict.UNPROVED, cut_short=True), 0.0)] * len(tasks))

    list(lemmas_first([(user, Backend.KEYMAERAX)], execute))
    assert sent[-1].lemmas[0].cut_short


def test_watch_mode_checks_again_what_was_cut_short(monkeypatch):
    project()
    rounds = []

    def show(new, _all):
        rounds.append({each.name: each.verdict for each in new.results})
        if len(rounds) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(watch._Files, "wait_for_change", lambda *_: None)
    fail_calls(monkeypatch, lambda _, asked: asked.name == "up" and not rounds)
    with pytest.raises(KeyboardInterrupt), Runner(Options("builtin"), Listener()) as runner:
        watch.watch(Request(()), runner, show)
    assert rounds == [{"up": "timeout", "down": "refuted"}, {"up": "proved"}]


def test_an_audit_check_without_its_answer_is_marked(monkeypatch):
    limit(monkeypatch, search=0)
    check = run_check(job(entry(TANK)), RoleNames(), FindingKind.VACUOUS)
    assert (check.status, check.cut_short) == ("undecided", True)


def test_a_fact_that_was_cut_short_marks_each_use_until_longer_limits_settle_it():
    asked = job(entry(TANK.replace("top", "brim").replace("T > 0", "T > 0 & level^3 > -77")))
    for _ in range(2):
        hasty = Deadline(60, Budgets(question=0, search=0))
        few = model_of(asked, RoleNames(), hasty).inductive_facts
        assert hasty.cut_short
    patient = Deadline(600)
    assert len(model_of(asked, RoleNames(), patient).inductive_facts) > len(few)
    assert not patient.cut_short


def test_a_mutants_effect_without_its_answer_is_marked(monkeypatch):
    original = job(entry(TANK))
    mutant = job(entry(TANK.replace("request*T <= top", "request*T + 17 <= top"))).entry
    limit(monkeypatch, quick=0)
    assert effect_of(original, RoleNames(), mutant).cut_short
    limit(monkeypatch, quick=60, question=60)
    found = effect_of(replace(original, timeout=600), RoleNames(), mutant)
    assert (found.value, found.cut_short) == ("stricter", False)


def is_time_stops(_function, *args):
    questions = (each for each in args if isinstance(each, partial))
    checks = (each for each in questions if each.func in (run_check, run_check_on_cpu_time))
    return any(FindingKind.TIME_STOPS in each.args for each in checks)


def test_only_the_check_that_was_cut_short_is_made_again(monkeypatch):
    write("tank.kyx", entry(TANK))
    with monkeypatch.context() as patch:
        fail_calls(patch, is_time_stops)
        assert f"time-stops: {MORE_TIME}" in kyx("audit", "tank.kyx").stdout
    fail_calls(monkeypatch, lambda *call: not is_time_stops(*call), WorkerError)
    assert "time-stops" in kyx("audit", "tank.kyx").stdout.partition("passed:")[2]
    (audit,) = json.loads(kyx("audit", "tank.kyx", "--json", "-").stdout)["results"]
    assert audit["extent"] == "audited"


@pytest.mark.parametrize("error", [WorkerTimeoutError, WorkerError])
def test_no_shield_rests_on_an_audit_that_was_cut_short(monkeypatch, error):
    write("tank.kyx", entry(TANK))
    with monkeypatch.context() as patch:
        fail_calls(patch, is_time_stops, error)
        done = kyx("shield", "tank.kyx", "--output", "out")
    assert done.returncode == 1
    assert f"did not rule out time-stops; {MORE_TIME}" in done.stderr
    assert kyx("shield", "tank.kyx", "--output", "out").returncode == 0


def test_a_failure_shows_its_attempts_even_from_the_cache():
    write("e.kyx", entry(WEAK))
    first, again = (results("e.kyx", "--backend", "builtin", "--timeout", 600) for _ in range(2))
    assert again[0]["cached"] and again[0]["attempts"] == first[0]["attempts"]
    endings = [(each["method"], each["ending"]) for each in first[0]["attempts"]]
    assert endings == [("proof-search", "unproved"), ("counterexample-search", "nothing-found")]
    done = kyx("e.kyx", "--backend", "builtin", "--timeout", 600, "--junit", "junit.xml")
    for text in (done.stdout, Path("junit.xml").read_text()):
        assert re.search(r"tried:\n +builtin +proof search +[\d.]+ s +no proof\n", text)


@pytest.mark.prover
def test_own_tactics_that_ran_out_of_time_are_not_replaced(monkeypatch):
    project("variants: {own: {template: counter.kyx.j2}}", entry("x > 1 -> x > 0", tactic="auto"))
    kyx("render")
    archive, prove = Path("proofs/own.kyx").read_bytes(), KeymaeraxProver.prove

    def under_load(self, asked, *args):
        is_own = [each.name for each in asked.entry.tactics] == ["t"]
        return Outcome(Verdict.TIMEOUT) if is_own else prove(self, asked, *args)

    with monkeypatch.context() as patch:
        patch.setattr(KeymaeraxProver, "prove", under_load)
        done = kyx()
    assert done.returncode == 0 and "they are not replaced" in done.stdout
    assert Path("proofs/own.kyx").read_bytes() == archive and not RECORD.exists()
    (result,) = results()
    assert (result["verdict"], result["tactic"], result["cached"]) == ("proved", None, False)
    assert Path("proofs/own.kyx").read_bytes() == archive and RECORD.exists()
