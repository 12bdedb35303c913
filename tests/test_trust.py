"""No pass for anything but the claim named. The inputs are in inputs/trust/."""

import json
import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from kyx_driver.base.worker import WorkerGroup
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.keymaerax.home import warm_home
from kyx_driver.proving.keymaerax.prover import KeymaeraxProver
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain
from tests.support import BACKENDS, ROOT, edit, entry, fault, job, kyx, results, verdicts, write

on_both = pytest.mark.parametrize("backend", BACKENDS)
SYSTEM_PYTHON = "/usr/bin/python3"


@on_both
def test_the_files(backend):
    names = ["line-comment", "hidden-entry", "hidden-variable", "parameter-after-program"]
    files = [fault(f"trust/{name}.kyx") for name in (*names, "use-mathematica")]
    icy = fault("trust/second-definitions.kyx") + "#icy"
    found = {
        each["name"]: each for each in results(*files, icy, "--backend", backend, "--no-search")
    }
    builtin = backend == "builtin"
    assert {name: each["verdict"] for name, each in found.items()} == {
        "brakes": "proved",
        "true one": "proved",
        "false one": "refuted",
        "hidden": "error",
        "builtin-proves": "unsupported" if builtin else "unproved",
        "builtin-refutes": "unsupported" if builtin else "unproved",
        "wants Mathematica": "proved" if builtin else "error",
        "icy": "error",
    }
    assert found["icy"]["detail"].startswith("second-definitions.kyx:7:")


@pytest.mark.prover
def test_a_comment_hides_no_entry_from_a_launched_prover():
    done = kyx(fault("trust/hidden-entry.kyx"), "--no-resident")
    assert (done.returncode, "1 of 2 as expected" in done.stdout) == (1, True)


@on_both
def test_a_tactic_cannot_open_an_entry(backend):
    fault("trust/tactic-key")
    (found,) = results("--backend", backend)
    assert (found["verdict"], found["detail"][:23]) == ("error", "models/manifest.yaml:5:")
    assert not Path("proofs/record.json").exists()


@pytest.mark.parametrize("name", ["entry", "invariant"])
def test_the_record_does_not_vouch_for_another_claim(name):
    fault(f"trust/stale-{name}")
    done = kyx("render", "--check")
    assert done.returncode == 1
    assert f"m: the record is out of date: it does not say which {name}" in done.stdout


@on_both
def test_a_witness_cannot_give_a_defined_constant_another_value(backend):
    fault("trust/vacuous-witness")
    done = kyx("--backend", backend, "--json", "-")
    assert "manifest.yaml:6: the witness of `m` is refused: `b` is defined" in done.stderr
    assert not re.search(r"\bb(\(\))? = 0", Path("proofs/m.kyx").read_text())
    (found,) = json.loads(done.stdout)["results"]
    assert (found["verdict"], found["counterexample"]["parameters"]) == ("refuted", {})


@pytest.mark.parametrize("name", ["x = 0 & x", "x()", "false -> x", "x'", "y", "x "])
def test_a_witness_names_only_the_models_symbols(name):
    fault("trust/vacuous-witness")
    edit("models/manifest.yaml", "b: 0", f'"{name}": 0')
    assert "is refused: the model has no variable" in kyx("render").stderr
    assert "refutation" not in Path("proofs/m.kyx").read_text()


@on_both
def test_a_run_may_not_pass_through_a_division_by_zero(backend):
    fault("trust/nested-division")
    assert verdicts("--backend", backend) == {"m": "unproved"}


@pytest.mark.parametrize(("name", "manifest"), [
    ("manifest-yml", "models/manifest.yml"),
    ("wrong-folder", "safety/models/manifest.yaml"),
])  # fmt: skip
@on_both
def test_the_case_study_never_stands_in_for_the_users_project(name, manifest, backend):
    fault(f"trust/{name}")
    done = kyx("--backend", backend)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"--manifest {manifest}" in done.stderr
    assert verdicts("--manifest", manifest, "--backend", backend) == {"pump": "refuted"}


@on_both
def test_nothing_passes_by_being_ignored(backend):
    fault("trust/ignored-inputs")
    done = kyx("--backend", backend, "--json", "-")
    pump, *others = json.loads(done.stdout)["results"]
    assert (done.returncode, pump["verdict"]) == (2, "proved")
    assert [(e["verdict"], "did you mean" in e["detail"]) for e in others] == [("error", True)] * 5
    assert others[3]["detail"].endswith("reads `horizen`; did you mean `horizon`?")


@pytest.mark.prover
def test_keymaerax_confirms_the_claim():
    declared = "Definitions Real b = 5; End."
    with closing(WorkerGroup()) as workers:
        prover = KeymaeraxProver(
            warm_home(find_toolchain(Arithmetic()), workers, print), workers, True
        )
        for tactic in ("expandAllDefs; QE", 'useSolver("Z3"); expandAllDefs; QE'):
            other = prover.prove(job(entry("b > 0", declared, tactic)), parse_formula("-5 > 0"))
            assert other.verdict == "error"
            assert other.detail == "KeYmaera X reads another claim than we do: 5>0\nwe read: -5 > 0"
        assert (
            prover.prove(job(entry("b > 0", declared)), parse_formula("5 > 0")).verdict == "proved"
        )


def test_the_systems_python(case_study):
    """Debian 12's is 3.11.2, whose regular expressions differ. It borrows our packages."""
    probe = [SYSTEM_PYTHON, "-c", "import sys; print(sys.implementation.cache_tag)"]
    if not Path(SYSTEM_PYTHON).exists() or (
        subprocess.check_output(probe, text=True).strip() != sys.implementation.cache_tag
    ):
        pytest.skip("the system has no Python of our minor version")
    packages = [each for each in sys.path if each.endswith("site-packages")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *packages])}
    write("old.kyx", '// one\nProblem. /* two **/ x^2 >= 0 End. Tactic "a\\"b". QE End.')
    command = [SYSTEM_PYTHON, "-m", "kyx_driver", "model3", "wrong-msd", "old.kyx"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert "3 of 3 as expected" in done.stdout, done.stderr
