"""What scripts rely on: exit statuses, streams, JSON, JUnit and the Python API."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

import kyx_driver
from tests.support import COUNTERS, HARD, ROOT, edit, entry, kyx, project, verdicts, write


@pytest.mark.parametrize(
    ("args", "status"),
    [
        ([], 0),
        (["u*", "--tag", "good"], 0),
        (["--shard", "9/9", "--jobs", "1"], 0),
        (["two.kyx#a#1"], 0),
        (["--manifest", "models/manifest.yaml", "list"], 0),
        (["two.kyx"], 1),
        (["two.kyx#c"], 2),
        (["missing.kyx"], 2),
        (["upp"], 2),
        (["--shard", "0/2"], 2),
        (["--timeout", "nan"], 2),
        (["--jobs", "0"], 2),
        (["--manifest", "nowhere.yaml"], 2),
        (["--json", "two.kyx/out.json"], 2),
        (["compare", "up"], 2),
        (["--backend", "both"], 3),
        (["install"], 3),
    ],
)
def test_exit_status(args, status):
    project()
    write("two.kyx", entry("true", name="a#1") + entry("false", name="b"))
    assert kyx(*args).returncode == status


def test_only_a_failed_proof_meets_an_expected_failure():
    problems = {
        "false": "x > 0",
        "weak": "x/x = 1",
        "slow": HARD,
        "odd": "[{x := x + 1;}*]x > 0 -> x > 0",
        "typo": "x >",
    }
    write("e.kyx", "".join(entry(problem, name=name) for name, problem in problems.items()))
    keys = "archive: e.kyx, expect: unproved"
    project(COUNTERS + "".join(f"  {name}: {{entry: {name}, {keys}}}\n" for name in problems))
    edit("models/manifest.yaml", "entry: slow,", "entry: slow, timeout: 1,")
    kyx(*problems, "--json", "out.json", "--junit", "out.xml")
    found = json.loads(Path("out.json").read_text())["results"]
    assert [(each["verdict"], each["ok"]) for each in found] == [
        ("refuted", True),
        ("unproved", True),
        ("timeout", False),
        ("unsupported", False),
        ("error", False),
    ]
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "0", "3"]


def test_json_and_streams():
    project()
    done = kyx("down", "--json", "-")
    document = json.loads(done.stdout)
    (result,) = document["results"]
    fixed = {"name": "down", "expected": "refuted", "verdict": "refuted", "ok": True}
    assert document["version"] == 1
    assert result.items() >= {**fixed, "backend": "builtin", "cached": False}.items()
    assert isinstance(result["seconds"], float)
    assert result["counterexample"]["start"] == {"x": "0"}
    assert "built-in checker" in done.stderr
    assert "KeYmaera X did not run" in kyx().stdout


def test_help_version_and_completion():
    project()
    assert "Examples:" in kyx("--help").stdout
    assert "--backend" in kyx("--help").stdout
    assert kyx("--version").stdout.startswith("kyx-run, version ")

    def completions(words):
        asked = {"COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        env = os.environ | asked | {"_KYX_RUN_COMPLETE": "bash_complete"}
        return {line.partition(",")[2] for line in kyx(env=env).stdout.split()}

    assert completions("kyx-run do") == {"doctor", "down"}
    assert completions("kyx-run up --back") == completions("kyx-run --back") == {"--backend"}
    assert completions("kyx-run audit u") == {"up"}


def test_python_api():
    project(root="elsewhere")
    loaded = kyx_driver.load_project("elsewhere")
    assert loaded.variants == ("up", "down")
    up, down = loaded.check(backend="builtin")
    assert (up.ok, up.verdict, up.backend) == (True, kyx_driver.Verdict.PROVED, "builtin")
    assert down.counterexample.broken == "x >= 0"
    edit("elsewhere/models/manifest.yaml", "{step: 1}", "{step: -1}")
    assert [each.ok for each in loaded.check("up")] == [False]
    with pytest.raises(kyx_driver.ProverUnavailableError):
        loaded.check(backend="keymaerax")
    with pytest.raises(kyx_driver.KyxError):
        loaded.check("upp")


def test_the_wheel_brings_the_case_study_and_is_not_written_to(tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(Path("dist").iterdir())).extractall("site-packages")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site-packages"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    edit("site-packages/kyx_driver/case_study/models/manifest.yaml", "  comparison:", "  bundled:")
    before = sorted(Path().rglob("*"))
    assert verdicts("model3", "bundled") == {"model3": "proved", "bundled": "proved"}
    assert sorted(Path().rglob("*")) == before
    assert kyx("report", "wrong-msd").returncode == kyx("init", "new").returncode == 0
