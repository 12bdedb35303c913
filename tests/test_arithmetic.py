"""Powers, quotients and numerals mean the same to both back ends as they do to exact evaluation."""

import json
from collections import Counter
from pathlib import Path

import pytest

from benchmarks.arithmetic import questions, wrong_ones
from kyx_driver.archives.powers import first_unusual_power
from kyx_driver.base.files import sha256
from tests.support import BACKENDS, archive, entry, fault, kyx, project, results, verdicts, write

on_both = pytest.mark.parametrize("backend", BACKENDS)
prover = pytest.mark.prover


@on_both
def test_generated_questions_get_no_wrong_verdict(backend):
    asked = questions(120)
    write("q.kyx", "".join(each.text for each in asked))
    found = results("q.kyx", "--backend", backend, "--no-search", "--timeout", 5)
    assert wrong_ones(asked, found) == []
    counts = Counter(each["verdict"] for each in found)
    assert min(counts["proved"], counts["refuted"]) >= 30


@on_both
def test_the_false_claims_about_negative_powers(backend):
    files = fault("trust/negative-power.kyx"), fault("trust/quantified-constant.kyx")
    assert list(verdicts(*files, "--backend", backend).values()) == ["refuted"] * 6


@prover
def test_a_launched_prover_has_the_door_too():
    write("e.kyx", entry("b = 4 -> (2*b)^(-1) <= 0", tactic="QE", name="plain"))
    files = "e.kyx", fault("trust/quantified-constant.kyx")
    assert list(verdicts(*files, "--no-resident").values()) == ["refuted"] * 2


@on_both
def test_powers(backend):
    claims = {
        "x != 0 -> x^(-2)*x^2 = 1": "proved",
        "x^0 = 1": "proved",
        "x = 1 -> [{x' = 1}]x^(-1) <= 1": "proved",
        "m >= 0 -> m^0.5 >= 0": "proved",
        "n = -1 -> 2^n < 0.1": "refuted",
        "m = 5 & f = 10 -> f*m^(-1) <= 1": "refuted",
        "4^0.5 = -2": "refuted",
        "m^0.5 >= 0": "unproved",
        "0^(-1) = 0": "unproved",
        "(-8)^(1/3) = -2": "unproved",
        "(-1)^0.5 != 5": "unproved",
    }
    write("e.kyx", "".join(entry(each, name=each) for each in claims))
    assert verdicts("e.kyx", "--backend", backend) == claims


@prover
def test_a_false_cut_proves_nothing():
    write("e.kyx", entry("x/x = 1", tactic='cut("2^(-1) = 0 & 2*2^(-1) = 1"); doall(QE)'))
    assert verdicts("e.kyx", "--no-search") == {"e": "unproved"}


@pytest.mark.parametrize(
    ("problem", "tactic", "is_unusual"),
    [
        ("x^2 + x^10 >= 0 /* x^(-1) */", "QE", False),
        ("[{x := 1;}^@]x > 0", "QE", False),
        *((f"{each} > 0", "QE", True) for each in ("x^(-1)", "x^-1", "x^0.5", "x^n", "x^2^n")),
        ("x > 0", 'cut("2^(-1) = 0")', True),
    ],
)
def test_which_powers_are_unusual(problem, tactic, is_unusual):
    (read,) = archive(entry(problem, tactic=tactic)).entries
    assert bool(first_unusual_power(read)) == is_unusual


@pytest.fixture
def recorded_without_the_door():
    claims = {"square": "x^2 >= 0", "inverse": "x > 0 -> x^(-1) > 0"}
    for name, claim in claims.items():
        write(f"{name}.kyx", entry(claim, tactic="QE"))
    project("version: 1\nvariants:\n" + "".join(f"  {n}: {{archive: {n}.kyx}}\n" for n in claims))
    notices = kyx("render").stderr
    rows = {
        name: {
            "archive_sha256": sha256(Path(f"proofs/{name}.kyx").read_text()),
            "claim": {"entry": "e", "lemmas": {}},
            "verdict": "proved",
        }
        for name in claims
    }
    write("proofs/record.json", json.dumps({"version": 2, "variants": rows}))
    return notices


def test_a_row_that_could_rest_on_a_misread_power_is_not_current(recorded_without_the_door):
    done = kyx("render", "--check")
    assert done.returncode == 1
    assert "inverse: the record is out of date: Z3 may have misread a power" in done.stdout
    assert "square" not in done.stdout
    assert recorded_without_the_door.startswith("inverse.kyx:3:19: a stock KeYmaera X")


@prover
def test_a_new_proof_makes_it_current(recorded_without_the_door):
    assert kyx().returncode == 0
    assert kyx("render", "--check").returncode == 0
