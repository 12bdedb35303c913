import re
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support import edit, kyx, write


def test_the_starter_has_a_scenario_and_its_plot_shows_the_limit():
    kyx("init", ".")
    assert kyx("simulate", "tank", "--plot", "run.svg").returncode == 0
    assert "limit capacity" in Path("run.svg").read_text()


@pytest.mark.parametrize("name", ["model3", "sensor-error", "euler-steps", "rss-response-time"])
def test_the_offered_scenario_runs(case_study, name):
    offer = kyx("simulate", name)
    assert offer.returncode == 2
    write(f"models/scenarios/{name}.yaml", offer.stderr[offer.stderr.index("version:") :])
    done = kyx("simulate", name, "--plot", "run.svg")
    assert done.returncode == 0 and "No violation" in done.stdout
    assert "limit " in Path("run.svg").read_text()


def test_a_violation_is_shown_with_values_that_break_it():
    kyx("init", ".")
    said = kyx("simulate", "tank-short-sighted").stdout
    capacity, level = map(Fraction, re.search(r"capacity = (\S+), level = (\S+)", said).groups())
    assert level > capacity


def test_paths_from_above(case_study):
    assert kyx("figures", "steering", "merge", "--format", "svg").returncode == 0
    steering, merge = (Path(f"build/figures/{e}.svg").read_text() for e in ("steering", "merge"))
    assert "forbidden" in steering and "guarantee broken" in steering
    assert "follower" in merge and "at time 3" in merge and "guarantee broken" not in merge
    edit("models/manifest.yaml", "3.5*lane", "3.5*lame")
    done = kyx("figures", "merge")
    assert done.returncode == 2 and re.search(r"manifest.yaml:\d+: .*`lame`", done.stderr)
