"""The case study's shields still take the same inputs, and decide as those of the release did."""

import json
import re
from pathlib import Path

import pytest

from benchmarks.shields.running import in_python
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.design import designs_of
from tests.support import ROOT, job

RELEASED = json.loads(Path(__file__).with_name("935ac82-shields.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_shield_of_the_case_study(name):
    released, claim = RELEASED[name], job((ROOT / "proofs" / f"{name}.kyx").read_text())
    design = designs_of(claim, RoleNames(), cpu_seconds=2)[0]  # its quick tries may stay open
    header = sources(design.program, "m", {}, [], "")["h"]
    fields = re.findall(r"double (\w+);", re.search(r"\{[^{]*\} m_inputs;", header)[0])
    assert design.program.inputs == fields == released["inputs"]
    assert design.claim_sha256 == released["sha256"]
    decide = in_python(design.program)
    for values, *decision in released["decisions"]:
        assert list(decide(dict(zip(fields, values, strict=True)))) == decision
