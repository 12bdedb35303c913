"""What a person reads: short, whole words, and each thing once."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from xml.etree import ElementTree

import pytest

from tests.support import (
    COUNTER,
    COUNTERS,
    HARD,
    KYX,
    edit,
    entry,
    fault,
    kyx,
    project,
    start,
    write,
)


def on_a_terminal(*args):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    env = os.environ | {"NO_COLOR": "1"}
    with subprocess.Popen([*KYX, *args], stdout=theirs, stderr=subprocess.DEVNULL, env=env):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # which is how a terminal ends
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return shown.decode()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")
def test_eighty_columns_break_no_word():
    names = [f"speed{n}" for n in range(14)]
    claim = f"{' & '.join(f'{e} = 1' for e in names)} -> {' + '.join(names)} < 0"
    write("e.kyx", entry(claim, name="a name that is rather long indeed"))
    shown, piped = on_a_terminal("e.kyx"), kyx("e.kyx").stdout
    assert max(map(len, shown.splitlines())) <= 80 < max(map(len, piped.splitlines()))
    assert {word for word in piped.split() if "speed" in word} <= set(shown.split())
    assert "Checked by the built-in checker." in shown


def test_an_expected_run_is_shown_when_it_is_asked_for():
    project()
    assert "broken" in kyx("down").stdout
    assert "broken" not in kyx().stdout and "name it" in kyx().stdout
    edit("models/manifest.yaml", "expect: refuted", "expect: proved")
    assert "broken" in kyx().stdout


@pytest.mark.parametrize(
    "command",
    [
        "prove",
        "audit",
        "mutate",
        "report",
        "render",
        pytest.param("tactic", marks=pytest.mark.prover),
    ],
)
def test_an_error_is_printed_once(command):
    project(template=COUNTER.replace("x = 0", "x == 0"))
    done = kyx(command)
    assert (done.returncode, (done.stdout + done.stderr).count("single `=`")) == (2, 1)
    assert "1 more variant fails too" in done.stderr


def test_a_brief_audit_shows_only_what_needs_attention():
    project(template=COUNTER.replace("{{ step }};", "{{ step }}; ++ ?x > 10^9;"))
    done = kyx("audit", "--brief", "up", fault("audit/inline-tank.kyx"))
    assert "FINDING: exploits-environment" in done.stdout
    assert "Partly audited: up." in done.stdout and "\nup" not in f"\n{done.stdout}"


def test_a_mistyped_command():
    assert kyx("comparison").returncode == 0  # a variant of the bundled case study
    project()
    assert "did you mean `audit`?" in kyx("audti", "--strict").stderr
    project(COUNTERS + "  audits: {extends: up}\n")
    assert kyx("audits").returncode == 0


def test_an_interrupted_run_says_how_far_it_got():
    write("hard.kyx", entry(HARD))
    project(COUNTERS + "  hard: {archive: hard.kyx, timeout: 600}\n")
    driver = start("--jobs", 2)
    assert any("[2/3]" in line for line in driver.stderr)
    driver.send_signal(signal.SIGINT)
    assert "2 of 3 checked" in driver.communicate()[0]


def test_each_round_of_a_watch_ends_with_the_whole_project():
    project(COUNTERS.replace("{step: 1}", "{step: -2}").replace("refuted", "proved"))
    driver = start("--watch")
    try:
        assert any(line.startswith("Watching") for line in driver.stderr)
        edit("models/manifest.yaml", "{step: -2}", "{step: 1}")
        assert any(line.startswith("Watching") for line in driver.stderr)
    finally:
        driver.send_signal(signal.SIGINT)
    last = driver.communicate()[0].splitlines()[-2:]
    assert last[0].startswith("In all, 1 of 2") and last[1] == "  down: refuted, expected proved"


def test_going_on_without_the_prover_is_no_error():
    done = kyx("install", "--optional")
    assert done.returncode == 0 and done.stderr.startswith("Going on without KeYmaera X")


def test_junit_suites_have_a_time():
    project()
    kyx("--junit", "out.xml")
    suite = ElementTree.parse("out.xml").find("testsuite")
    cases = sum(float(each.get("time")) for each in suite.iter("testcase"))
    assert float(suite.get("time")) == pytest.approx(cases)
