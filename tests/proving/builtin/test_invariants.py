"""Invariants that are learned from simulated cycles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kyx_driver.archives.claim import read_claim
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.parsing.parser import parse_formula, parse_term
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.checker import check
from kyx_driver.proving.builtin.proof_search import search_proof
from kyx_driver.proving.builtin.search.invariants.evidence import Evidence
from kyx_driver.proving.builtin.search.invariants.ladders import EXACT, Bound
from kyx_driver.proving.builtin.search.rounding import decimal, roundest
from kyx_driver.proving.jobs import Job
from tests.support import ROOT, archive, entry, job, results

TRUE = ROOT / "tests" / "proving" / "first_models" / "true.kyx"
OTHERS = ROOT / "benchmarks" / "loops" / "true.kyx"
NAMES = [each.name for each in archive(TRUE.read_text()).entries]


@pytest.mark.parametrize("name", NAMES)
def test_a_first_model_is_proved_without_annotations(name):
    (result,) = results(f"{TRUE}#{name}", "--backend", "builtin", "--timeout", 600)
    assert result["verdict"] == "proved"
    assert result["invariant"]


@pytest.mark.parametrize(
    "name",
    [
        "token-bucket",  # a sum of two variables
        "grid-droop",  # a bound on where a lag settles
        "crane-sway",  # a fitted bound with slack
        "conveyor-stop",  # a parameter that only the assumptions have
        "centrifuge-lid",  # an assumption with variables in place of their limits
        "tanker-watchdog",  # a held request
        "precharge-contactor",  # a switch on a noisy reading
        "spindle-pi",  # an eigenvector of the closed loop
        "ramp-meter",  # a chord from the worst start
    ],
)
def test_each_source_of_clauses_proves_a_loop(name):
    (loop,) = (each for each in archive(OTHERS.read_text()).entries if each.name == name)
    proof = search_proof(Job(name, loop), read_claim(loop), Deadline.on_cpu(60))
    assert proof.verdict == "proved"


@pytest.mark.prover
@pytest.mark.parametrize(
    "name", ["lift-drive-lag", "thermostat", "pain-pump", "drone", "cold-store"]
)
def test_keymaerax_confirms_a_learned_invariant(name):
    (result,) = results(f"{TRUE}#{name}", "--backend", "keymaerax", "--timeout", 600)
    assert (result["verdict"], result["backend"]) == ("proved", "keymaerax")
    assert result["invariant"]


def test_a_loop_that_fails_only_where_simulation_does_not_look_is_not_proved():
    body = (
        "d := *; ?0 <= d & d <= 1; if (d = 0.123456) {x := 3;} t := 0; {x' = -x, t' = 1 & t <= 1}"
    )
    assert check(job(entry(f"x = 1 -> [{{{body}}}*] x <= 2"), timeout=120)).verdict != "proved"


@pytest.mark.parametrize("seed", range(10))
def test_no_known_cycle_leads_out_of_the_chosen_clauses(seed):
    random = np.random.default_rng(seed)
    before = dict(zip("xy", random.uniform(-3, 3, (2, 500)), strict=True))
    moved = random.uniform(-0.6, 0.6, (2, 2)) @ [*before.values()] + random.uniform(-0.1, 0.1)
    after = dict(zip("xy", moved, strict=True))
    terms = map(parse_term, ["x", "y", "x + y", "x - y"])
    ladders = [
        Bound.fitted(e, sign, [np.array([0, 0.5])], set()) for e in terms for sign in (1, -1)
    ]
    evidence = Evidence([s.TRUE, parse_formula("x > 0")], ladders)
    evidence.add(evidence.read(before, EXACT), evidence.read(after, EXACT))
    for ladder in random.integers(len(ladders), size=seed % 3):
        evidence.give_up((0, ladder), evidence.strongest[0, ladder])
    goal = {(0, 0): int(evidence.strongest[0, 0])}
    clauses = evidence.loosened(evidence.pruned(evidence.completed(goal), goal))
    inside = evidence.satisfied(clauses, before, EXACT)
    assert (0, 0) in clauses
    assert inside.any()
    assert evidence.satisfied(clauses, after, EXACT)[inside].all()


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e3))
def test_a_round_number_is_within_its_range_and_reads_back(low, width):
    found = roundest(low, low + width)
    assert low <= found <= low + width
    assert constant(parse_term(show(decimal(found)))) == found


@pytest.mark.parametrize(
    ("low", "high", "text"), [(2.96, 3.02, "3"), (0.231, 0.26, "0.25"), (-47, -41, "-45")]
)
def test_the_roundest_number_is_taken(low, high, text):
    assert show(decimal(roundest(low, high))) == text
