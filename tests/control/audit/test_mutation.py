import json
from fractions import Fraction
from pathlib import Path

import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.control.audit.mutation.mutants import mutants_of
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.dl.execution.replay import Witness, replay
from tests.models import CLEAN, tank
from tests.support import BACKENDS, COUNTERS, entry, job, kyx, project, rendered, results, write


def outcomes(*args):
    return {each["change"]: each for each in results("mutate", *args)[0]["mutants"]}


def test_wrong_msd_is_among_the_mutants_of_model3(case_study):
    models = rendered("model3", "wrong-msd")
    wrong = read_claim(models["wrong-msd"].job.entry).formula
    mutants = mutants_of(models["model3"].job, RoleNames())
    (same,) = [each for each in mutants if read_claim(each.entry).formula == wrong]
    assert same.kind == "drop a case" and len(mutants) >= 30
    file, line = same.place.split(":")
    assert "v + an*T >= 0 ->" in Path(file).read_text().splitlines()[int(line) - 1]


@pytest.mark.parametrize("inline", [False, True], ids=["named", "inline"])
def test_each_outcome(inline):
    ctrl = "if (request >= 0 & level + 2*request*T <= top) {flow := request;} else {flow := 0;}"
    text = tank(inline, ctrl=ctrl)
    write("tank.kyx", text)
    found = outcomes("tank.kyx")
    test = "`level + 2*request*T <= top`"
    slack = found[f"drop a factor: {test} becomes `level + request*T <= top`"]
    cautious = found[f"swap a relation: {test} becomes `level + 2*request*T < top`"]
    assert (slack["outcome"], slack["more_cautious"]) == ("survived", False)
    assert (cautious["outcome"], cautious["more_cautious"]) == ("survived", True)
    assert found["drop a conjunct: `request >= 0`"]["outcome"] == "equivalent"
    assert found["weaken the fallback: `flow := 0;`"]["outcome"] == "killed"
    for mutant in mutants_of(job(text), RoleNames()):
        if (run := found[mutant.change]["counterexample"]) is not None:
            start = {name: Fraction(v) for name, v in (run["parameters"] | run["start"]).items()}
            picks = tuple((name, Fraction(value)) for name, value in run["picks"])
            assert replay(read_claim(mutant.entry).formula, Witness(start, picks)).steps
        assert (run is not None) == (found[mutant.change]["outcome"] == "killed")
    assert all(
        each["cached"] for each in outcomes("tank.kyx").values() if each["verdict"] != "timeout"
    )


def test_the_guarantee_is_never_changed():
    definitions = "Definitions Real T; Bool fits(Real h, Real top) <-> h <= top; End."
    ctrl = "if (fits(level + request*T, top)) {flow := request;} else {flow := 0;}"
    text = tank(True, ctrl=ctrl).replace("Definitions Real T;  End.", definitions)
    text = text.replace("]level <= top", "]fits(level, top)")
    changes = [each.change for each in mutants_of(job(text), RoleNames())]
    assert any("fits(level, top)" in each for each in changes)
    assert not any("`h <= top`" in each for each in changes)


def test_only_a_proved_model_is_mutated():
    write("false.kyx", tank(ctrl=CLEAN["ctrl"].replace("*T", "")))
    done = kyx("mutate", "false.kyx", "--json", "-")
    (result,) = json.loads(done.stdout)["results"]
    assert (done.returncode, result["mutants"]) == (1, [])
    assert "says refuted of the model itself" in result["not_mutated"]
    write("plain.kyx", entry("x^2 >= 0"))
    assert kyx("mutate", "plain.kyx").returncode == 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_survivors_are_shown_with_their_place_and_prover(backend):
    project(COUNTERS.replace("step: 1", "step: 2*1"))
    done = kyx("mutate", "--backend", backend, "-j", 1)
    assert done.returncode == 0 and "down: not mutated: it is not expected to prove" in done.stdout
    assert "proofs/up.kyx:" in done.stdout and "becomes `x := x;`" in done.stdout
    assert ("proved by KeYmaera X" in done.stdout) == (backend == "keymaerax")


def test_the_report_has_them_on_request():
    project()
    for flags in ([], ["--mutate"]):
        assert kyx("report", "up", *flags).returncode == 0
        assert ("drop a term" in Path("build/report.html").read_text()) == bool(flags)
