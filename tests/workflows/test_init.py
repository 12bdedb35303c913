from pathlib import Path

import pytest

from kyx_driver.workflows import init
from tests.support import entry, kyx, verdicts, write


@pytest.mark.parametrize("backend", ["builtin", pytest.param("both", marks=pytest.mark.prover)])
def test_a_new_project_checks_at_once(backend):
    assert kyx("init", "mon dépôt").returncode == 0
    found = verdicts("--manifest", "mon dépôt/models/manifest.yaml", "--backend", backend)
    assert found == {"tank": "proved", "tank-short-sighted": "refuted"}
    assert kyx("audit", cwd="mon dépôt/templates").returncode == 0
    assert Path("mon dépôt/.github/workflows/proofs.yml").is_file()


def test_it_says_when_the_workflow_still_needs_its_source(monkeypatch):
    workflow = Path(".github/workflows/proofs.yml")
    monkeypatch.setattr(init, "_own_source", lambda: "")
    place, _, message = kyx("init", ".").stderr.partition(": ")
    path, line = place.split(":")
    assert "set SOURCE" in message and Path(path) == workflow
    assert workflow.read_text().splitlines()[int(line) - 1].strip() == 'SOURCE: ""'
    write("own" / workflow, "mine")
    assert "SOURCE" not in kyx("init", "own").stderr
    monkeypatch.setattr(init, "_own_source", lambda: "git+https://example.invalid/kyx@1")
    assert "SOURCE" not in kyx("init", "known").stderr
    assert 'SOURCE: "git+https://example.invalid/kyx@1"' in ("known" / workflow).read_text()


def test_nothing_is_overwritten():
    mine = write("templates/tank.kyx.j2", "mine")
    assert kyx("init", ".").returncode == 0
    manifest = write("models/manifest.yaml", "mine too")
    assert kyx("init", ".").returncode == 2
    assert (mine.read_text(), manifest.read_text()) == ("mine", "mine too")


def test_existing_archives_are_adopted():
    write("old/Crème brûlée.kyx", entry("true").encode("utf-16"))
    write("old/deep/creme brulee.kyx", entry("x > 0"))
    write("old/many.kyx", entry("true", name="null") + entry("true", name="[a]: b"))
    write("old/broken.kyx", "Problem")
    assert kyx("init", "new", "--from", "old").returncode == 0
    assert verdicts("--manifest", "new") == {
        "creme-brulee": "proved",
        "broken": "error",
        "creme-brulee-2": "refuted",
        "null": "proved",
        "a-b": "proved",
    }
