"""All analyses read a loop through one model, so they agree on it."""

import json
import pickle
from pathlib import Path

import pytest

from kyx_driver.base.diagnostics import Diagnostic, Place
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import RefusalError, RefusalKind, refusals
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.positions import node_at, parts
from tests.support import BACKENDS, entry, job, kyx, results, write

VALVE = """T > 0 & level <= top -> [{
    if (level + %s > top) {flow := 0;} else {flow := 1;}
    t := 0; {level' = flow, t' = 1 & t <= T}
}*@invariant(level <= top)] level <= top"""
AFTER_SETUP = "x >= 0 -> [a := 0; {a := a + 1; x := x + a;}*] x >= 0"


def test_the_analyses_agree_on_the_accepting_branch():
    write("bold.kyx", entry(VALVE % "T", name="bold"))
    write("timid.kyx", entry(VALVE % "2*T", name="timid"))
    compared = kyx("compare", "timid.kyx", "bold.kyx")
    assert "bold accepts whenever timid does, and in more states" in compared.stdout

    assert kyx("shield", "bold.kyx", "--output", "out").returncode == 0
    shield = {}
    exec(Path("out/bold_shield.py").read_text(), shield)
    low, full = (shield["decide"](T=1, level=level, top=3) for level in (0, 3))
    assert (low.status, low.outputs) == ("accepted", {"flow": 1})
    assert (full.status, full.outputs) == ("overridden", {"flow": 0})

    # Of the five cycles that start at these levels, the last two would overflow.
    write("log.csv", "level\n0\n1\n2\n3\n3\n")
    watched = kyx("monitor", "bold.kyx", "log.csv", "--set", "T=1", "--set", "top=3", "--json", "-")
    checks = json.loads(watched.stdout)["checks"]
    assert [check["failed"] for check in checks if check["kind"] == "controller"] == [2]

    write("s.yaml", "start: {T: 1, level: 0, top: 3}\ncycles: 5\n")
    for _ in ("proved", "cached"):
        assert "fallback in 2 of" in kyx("simulate", "bold.kyx", "--scenario", "s.yaml").stdout


def project_with_setup(invariant):
    write("setup.kyx", entry(AFTER_SETUP, "ProgramVariables Real x, a; End."))
    variant = f"counter: {{archive: setup.kyx, invariant: '{invariant}'}}"
    write("models/manifest.yaml", f"version: 1\nvariants:\n  {variant}\n")


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_manifests_invariant_is_used_after_a_setup(backend):
    def verdict(invariant, *flags):
        project_with_setup(invariant)
        return results("--backend", backend, "-j", 1, *flags)[0]["verdict"]

    assert verdict("x >= 0 & a >= 0", "--no-search") == "proved"
    assert verdict("auto") == "proved"
    assert verdict("x >= 0") == "unproved"


def test_a_loop_with_a_setup_is_simulated():
    project_with_setup("x >= 0 & a >= 0")
    assert "start:" in kyx("simulate", "counter").stderr
    write("models/scenarios/counter.yaml", "start: {x: 1}\ncycles: 3\n")
    assert kyx("simulate", "counter", "--csv", "run.csv").returncode == 0
    header, *_, last = (line.split(",") for line in Path("run.csv").read_text().splitlines())
    assert float(last[header.index("x")]) == 1 + 1 + 2 + 3


@pytest.mark.parametrize(
    "text",
    [
        "p > 0 -> \\forall q (q > 0 -> [a := 0;][b := 0; {x := 1; ++ y := 2; z := 3;}*] x > 0)",
        "[x := 1; y := 2;][z := 3;][u := 4; v := 5;] x > 0",
    ],
)
def test_a_cycle_knows_where_its_steps_stand_in_the_claim(text):
    claim = parse_formula(text)
    cycle = cycle_of(claim)
    assignments = [(at, part) for at, part in parts(cycle.body) if hasattr(part, "var")]
    assert len(assignments) >= 3
    assert all(node_at(claim, cycle.position_in_claim(at)) == part for at, part in assignments)


def test_equal_steps_keep_their_own_roles():
    programs = "HP env ::= {a := *;}; HP ctrl ::= {a := *;};"
    declared = f"Definitions {programs} End. ProgramVariables Real x, a; End."
    model = ControlModel(job(entry("[{env; ctrl; {x' = a}}*] x <= 9", declared)), RoleNames())
    picks = [at for at, part in parts(model.body) if hasattr(part, "var")]
    assert [model.roles.role_at(at) for at in picks] == [Role.ENVIRONMENT, Role.CONTROLLER]


def test_a_refusal_keeps_its_kind_and_place_between_processes():
    faulty = job(entry("[x := y;] x > 0", "ProgramVariables Real x; End."))
    with pytest.raises(RefusalError) as caught, refusals(faulty):
        ControlModel(faulty, RoleNames())
    sent = pickle.loads(pickle.dumps(caught.value))
    assert sent.kind is RefusalKind.MISTAKE
    assert sent.diagnostic == Diagnostic("`y` is not declared", Place(Path("e.kyx"), 3, 15))
