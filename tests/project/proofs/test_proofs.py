import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from kyx_driver.project.proofs.record import Record
from tests.support import COUNTERS, edit, entry, kyx, project, results, write

RECORD = Path("proofs/record.json")


def test_the_committed_proofs_are_current_and_reproducible(case_study):
    committed = {path: path.read_bytes() for path in Path("proofs").glob("*.kyx")}
    assert kyx("render", "--check").returncode == 0
    for path, content in committed.items():
        if b"Kept by kyx-run" not in content:  # only a proof brings that back
            path.unlink()
    assert kyx("render").returncode == 0
    assert {path: path.read_bytes() for path in Path("proofs").glob("*.kyx")} == committed


@pytest.mark.parametrize(
    ("path", "old", "new", "complaint"),
    [
        ("proofs/model3.kyx", "v >= 0", "v > 0", "model3: proofs/model3.kyx is out of date"),
        ("templates/macros/plant.j2", "tau <= T", "tau < T", "out of date"),
        (RECORD, '"model3"', '"gone"', "model3: the record has no row"),
        (RECORD, '"refuted"', '"unproved"', "says unproved, but refuted is expected"),
        (
            "models/manifest.yaml",
            "  comparison:",
            "  other:",
            "comparison.kyx belongs to no variant",
        ),
    ],
)
def test_check_fails_and_writes_nothing(case_study, path, old, new, complaint):
    edit(path, old, new)
    before = {path: path.read_bytes() for path in Path("proofs").iterdir()}
    done = kyx("render", "--check")
    assert done.returncode == 1
    assert complaint in done.stdout
    assert {path: path.read_bytes() for path in Path("proofs").iterdir()} == before


def test_neither_rendering_nor_the_built_in_checker_vouches(case_study):
    before = RECORD.read_bytes()
    edit("templates/macros/plant.j2", "tau <= T", "tau < T")
    assert kyx("render").returncode == kyx("model3").returncode == 0
    assert RECORD.read_bytes() == before
    assert "model3: the record is of an earlier archive" in kyx("render", "--check").stdout


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 9, "variants": {}}'])
def test_a_record_that_cannot_be_read_is_left_alone(case_study, text):
    write(RECORD, text)
    done = kyx("render", "--check")
    assert (done.returncode, RECORD.read_text()) == (2, text)
    assert "proofs/record.json" in done.stderr


def test_hand_written_files_in_proofs_are_never_lost():
    project(COUNTERS + "  own: {archive: proofs/own.kyx}\n")
    for name in ("own", "up", "unrelated"):
        write(f"proofs/{name}.kyx", entry("true"))
    assert kyx("render").returncode == 0
    for name in ("own.kyx", "up.kyx.bak1", "unrelated.kyx"):
        assert Path("proofs", name).read_text() == entry("true")


def test_writers_at_once_keep_each_others_rows(tmp_path):
    def update(name):
        Record(tmp_path).update({name: {"note": name}})

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(update, map(str, range(40))))
    assert len(Record(tmp_path).read()) == 40


@pytest.mark.prover
def test_only_real_runs_write_the_record():
    project()
    assert kyx("up").returncode == 0
    first = json.loads(RECORD.read_text())
    assert (first["version"], list(first["variants"])) == (2, ["up"])
    assert set(first["variants"]["up"]) == {
        *("archive_sha256", "claim", "verdict", "keymaerax", "jar_sha256", "solver", "tactic")
    }
    assert kyx("down").returncode == kyx("render", "--check").returncode == 0
    whole, stamp = RECORD.read_bytes(), RECORD.stat().st_mtime_ns
    assert kyx("--no-cache").returncode == 0
    assert RECORD.stat().st_mtime_ns == stamp
    assert [each["cached"] for each in results()] == [True, True]
    RECORD.unlink()
    assert [each["cached"] for each in results()] == [False, False]
    assert RECORD.read_bytes() == whole
