"""What someone who has never used a theorem prover sees first: `make prove` and `--help`."""

import re
import subprocess

import pytest

from kyx_driver.cli.main import kyx_run
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.verdicts import Backend, Verdict
from kyx_driver.reporting.glossary import OF_AUDITS, OF_VERDICTS
from tests.support import COUNTER, COUNTERS, ROOT, kyx, project

JARGON = [
    *Verdict, *Backend, *FindingKind, "variant", "verdict", "back end", "built-in checker", "audit",
    "finding", "archives", "record", "invariant", "tactic", "lemma", "entry", "JAR", "Z3", "dL",
]  # fmt: skip


def commands_of_make_prove():
    recipe = (ROOT / "Makefile").read_text().split("\nprove:")[1].split("\n\n")[0]
    return [each.split() for each in re.findall(r"\$\(KYX\) ([-a-z ]+)", recipe)]


def test_make_prove_without_the_prover():
    project(COUNTERS, COUNTER.replace("{{ step }};", "{{ step }}; ++ ?false;"))
    runs = [kyx(*each) for each in commands_of_make_prove()]
    whole, results = "".join(e.stderr + e.stdout for e in runs), "".join(e.stdout for e in runs)
    assert len(re.findall("without KeYmaera X|not installed|did not run", whole)) == 1
    assert results.split()[:3] == ["variant", "expected", "verdict"]
    assert results.index("refuted") < results.index("dead-branch")
    prose = re.sub("`.*?`", "", whole)
    used = {term for term in JARGON if re.search(rf"(?<![\w./]){term}(?![\w.]\w)", prose)}
    assert used >= {"proved", "refuted", "builtin", "dead-branch"}
    assert used <= set(re.findall(r"(?m)^  (\S.*?)  +\S", results))


def test_every_verdict_back_end_and_finding_has_a_meaning():
    assert {*Verdict, *Backend, *FindingKind} <= {*OF_VERDICTS, *OF_AUDITS}


@pytest.mark.parametrize(
    ("proving", "auditing", "steps", "passes"),
    [(0, 0, 4, True), (1, 0, 3, False), (0, 1, 3, False), (2, 0, 2, False)],
)
def test_make_prove_fails_if_a_step_does(proving, auditing, steps, passes, tmp_path):
    """The stand-in for `kyx-run` only gives exit statuses."""
    script = f"echo step; case $1 in --*) exit {proving};; audit) exit {auditing};; esac"
    (tmp_path / "kyx").write_text(script)
    make = ["make", "-f", ROOT / "Makefile", "-o", ".venv/.product", "KYX=sh kyx", "prove"]
    done = subprocess.run(make, capture_output=True, text=True)
    assert (done.stdout.count("step"), done.returncode == 0) == (steps, passes)


def test_help_has_each_command_in_exactly_one_group():
    shown = kyx("--help").stdout
    assert shown.split("Examples:\n")[1].split()[:2] == ["kyx-run", "FILE.kyx"]
    sections = dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", shown))
    groups = [body for heading, body in sections.items() if not heading.startswith("Options")]
    listed = [line.split()[0] for body in groups for line in body.splitlines()]
    assert len(groups) > 3 and sorted(listed) == sorted(kyx_run.commands)
