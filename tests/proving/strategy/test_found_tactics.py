"""Proofs without tactics, as the real KeYmaera X checks them."""

import json
from pathlib import Path

import pytest

from tests.models import UNANNOTATED
from tests.support import COUNTER, COUNTERS, edit, entry, kyx, project, results, write

pytestmark = pytest.mark.prover
KEYMAERAX = ("--backend", "keymaerax", "-j", "1")
DECAY = "x > 0 -> [{x' = -x}]x > 0"
STALE = "implyR(1); dI(1)"


def test_it_accepts_the_tactic_for_each_kind_of_proof():
    write("e.kyx", "".join(entry(problem, name=name) for name, problem in UNANNOTATED.items()))
    found = {r["name"]: (r["verdict"], bool(r["tactic"])) for r in results("e.kyx", *KEYMAERAX)}
    assert found == dict.fromkeys(UNANNOTATED, ("proved", True))


def test_a_stale_tactic_and_a_failure():
    weak = "x = 0 & y = 0 -> [{x := x + y; y := y + 1;}*@invariant(x >= 0)]x >= 0"
    own = entry("x > 0 -> x >= 0", tactic="QE", name="own")
    write("e.kyx", entry(DECAY, tactic=STALE) + own + entry(weak, name="weak"))
    stale, own, weak = results("e.kyx", *KEYMAERAX)
    assert (stale["verdict"], stale["backend"]) == ("proved", "keymaerax")
    assert "dbx" in stale["tactic"] and "a found tactic stood in" in stale["detail"]
    assert (own["verdict"], own["tactic"], own["detail"]) == ("proved", None, "")
    assert (weak["verdict"], weak["counterexample"]) == ("unproved", None)
    for part in ("the built-in checker says", "invariant kept", "this is no counterexample"):
        assert part in weak["detail"]
    assert results("e.kyx#e", "--no-search", *KEYMAERAX)[0]["verdict"] == "unproved"


def test_the_manifest_keeps_the_search_away():
    write("e.kyx", entry(DECAY, tactic=STALE))
    manifest = """version: 1
variants:
  meant: {archive: e.kyx, expect: unproved}
  pinned: {template: counter.kyx.j2, invariant: x = 0, vars: {step: 1}}
"""
    project(manifest, COUNTER.replace("End.\nEnd.", 'End.\nTactic "t" skip End.\nEnd.'))
    assert [(r["verdict"], r["tactic"]) for r in results(*KEYMAERAX)] == [("unproved", None)] * 2


def test_the_command_prints_and_writes():
    before = entry(DECAY, tactic=STALE) + "/* Mine. */\n" + entry("x > 0 -> x > 1", name="false")
    path = write("e.kyx", before.replace("\n", "\r\n"))
    printed = kyx("tactic", "e.kyx#e")
    assert printed.returncode == 0 and path.read_text() == before

    done = kyx("tactic", "e.kyx", "--write", "-j", "1")
    assert done.returncode == 1 and "false: no tactic: refuted" in done.stderr
    indented = "".join(f"  {line}\n" for line in printed.stdout.splitlines())
    block = f'\nTactic "Found by kyx-run"\n{indented}End.\n'
    assert path.read_text().replace(block, "") == before != path.read_text()
    assert path.read_bytes().count(b"\n") == path.read_bytes().count(b"\r\n")
    written = path.read_bytes()
    again = kyx("tactic", "e.kyx#e", "--write")
    assert "own tactic proves it" in again.stdout and path.read_bytes() == written


def test_what_is_found_is_kept_while_the_claim_stays():
    project(COUNTERS.replace("  invariant: x >= 0\n", "  invariant: auto\n"))
    first = results(*KEYMAERAX)
    assert [each["verdict"] for each in first] == ["proved", "refuted"]
    assert kyx("render", "--check").returncode == 0
    kept = {path: path.read_text() for path in Path("proofs").iterdir()}

    alone = results("proofs/up.kyx", "proofs/down.kyx#down: refutation", "--no-search", *KEYMAERAX)
    assert [(each["verdict"], each["tactic"]) for each in alone] == [("proved", None)] * 2
    again = results("--no-search", "--no-cache", *KEYMAERAX)
    for key in ("verdict", "tactic", "invariant", "counterexample"):
        assert [each[key] for each in again] == [each[key] for each in first]
    assert kept == {path: path.read_text() for path in kept}

    edit("proofs/up.kyx", "QE", "skip")  # it is checked, not believed
    assert kyx("render", "--check").returncode == 1
    assert results("up", *KEYMAERAX)[0]["cached"] is False
    assert kept == {path: path.read_text() for path in kept}
    assert json.loads(kept[Path("proofs/record.json")])["variants"]["up"]["invariant"]


@pytest.mark.parametrize("after_ode", ["", "last := f;"])
def test_an_ode_that_branches_share_is_solved_once_before_they_part(after_ode):
    body = "{?h + T <= m; f := 1; ++ f := 0;} t := 0; {h' = f, t' = 1 & t <= T} " + after_ode
    write("e.kyx", entry("T > 0 & h <= m -> [{" + body + "}*]h <= m"))
    (result,) = results("e.kyx", *KEYMAERAX)
    assert result["verdict"] == "proved"
    before_branches, _, in_branches = result["tactic"].rpartition("unfold")
    assert (before_branches.count("solve("), in_branches.count("solve(")) == (1, 0)
