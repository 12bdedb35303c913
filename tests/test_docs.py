"""Runs each `console` block of the docs, and looks for the lines that it shows."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support import KYX, ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = {"kyx-run": KYX, "pytest": [sys.executable, "-m", "pytest"]}
BLOCK = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```|```console\n(.*?)```", re.DOTALL)


def normal(text):
    return re.sub(r"\d+\.\d s", "T", re.sub(r" +", " ", text)).strip()


def with_commands(page):
    """The README shows KeYmaera X's own output."""
    return pytest.param(page, id=page.name, marks=[pytest.mark.prover] * (page.parent == ROOT))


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
            done = subprocess.run([*PROGRAMS[program], *args], capture_output=True, text=True)
            assert done.returncode == int(status or 0), done.stdout + done.stderr
            for line in set(shown) - {"..."}:
                assert normal(line) in normal(done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+\.(?:md|png))", page.read_text())
    assert [link for link in links if not (page.parent / link).is_file()] == []
