"""Runs each `console` block of the docs, and compares the output with the lines that it shows."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, kyx, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```|```console\n(.*?)```", re.DOTALL)


def _module(name, args):
    return subprocess.run([sys.executable, "-m", name, *args], capture_output=True, text=True)


def normal(text):
    text = re.sub(r"(passed) in [\d.]+s.*", r"\1", text)
    return re.sub(r"\d+\.\d s", "T", re.sub(r" +", " ", text)).strip()


def is_excerpt(shown, printed):
    """Says whether each shown line is a whole line of the output, and in the same order."""
    rest = map(normal, printed.splitlines())
    return all(normal(line) in rest for line in shown if line.strip() not in ("", "..."))


def with_commands(page):
    """The README shows KeYmaera X's own output."""
    marks = [pytest.mark.prover] if page.parent == ROOT else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [with_commands(p) for p in PAGES if "```console" in p.read_text()])
def test_documented_commands(page, request):
    if page.stem != "tutorial":
        request.getfixturevalue("case_study")
    for path, content, session in BLOCK.findall(page.read_text()):
        if path:
            write(path, content)
        for command, *shown in map(str.splitlines, re.split(r"(?m)^\$ ", session)[1:]):
            command, _, status = command.partition("  # exit ")
            program, *args = shlex.split(command)
            done = kyx(*args) if program == "kyx-run" else _module(program, args)
            assert done.returncode == int(status or 0), done.stdout + done.stderr
            assert is_excerpt(shown, done.stdout), f"{command} printed:\n{done.stdout}"


@pytest.mark.parametrize(
    ("shown", "fits"),
    [
        ("a b|c|d", True),
        ("a b|...|d", True),
        ("d|c", False),
        ("c|c", False),
        ("a|c|d", False),
    ],
)
def test_shown_lines_must_be_whole_and_in_order(shown, fits):
    assert is_excerpt(shown.split("|"), "a  b\nc\n\nd\n") == fits


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+\.(?:md|png))", page.read_text())
    assert [link for link in links if not (page.parent / link).is_file()] == []
