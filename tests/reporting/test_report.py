import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from kyx_driver.reporting.escaping import csv_cell
from tests.support import COUNTERS, edit, entry, kyx, project, write

NASTY = "=1+1 <script>alert(1)</script> $x$ [bold] | *a* \x1b[31m"
SHOWN = NASTY.replace("\x1b", r"\x1b")
QUOTED = json.dumps(NASTY)
REQUIREMENTS = """  idle: {archive: idle.kyx}
requirements:
  R1: {text: shown, variants: [up]}
  R2: {text: false claim, variants: [up, down]}
  R3: {text: given, assumptions: [{variant: up, formula: x = 0}]}
  R4: {text: not given, assumptions: [{variant: up, formula: x = 1}]}
  R5: {text: untied}
  R6: {text: worthless proof, variants: [idle]}
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), set(), ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name.endswith(("href", "src"))}

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text():
    units = f"quantities: {{x: {{name: {QUOTED}, unit: {QUOTED}}}}}\n"
    needs = f"requirements: {{{QUOTED}: {{text: {QUOTED}}}}}\n"
    project(f"{COUNTERS}    title: {QUOTED}\ntitle: {QUOTED}\n{units}{needs}")
    write("models/scenarios/up.yaml", f"title: {QUOTED}\nstart: {{x: 0}}\ncycles: 2\n")
    write("e.kyx", entry("x > 0", name=NASTY))

    for done in kyx("list"), kyx("e.kyx", "--junit", "j.xml"), kyx("audit", "e.kyx"):
        assert SHOWN in done.stdout
        assert "\x1b" not in done.stdout + done.stderr
    assert ElementTree.parse("j.xml").find("*/testcase").get("name") == SHOWN

    assert kyx("simulate", "up", "--plot", "p.svg").returncode == 0
    assert SHOWN in ElementTree.parse("p.svg").getroot().itertext()

    assert kyx("report", "--summary", "s.md").returncode == 0
    page = Page("build/report.html")
    assert "script" not in page.tags
    assert page.text.count(SHOWN) >= 6
    assert not re.search(r"<script|\$x|\[bold|\*a|\x1b", Path("s.md").read_text())
    assert csv_cell("=1+1") == "'=1+1"


def test_requirements_follow_the_results():
    write("idle.kyx", entry("x > 0 & x < 0 -> [{x := 1;}*]false"))
    project(COUNTERS + REQUIREMENTS)
    assert kyx("report", "--summary", "s.md").returncode == 1
    statuses = re.findall(r"\| R\d \| ([\w ]+) \|", Path("s.md").read_text())
    assert statuses == ["proved", "not covered", "assumed", *["not covered"] * 3]


def test_the_page_is_self_contained_and_marks_what_is_weak(case_study):
    edit("models/manifest.yaml", "T: 2, x: 0", "T: 3, x: 0")
    targets = ("model1", "model3", "wrong-msd", "late-braking")
    assert kyx("model1").returncode == kyx("report", *targets, "--summary", "s.md").returncode == 0
    notes = dict(re.findall(r"\| (\S+) \|.*\| (.*) \|", Path("s.md").read_text()))
    assert notes["model1"] == "cached" and notes["wrong-msd"] == "stale"
    assert Path("s.md").read_text().count("built-in only") == 1
    html = Path("build/report.html").read_text()
    assert html.count('class="tag built-in-only"') == 1
    assert 'class="tag expected">refuted' in html and 'class="tag refuted"' not in html
    assert "exploits-environment" in notes["late-braking"]
    page = Page("build/report.html")
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert "svg" in page.tags
    for part in (
        "KeYmaera X did not run",
        "model3 accepts whenever model1 does, and in more states",
        "operating domainv ≥ 0; tau ≤ T",
        "xc = 5/16",
        'ArchiveEntry "model3"',
    ):
        assert part in page.text


@pytest.mark.parametrize(
    ("figure", "labels"),
    [
        ("regions", ["position x (m)", "speed v (m/s)", "admissible", "inadmissible", "forbidden"]),
        ("model1-run", ["time (s)", "request (m/s²)", "nominal request an"]),
        ("wrong-msd-run", ["guarantee broken", "sampling instant"]),
        ("intervention", ["intervention distance (m)", "model1", "model3", "model5"]),
    ],
)
def test_figures(case_study, figure, labels):
    assert kyx("figures", figure, "--format", "svg").returncode == 0
    assert set(labels) <= set(ElementTree.parse(f"build/figures/{figure}.svg").getroot().itertext())
