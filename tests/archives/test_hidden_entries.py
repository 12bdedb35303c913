"""No entry vanishes in silence."""

import json

import pytest

from kyx_driver.dl.errors import ArchiveError
from tests.support import BACKENDS, COUNTER, archive, entry, fault, kyx, project, results, write

LIVE = entry("true", name="live")
GONE = entry("false", name="gone")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("comment", ":3:1: this comment is left open, and hides the entry `false one` on line 4"),
        ("quotes", ":3:27: this quotation is left open, and hides the entry `false one` on line 6"),
    ],
)
def test_a_swallowed_entry_is_an_error(name, cause, backend):
    (found,) = results(fault(f"trust/swallowed-by-{name}.kyx"), "--backend", backend)
    assert (found["verdict"], cause in found["detail"]) == ("error", True)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{LIVE}/* open\n{GONE}/** next */{LIVE}", 5),
        (f'{LIVE}/* open\nLemma tag : "gone".\n// why\nProblem false End. End. /**/', 5),
        (entry("true /* open") + entry("false /* why */", name="gone"), 3),
        (entry("true", tactic="cut({`x>0)") + entry("false", "", "cut({`x>0`})", "gone"), 4),
        (entry("true", tactic='cut("x)') + entry("false", "", 'cut(x")', "gone", "Theorem"), 4),
        (entry("true", 'Description "open.') + entry("false", 'Description x".', name="gone"), 2),
        (entry("true", tactic='print("a\\")') + GONE, 4),
    ],
)
def test_a_mark_that_is_left_open(text, line):
    with pytest.raises(ArchiveError, match="left open, and hides the entry `gone`") as caught:
        archive(text)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{LIVE}/*\n{GONE}*/", 6),
        (f"/* old /* {GONE} */{LIVE}", 1),
        (LIVE + "".join(f"// {each}\n" for each in GONE.splitlines()), 5),
        (LIVE + '/**\n * Theorem "gone"\n * Problem false End.\n * End.\n */', 6),
        (LIVE + '/* Lemma "gone" Description "m/*.kyx". Problem false End. End. */', 5),
        (LIVE + '// Lemma "gone"\n', 5),
        (entry("true", 'Description "ArchiveEntry \\"gone\\" Problem false End. End.".'), 2),
        (entry("true", tactic='print({`Theorem "gone" Problem false`})'), 4),
    ],
)
def test_an_entry_that_is_hidden_on_purpose(text, line):
    opened = archive(text)
    assert len(opened.entries) == 1
    assert [(each.name, each.line) for each in opened.hidden] == [("gone", line)]


@pytest.mark.parametrize(
    "text",
    [
        f'/* This follows from Lemma "a" in the paper. */{LIVE}',
        entry("true", 'Description "Main Theorem". Title "Problem 1".', name="Lemma"),
        entry("true", tactic='print("End. Theorem"); useLemma("Lemma 1")'),
    ],
)
def test_prose_is_no_entry(text):
    assert archive(text).hidden == ()


@pytest.mark.parametrize(
    ("targets", "file"),
    [
        (["m/a.kyx"], "m/a.kyx"),
        (["m/a.kyx#live"], "m/a.kyx"),
        (["m"], "m/a.kyx"),
        (["kept", "again"], "m/a.kyx"),
        (["made"], "proofs/made.kyx"),
    ],
)
def test_it_is_listed_once_wherever_files_are_read(targets, file):
    write("m/a.kyx", f"{LIVE}/* {GONE} */")
    variants = """variants:
      kept: {archive: m/a.kyx}
      again: {archive: m/a.kyx}
      made: {template: counter.kyx.j2, invariant: x >= 0, vars: {step: 1}}
    """
    project(variants, f"{COUNTER}/* {GONE} */")
    done = kyx(*targets, "--backend", "builtin", "--json", "out.json")
    assert (done.returncode, f"Passed over {file}:" in done.stdout) == (0, True)
    with open("out.json") as out:
        listed = json.load(out)["passed_over"]
    assert [(each["file"], each["name"]) for each in listed] == [(file, "gone")]


def test_a_template_cannot_swallow_an_entry():
    project(template=f"{COUNTER}/* open\n{GONE}/* last */")
    done = kyx("up", "--backend", "builtin")
    assert (done.returncode, "this comment is left open" in done.stdout + done.stderr) == (2, True)
