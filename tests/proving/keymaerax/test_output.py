"""recorded/ holds what KeYmaera X 5.1.2 printed for an entry named `e`, minus deep stack frames."""

from pathlib import Path

import pytest

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.proving.keymaerax.failures import tactic_failure
from kyx_driver.proving.keymaerax.output import read_launch, read_status

STAGED = Excerpt.of(f"{' ' * 40}\n" * 5, "e.kyx")


def read(case, name="e", exit_code=None, wrote_proof=True, change=lambda text: text):
    status, output = (Path(__file__).parent / "recorded" / f"{case}.txt").read_text().split("\n", 1)
    code = int(status.removeprefix("exit ")) if exit_code is None else exit_code
    return read_launch(STAGED, name, change(output), code, wrote_proof)


@pytest.mark.parametrize(
    ("case", "verdict", "useful_part"),
    [
        ("proved", "proved", ""),
        ("proved-core-jar", "proved", ""),
        ("unfinished", "unproved", "goals open"),
        ("false", "unproved", "Z3 could not close: (x>0->x>1)"),
        ("wrong-step", "unproved", "the tactic failed in: andR(1)"),
        ("timeout", "timeout", "budget"),
        ("skipped", "error", "SKIPPED"),
        ("exercise", "error", "no verdict"),
        ("missing-file", "error", "no verdict"),
        ("core-jar-with-launch", "error", "no verdict"),
        ("parse-error", "error", "Error parsing"),
        ("done-then-crash", "error", "head of empty list"),
        ("duplicate-names", "error", "not the claim's one"),
        ("z3-killed", "error", "Error executing Z3"),
    ],
)
def test_recorded_output(case, verdict, useful_part):
    outcome = read(case)
    assert outcome.verdict == verdict
    assert useful_part in outcome.detail


def test_a_parse_error_has_its_position():
    assert str(read("parse-error").place) == "e.kyx:3:14"


def test_the_banner_is_not_taken_for_the_failure():
    assert "1/x*y" not in read("false").detail + read("wrong-step").detail


def test_proved_needs_its_own_line_a_clean_exit_and_a_proof_file():
    assert read("proved", name="other").verdict == "error"
    assert read("proved", exit_code=137).verdict == "error"
    assert read("proved", wrote_proof=False).verdict == "error"


def test_a_printed_result_line_proves_nothing():
    assert "PROVED e: tactic=" in (Path(__file__).parent / "recorded/forged.txt").read_text()
    assert read("forged").verdict == "unproved"


def test_another_entry_s_result_line_is_an_error():
    other = "\nPROVED other: tactic=t,tacticsize=1\n"
    assert read("proved", change=lambda text: text + other).verdict == "error"


@pytest.mark.parametrize(
    "said",
    [
        "QE requires Mathematica, but got None",
        "Failed to switch to Mathematica: unable to initialize the connection",
        "cause: no SOSSolveTool configured",
        "sAI needs an algebra tool (and Mathematica)",
    ],
)
@pytest.mark.parametrize("status", ["FAILED", "UNFINISHED"])
def test_a_missing_tool_is_never_unproved(status, said):
    assert read_status(status, said).verdict == "error"


def test_windows_line_ends():
    assert read("false", change=lambda text: text.replace("\n", "\r\n")) == read("false")


@pytest.mark.parametrize(
    ("said", "words"),
    [
        ("java.util.NoSuchElementException: None.get", "a step broke down"),
        ("Unable to execute tactic 'dI', cause: requirement failed", "a step broke down"),
        ("head of empty list\nCaused by: java.util.NoSuchElementException", "a step broke down"),
        ("CoSets are infinite so have no finite Set representation", "a step cannot see into"),
        ("java.lang.OutOfMemoryError: Java heap space", "a tool broke: Java ran out of memory"),
        ("java.lang.StackOverflowError", "a tool broke: Java ran out of stack"),
    ],
)
def test_java_is_never_the_only_explanation(said, words):
    assert read_status("FAILED", said).detail.startswith(words)


def test_a_question_that_z3_did_not_finish_is_no_breakdown():
    said = "Z3 timeout of 2s exceeded\nCaused by: java.util.concurrent.TimeoutException"
    assert tactic_failure(said) == "Z3 gave no answer within 2 s"
