"""What users have from a release still works: its files, its flags, its JSON keys and its API."""

import json
import tarfile
from pathlib import Path

import pytest

from kyx_driver.control.simulation.scenario import load_scenario
from kyx_driver.proving.jobs import SavedSearch
from tests.released.interface import interface
from tests.support import kyx, rendered

HERE = Path(__file__).parent
# The numbers of variants, of saved searches and of scenarios.
RELEASES = {"cf07219": (19, 0, 2), "935ac82": (29, 13, 5)}


@pytest.fixture(params=RELEASES)
def release(request):
    with tarfile.open(HERE / f"{request.param}.tar.xz") as stored:
        stored.extractall()
    return request.param


def stored_files():
    return {path.name: path.read_bytes() for path in Path("proofs").iterdir()}


def test_its_archives_and_their_hashes_are_current(release):
    before, (variants, _, _) = stored_files(), RELEASES[release]
    assert len(json.loads(before["record.json"])["variants"]) == variants
    assert kyx("render", "--check").stdout == f"{variants} archives and their record are current.\n"
    assert kyx("render").returncode == 0
    assert stored_files() == before


def test_its_saved_searches_and_scenarios_open(release):
    saved = [each for each in rendered().values() if each.job.saved != SavedSearch()]
    scenarios = [load_scenario(path) for path in Path("models/scenarios").iterdir()]
    assert (len(saved), len(scenarios)) == RELEASES[release][1:]
    assert "No violation" in kyx("simulate", "model1").stdout


def test_its_flags_json_keys_and_api_names_are_all_still_there(release):
    promised = set((HERE / f"{release}.txt").read_text().splitlines())
    assert {name.split()[0] for name in promised} == {"api", "flag", "json"}
    assert sorted(promised - interface(kyx)) == []
