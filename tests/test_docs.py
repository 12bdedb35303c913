"""Runs each `console` block of the docs, and compares the output with the lines that it shows."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, kyx, results, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```|```console\n(.*?)```", re.DOTALL)


def _python(program, args):
    module = [] if program == "python" else ["-m", program]
    return subprocess.run([sys.executable, *module, *args], capture_output=True, text=True)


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
            done = kyx(*args) if program == "kyx-run" else _python(program, args)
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


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(
        r'(?:\]\(|src=")([\w./-]+\.(?:md|png)|(?=#))(?:#([\w-]+))?', page.read_text()
    )
    for path, anchor in links:
        target = page.parent / (path or page.name)
        assert target.is_file(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text().partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_primers_invariants_prove_its_models():
    page = (ROOT / "docs/primer.md").read_text()
    models = {path: text for path, text, _ in BLOCK.findall(page)}
    rows = re.findall(r"(?m)^\| `(\w+\.kyx)` \| `(.*?)` \|", page)
    for path, invariant in rows:
        annotation = "}* @invariant(" + invariant.replace(r"\|", "|") + ")"
        write(path, models[path].replace("}*", annotation))
    found = results(*(path for path, _ in rows))
    assert [(each["verdict"], each["invariant"]) for each in found] == [("proved", None)] * 3


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= 18_800


def test_the_messages_to_look_up_are_those_of_the_product():
    page = (ROOT / "docs/did-not-prove.md").read_text()
    places = re.findall(r"(?m)^#+ .*|^\| `.*?` \|", page)
    quoted = [each for place in places for each in re.findall("`(.*?)`", place)]
    source = "".join(path.read_text() for path in (ROOT / "kyx_driver").rglob("*.py"))
    parts = [part.strip() for each in quoted for part in each.split("...")]
    assert len(quoted) > 20 and [part for part in parts if part not in source] == []
