"""A water tank that is clean, and for each kind of finding a near twin that is not."""

import json

import pytest

from kyx_driver.audit.checks import run_check
from kyx_driver.audit.findings import Roles
from kyx_driver.project.finding_kinds import FindingKind
from tests.support import COUNTERS, edit, entry, job, kyx, project, write

CLEAN = {
    "init": "T > 0 & level <= top",
    "env": "request := *; ?0 <= request;",
    "ctrl": "if (level + request*T <= top) {flow := request;} else {flow := 0;}",
    "plant": "t := 0; {level' = flow, t' = 1 & t <= T}",
    "invariant": "level <= top",
}
BY_RATE = "if (%s request <= (top - level)/T) {flow := request;} else {flow := 0;}"


def tank(**changes):
    parts = CLEAN | changes
    programs = " ".join(f"HP {name} ::= {{{parts[name]}}};" for name in ("env", "ctrl", "plant"))
    return entry(
        f"{parts['init']} -> [{{env; ctrl; plant;}}*@invariant({parts['invariant']})]level <= top",
        f"Definitions Real T; {programs} End. "
        "ProgramVariables Real level, top, request, flow, t; End.",
    )


def checks(text):
    return {kind: run_check(job(text), Roles(), kind) for kind in FindingKind}


def found(text):
    return {kind for kind, check in checks(text).items() if check.findings}


@pytest.mark.parametrize(
    ("kind", "flawed", "twin"),
    [
        ("vacuous", {"init": "T > 0 & level <= top & T < 0"}, {}),
        (
            "blocked",
            {"plant": CLEAN["plant"] + " ?t > T;"},
            {"plant": CLEAN["plant"] + " ?t = T;"},
        ),
        (
            "dead-branch",
            {"ctrl": f"?request < 0; flow := 1; ++ {CLEAN['ctrl']}"},
            {"ctrl": f"?request = 0; flow := -1; ++ {CLEAN['ctrl']}"},
        ),
        (
            "zero-divisor",
            {"init": "level <= top", "ctrl": BY_RATE % ""},
            {"init": "level <= top", "ctrl": BY_RATE % "T > 0 &"},
        ),
        (
            "exploits-environment",
            {"env": "top := *; ?top >= level + 1; " + CLEAN["env"]},
            {"env": "top := *; ?top >= level; " + CLEAN["env"]},
        ),
        (
            "exploits-environment",
            {"env": "request := *; ?0 <= request & level + request <= top;"},
            {"env": "request := *; ?0 <= request & request <= top;"},
        ),
        ("unchallenged", {"env": "request := *; ?request <= 0;"}, {}),
        ("unused-assumption", {"init": "level <= top & top > 9"}, {"init": "level <= top"}),
    ],
)
def test_each_finding_and_its_clean_twin(kind, flawed, twin):
    assert kind in found(tank(**flawed))
    clean = checks(tank(**twin))
    assert clean[kind].status == "passed"
    assert {each for each, check in clean.items() if check.findings} <= {"unused-assumption"}


def test_a_fact_that_every_cycle_keeps_rules_a_zero_out():
    ctrl = "if (request/level <= 1 & level + request*T <= top) {flow := request;} else {flow := 0;}"
    assert "zero-divisor" not in found(tank(init=CLEAN["init"] + " & level > 0", ctrl=ctrl))
    (finding,) = checks(tank(ctrl=ctrl))["zero-divisor"].findings
    assert finding.state["level"] == "0"


@pytest.mark.parametrize(
    "ctrl",
    [
        "flow := request; if (level + request*T > top) {flow := 0;}",
        "if (level + request*T > top) {flow := 0;} else {flow := request;}",
        "flow := 0; ++ ?level + request*T <= top; flow := request;",
    ],
)
def test_the_intervention_is_recognised_in_any_style(ctrl):
    assert checks(tank(ctrl=ctrl))["unchallenged"].status == "passed"
    assert "unchallenged" in found(tank(ctrl=ctrl, env="request := *; ?request <= 0;"))


def test_a_controller_without_branches_intervenes_by_its_tests():
    ctrl = "flow := request; ?level + flow*T <= top;"
    assert checks(tank(ctrl=ctrl))["unchallenged"].status == "passed"
    assert "unchallenged" in found(tank(ctrl=ctrl, env="request := *; ?request <= 0;"))


def test_what_was_not_settled_is_not_passed():
    assert {each.status for each in checks(entry("x = x")).values()} == {"not-applicable"}
    far = checks(entry("x = 0 -> [{?x < 999; x := x + 1; ++ ?x > 500;}*@invariant(x >= 0)]x >= 0"))
    assert far["dead-branch"].status == "undecided"
    assert far["unchallenged"].status == far["exploits-environment"].status == "not-applicable"


def test_exit_status_roles_and_json():
    text = tank(env="request := *; ?request <= 0;").replace("ctrl", "valve")
    text = text.replace("request*T <= top", "request*T + 1 <= top")  # keeps both branches alive
    write("tank.kyx", text)
    assert kyx("audit", "tank.kyx").returncode == 0
    done = kyx("audit", "tank.kyx", "--ctrl", "valve", "--json", "-")
    (result,) = json.loads(done.stdout)["results"]
    assert done.returncode == 1
    assert [each["kind"] for each in result["findings"] if not each["note"]] == ["unchallenged"]
    project(COUNTERS + "  t: {archive: tank.kyx, roles: {ctrl: valve}, findings: [unchallenged]}\n")
    assert kyx("audit").returncode == 0
    edit("tank.kyx", "request <= 0", "request >= 0")
    assert kyx("audit").returncode == 1


def test_an_archive_that_does_not_parse_fails_the_audit():
    write("e.kyx", entry("x >"))
    assert kyx("audit", "e.kyx").returncode == 1
