import json
import shutil
from pathlib import Path

import pytest

from tests.support import edit, kyx

RECORD = Path("proofs/record.json")


def stale():
    return [line.split(":")[0] for line in kyx("render", "--check").stdout.splitlines()[:-1]]


@pytest.fixture
def version_1():
    shutil.copytree(Path(__file__).parent / "record_v1", ".", dirs_exist_ok=True)


def test_a_version_1_row_is_current_where_it_can_mean_one_claim_only(version_1):
    assert stale() == ["own-invariant", "one-of-two"]


@pytest.mark.prover
def test_a_row_names_its_claim(version_1):
    before = json.loads(RECORD.read_text())["variants"]
    assert kyx("own-invariant", "one-of-two").returncode == 0
    after = json.loads(RECORD.read_text())
    assert (after["version"], after["variants"]["user"], stale()) == (2, before["user"], [])
    claim = {"entry": "count", "lemmas": {}, "invariant": "x >= 0"}
    assert after["variants"]["own-invariant"]["claim"] == claim
    edit("models/manifest.yaml", "count, invariant: x >= 0", "count")
    edit("models/manifest.yaml", "entry: two", "entry: one")
    assert stale() == ["own-invariant", "one-of-two"]
