"""The archives that people really have. The inputs are in inputs/archives/."""

import json
from pathlib import Path

import pytest

from tests.support import BACKENDS, entry, fault, kyx, project, results, verdicts, write

on_both = pytest.mark.parametrize("backend", BACKENDS)
CONVERTED = ["no-header", "old-4x", "old-tactic", "missing-import", "tactic-after-end"]
# What each back end must say of the entries that it does not prove.
FAILURES = {
    "builtin": {
        "gap": ("error", "gap.kyx:3:38: this gap of an exercise is not filled in"),
        "no import": ("error", "only KeYmaera X can work with `import kyx.math.sin;`"),
        "exp with Z3": ("unsupported", "the interpreted function `exp`"),
        "zero divisor": ("unproved", "the divisor `cap` may be 0"),
    },
    "keymaerax": {
        "gap": ("error", "gap.kyx:3:38: this gap of an exercise is not filled in"),
        "no import": ("error", "only KeYmaera X can work with `import kyx.math.sin;`"),
        "exp with Z3": ("error", "Z3 has no `exp`"),
        "zero divisor": ("unproved", "the divisor `cap` may be 0"),
        "wrong label": ("unproved", "no case for branch Init"),
        "step": ("unproved", "goals open"),
        "77 uses unfinished lemma": ("unproved", "the lemma `step` has no proof to lend"),
    },
}


@on_both
def test_the_folder(backend):
    done = kyx(fault("archives"), "--backend", backend, "--no-search", "--json", "-")
    found = json.loads(done.stdout)["results"]
    failed = {each["name"]: each for each in found if each["verdict"] != "proved"}
    assert failed.keys() == FAILURES[backend].keys()
    for name, (verdict, cause) in FAILURES[backend].items():
        assert (failed[name]["verdict"], cause in failed[name]["detail"]) == (verdict, True)
    assert {each["file"] for each in found} == {path.name for path in Path().glob("*.ky[xa]")}
    assert len(found) == 29
    for name in CONVERTED:
        assert done.stderr.count(f"{name}.kyx: converted in memory") == 1


def test_a_folder_says_what_it_passes_over_and_one_bad_file_stops_no_other():
    write("m/a.kyx", entry("true") + entry("__________", name="homework", kind="Exercise"))
    write("m/deep/b.KYA", entry("false"))
    write("m/binary.kyx", b"\x81\x8d")
    write("m/broken.kyx", "Problem")
    for litter in ("m/._a.kyx", "m/__MACOSX/a.kyx", "m/.venv/a.kyx", "m/notes.txt"):
        write(litter, b"\x81")
    done = kyx("m", "--json", "out.json")
    document = json.loads(Path("out.json").read_text())
    assert [(each["file"], each["verdict"]) for each in document["results"]] == [
        ("m/a.kyx", "proved"),
        ("m/binary.kyx", "error"),
        ("m/broken.kyx", "error"),
        ("m/deep/b.KYA", "refuted"),
    ]
    assert [(each["file"], each["name"]) for each in document["passed_over"]] == [
        ("m/a.kyx", "homework")
    ]
    assert "m/deep/b.KYA#e: refuted" in done.stdout
    assert "Passed over m/a.kyx:5: `homework`" in done.stdout
    assert verdicts("m/binary.kyx", "m/a.kyx#e") == {"m/binary.kyx": "error", "e": "proved"}


def test_a_folder_without_a_claim_does_not_pass():
    write("exercises/a.kyx", entry("__________", kind="Exercise"))
    write("empty/notes.txt", "")
    assert [kyx(folder).returncode for folder in ("exercises", "empty")] == [2, 2]


def test_a_variant_wins_over_a_folder_of_its_name():
    project()
    write("up/a.kyx", entry("false"))
    assert (verdicts("up"), verdicts("./up")) == ({"up": "proved"}, {"e": "refuted"})


@pytest.mark.parametrize("source", [".", "tank.kyt"])
def test_init_adopts_a_tactic_file(source):
    for name in ("tank.kyx", "tank.kyt", "model.kya"):
        fault(f"archives/{name}")
    assert kyx("init", ".", "--from", source).returncode == 0
    assert set(verdicts().values()) == {"proved"}
    assert "tactic: tank.kyt" in Path("models/manifest.yaml").read_text()
    assert 'loop("fits(h)", 1)' in Path("proofs/tank.kyx").read_text()


@pytest.mark.prover
def test_a_tactic_file_is_the_tactic_that_runs():
    write("a.kyx", entry("x = x", tactic="QE"))
    write("a.kyt", "/* Old. */\ncut({`x>0`}) & nonsense")
    write("models/manifest.yaml", "variants: {v: {archive: a.kyx, tactic: a.kyt}}")
    for found in results("v", "a.kyx", "a.kyt", "--no-search"):
        assert (found["verdict"], found["detail"][:8]) == ("error", "a.kyt:2:")


@pytest.mark.prover
def test_every_tactic_gets_its_turn():
    def with_tactics(name, *tactics):
        return entry("x = x", tactic=' End. Tactic "u" '.join(tactics), name=name)

    stale = ["nonsense(1)", "cut(", 'QE("Mathematica")', 'useLemma("nowhere")', "skip"]
    write("e.kyx", with_tactics("last", *stale, "QE") + with_tactics("none", *stale))
    last, none = results("e.kyx", "--no-search")
    assert (last["verdict"], none["verdict"]) == ("proved", "error")
    assert "tactic 3 `u`: the tactic needs a tool" in none["detail"]


@on_both
def test_numbers(backend):
    long = "0.12345678901234567890123"
    declared = "Definitions Real n = 10; Real eps = 0.00000001; End. ProgramVariables Real x; End."
    claims = {
        f"{long} > {long[:-1]}2 & 123456789012345678901234 > 123456789012345678901233": "proved",
        "x > 0 -> [{x' = eps}]x*n^(-3) > 0": "proved",
        "10^(-3) = 0.001 & (-2)^-3 = -1/8": "proved",
        "10^(-3) = 0": "refuted",
        "x > 0 -> x > 0.0000001": "refuted",
    }
    write("e.kyx", "".join(entry(each, declared, "expandAllDefs; auto", each) for each in claims))
    assert verdicts("e.kyx", "--backend", backend) == claims


def test_old_files_open_in_every_command():
    write(
        "old.kyx",
        """Functions. R c(). End. ProgramVariables. R x. End.
        Problem. c() > 0 & x = 0 -> [{x := x + c();}*] x >= 0 End.""",
    )
    write("s.yaml", "start: {c: 1, x: 0}\ncycles: 3")
    assert "Ran 3 cycles" in kyx("simulate", "old.kyx", "--scenario", "s.yaml").stdout
    assert "passed: vacuous" in kyx("audit", "old.kyx").stdout
    write("models/manifest.yaml", "variants: {old: {archive: old.kyx}}")
    assert kyx("render").returncode == kyx("report").returncode == 0
    assert "Real c();" in Path("proofs/old.kyx").read_text()
