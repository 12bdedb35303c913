"""A water tank that is clean, and for each kind of finding a near twin that is not."""

import json
from functools import cache
from pathlib import Path

import pytest

from kyx_driver.control.audit.checks.catalogue import run_check
from kyx_driver.control.model.assumptions import assumptions_of
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import Budgets
from tests.models import BY_SENSOR, BY_SIPS, CLEAN, SENSOR, tank
from tests.support import (
    COUNTERS,
    claim_in,
    edit,
    entry,
    fault,
    job,
    kyx,
    project,
    results,
    write,
)

BY_RATE = "if (%s request <= (top - level)/T) {flow := request;} else {flow := 0;}"


@cache
def check(text, kind):
    return run_check(job(text), RoleNames(), FindingKind(kind))


def checks(text):
    return {kind: check(text, kind) for kind in FindingKind}


def found(text):
    return {kind for kind, each in checks(text).items() if each.findings}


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
            {"env": "top := *; ?top >= level + 1; " + CLEAN["env"], "ctrl": BY_SIPS},
            {"env": "top := *; ?top >= level; " + CLEAN["env"]},
        ),
        (
            "exploits-environment",
            {"env": f"{SENSOR} top := *; ?top >= level + 1; {CLEAN['env']}", "ctrl": BY_SIPS},
            {"env": f"{SENSOR} {CLEAN['env']}", "ctrl": BY_SENSOR},
        ),
        (
            "time-stops",
            {"ctrl": "?level + request*T <= top & level < top; flow := request;"},
            {"ctrl": "?level + request*T <= top; flow := request;"},
        ),
        (
            "between-samples",
            {"plant": "t := 0; {level' = flow*(T - 2*t), t' = 1 & t <= T} ?t = T;"},
            {"plant": CLEAN["plant"] + " ?t = T;"},
        ),
        ("unchallenged", {"env": "request := *; ?request <= 0;"}, {}),
        ("unused-assumption", {"init": "level <= top & top > 9"}, {"init": "level <= top"}),
    ],
)
@pytest.mark.parametrize("inline", [False, True], ids=["named", "inline"])
def test_each_finding_and_its_clean_twin(kind, flawed, twin, inline):
    assert check(tank(inline, **flawed), kind).findings
    assert check(tank(inline, **twin), kind).status == "passed"
    assert found(tank(inline, **twin)) <= {"unused-assumption"}


def test_time_is_seen_to_pass_although_the_quick_questions_get_no_answer(monkeypatch):
    monkeypatch.setattr(Budgets, "rounds", lambda _: [Budgets(short_cut=0, quick=0)])
    text = tank(init="T > 7 & level <= top", plant="t := 0; {level' = flow, t' = 1 & t <= T - 7}")
    assert run_check(job(text), RoleNames(), FindingKind.TIME_STOPS).status == "passed"


def test_a_fact_that_every_cycle_keeps_rules_a_zero_out():
    ctrl = "if (request/level <= 1 & level + request*T <= top) {flow := request;} else {flow := 0;}"
    assert not check(tank(init=CLEAN["init"] + " & level > 0", ctrl=ctrl), "zero-divisor").findings
    (finding,) = check(tank(ctrl=ctrl), "zero-divisor").findings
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
    assert check(tank(ctrl=ctrl), "unchallenged").status == "passed"
    assert check(tank(ctrl=ctrl, env="request := *; ?request <= 0;"), "unchallenged").findings


def test_a_controller_without_branches_intervenes_by_its_tests():
    ctrl = "flow := request; ?level + flow*T <= top;"
    assert check(tank(ctrl=ctrl), "unchallenged").status == "passed"
    assert check(tank(ctrl=ctrl, env="request := *; ?request <= 0;"), "unchallenged").findings


def test_only_what_must_last_is_blamed():
    env = f"{SENSOR} request := *; ?0 <= request & level + request <= top;"
    clean = check(tank(env=env, ctrl=BY_SENSOR), "exploits-environment")
    assert clean.status == "passed" and "`request`, `seen`" in clean.reason
    growing = tank(env=f"top := *; ?top >= level + 1; {env}", ctrl=BY_SIPS)
    (finding,) = check(growing, "exploits-environment").findings
    assert "cannot keep its `top`," in finding.message


@pytest.mark.parametrize(
    ("limit", "domain", "status"),
    [
        ("w >= v + a", "t <= 1", "found"),
        ("w >= v", "v <= w", "passed"),
        ("w >= 0", "v <= w", "passed"),
    ],
)
def test_an_agent_that_must_outrun_us(limit, domain, status):
    plant = f"t := 0; {{x' = v, v' = a, y' = w, t' = 1 & {domain}}}"
    body = f"{{?x + 1 <= y; a := 1; ++ a := 0;}} w := *; ?{limit}; {plant}"
    claim = entry(f"x <= y & v = 0 -> [{{{body}}}*@invariant(x <= y)]x <= y")
    assert run_check(job(claim), RoleNames(), FindingKind.EXPLOITS_ENVIRONMENT).status == status


def test_a_sound_model_with_sensors_is_clean(case_study):
    (result,) = results("audit", "sensor-error")
    assert result["extent"] == "audited" and all(each["note"] for each in result["findings"])


def test_a_manifest_that_expects_the_finding_of_a_sensor_still_passes():
    write("tank.kyx", tank(env=f"{SENSOR} {CLEAN['env']}", ctrl=BY_SENSOR))
    project(COUNTERS + "  t: {archive: tank.kyx, findings: [exploits-environment]}\n")
    done = kyx("audit", "t")
    assert done.returncode == 0 and "need not expect exploits-environment" in done.stdout


@pytest.mark.parametrize(
    ("problem", "kinds"),
    [
        ("x > 0 & x < 0 -> x = 7", {"vacuous"}),
        (r"\forall x (x^2 < 0 -> <x := 1;>x = 7)", {"vacuous"}),
        ("x = x & (x > x -> false)", {"vacuous"}),
        ("x >= 0 -> x/x <= 1", {"zero-divisor"}),
        ("x >= 0 -> (x > 0 -> x/x <= 1)", set()),
        ("x > 0 -> <x := x - 1;>1/x = 1/x", {"zero-divisor"}),
        ("x > 0 -> [x := x + 1; {x := 2*x;}*@invariant(x > 1)]1/x < 1", set()),
        ("x > 0 -> [?x < 0;]false", {"blocked"}),
        (
            "x < 0 -> [{?x < 0; v := -1; ++ v := 0;} {x' = v}]x < 0",
            {"single-cycle", "unchallenged"},
        ),
        ("x > 0 -> [{x' = x}]x > 0", set()),
    ],
)
def test_any_claim_is_audited(problem, kinds):
    assert found(entry(problem)) - {"unused-assumption"} == kinds


@pytest.mark.parametrize(
    ("body", "stops"),
    [
        ("a := -1; {x' = v, v' = a & v >= 0}", False),  # it is at rest then
        ("a := 0; {x' = v, v' = a & x <= 9}", True),
        ("t := 0; {x' = -v, t' = 1 & t <= T}", False),  # only if the cycle has no length
        ("t := 0; {x' = -v, t' = 1 & t <= 0}", True),
        ("{x' = -v & v >= 1}", False),  # only outside the domain
        ("{x' = v, v' = -1 & x <= 9} if (x = 9 & v > 0) {v := -v;}", False),
    ],
)
def test_where_time_stops(body, stops):
    claim = job(entry(f"x <= 9 & v >= 0 -> [{{{body}}}*@invariant(x <= 9)]x <= 9"))
    assert run_check(claim, RoleNames(), FindingKind.TIME_STOPS).status == (
        "found" if stops else "passed"
    )


def test_what_was_not_settled_is_not_passed():
    unmade = {kind for kind, each in checks(entry("x = x")).items() if each.status != "passed"}
    assert unmade == set(FindingKind) - {"vacuous", "zero-divisor", "single-cycle"}
    text = entry("x = 0 -> [{x := x + 1; ++ ?x > 10^9;}*@invariant(x >= 0)]x >= 0")
    far = checks(text)
    assert far["dead-branch"].status == "undecided"
    assert far["unchallenged"].status == far["exploits-environment"].status == "not-applicable"
    write("e.kyx", entry("x = x", name="plain") + entry("[a;]true", name="opaque") + text)
    done = kyx("audit", "e.kyx")
    assert "1 partly audited; 1 not audited" in done.stdout and "(not audited)" in done.stdout
    assert "plain\n" in done.stdout
    hidden = checks(entry("x > 0 -> [x := 1;]x > 0 & [x := 2;]x > 0"))
    assert hidden["blocked"].status == "undecided"


def test_a_claim_about_an_end_state_is_not_called_safe_in_between():
    claim = job(entry("x = 0 -> [{x' = 1} ?x = 5;]x >= 5"))
    assert run_check(claim, RoleNames(), FindingKind.BETWEEN_SAMPLES).status == "not-applicable"


def test_the_inline_tank():
    (result,) = results("audit", fault("audit/inline-tank.kyx"))
    kinds = [each["kind"] for each in result["findings"] if not each["note"]]
    assert kinds == ["exploits-environment", "unchallenged"]
    assert result["roles"]["plant"] == ["t := 0; {h' = f, t' = 1 & t <= T}"]


def test_a_vacuous_claim_without_its_loop():
    fault("audit/no-loop")
    assert [f["kind"] for f in results("audit")[0]["findings"]] == ["vacuous", "single-cycle"]
    assert kyx("report", "--summary", "s.md").returncode == 1
    summary = Path("s.md").read_text()
    assert "| R1 | not covered |" in summary and "one cycle only" in summary


def test_warnings_fail_only_a_strict_run_and_notes_wait_to_be_asked_for():
    plant = "t := 0; {level' = flow*(T - 2*t), t' = 1 & t <= T} ?t = T;"
    ctrl = "if (level + request <= top) {flow := request;} else {flow := 0;}"
    hidden = {"plant": f"{plant} level := level + flow;", "ctrl": ctrl}
    write("tank.kyx", tank(**hidden, init="level <= top & T > 0 & T != 7"))
    lenient, strict = kyx("audit", "tank.kyx"), kyx("audit", "tank.kyx", "--strict", "--notes")
    assert (lenient.returncode, strict.returncode) == (0, 1)
    assert "warning: between-samples" in lenient.stdout
    assert "FINDING: between-samples" in strict.stdout
    assert "unused-assumption" not in lenient.stdout and "without `T != 7`" in strict.stdout
    assert "unused-assumption" in {f["kind"] for f in results("audit", "tank.kyx")[0]["findings"]}


def test_exit_status_roles_and_json():
    text = tank(env="request := *; ?request <= 0;").replace("ctrl", "valve")
    text = text.replace("request*T <= top", "request*T + 1 <= top")  # keeps both branches alive
    write("tank.kyx", text)
    assert kyx("audit", "tank.kyx").returncode == 1
    misnamed = kyx("audit", "tank.kyx", "--ctrl", "vlave").stdout
    assert "there is no program named `vlave`" in misnamed and "partly audited" in misnamed
    done = kyx("audit", "tank.kyx", "--ctrl", "valve", "--json", "-")
    (result,) = json.loads(done.stdout)["results"]
    assert done.returncode == 1
    assert [each["kind"] for each in result["findings"] if not each["note"]] == ["unchallenged"]
    project(COUNTERS + "  t: {archive: tank.kyx, roles: {ctrl: valve}, findings: [unchallenged]}\n")
    assert kyx("audit").returncode == 0
    edit("tank.kyx", "request <= 0", "request >= 0")
    assert kyx("audit").returncode == 1


def test_other_commands_use_the_same_roles():
    write("a.kyx", tank(inline=True).replace('"e"', '"a"'))
    write(
        "b.kyx", tank(inline=True, ctrl=CLEAN["ctrl"].replace("*T", "*2*T")).replace('"e"', '"b"')
    )
    assert results("compare", "a.kyx", "b.kyx")[0]["relation"] == "ordered"
    write("s.yaml", "start: {T: 1, level: 0, top: 2}\nchoices: {request: 1}\ncycles: 5\n")
    assert "fallback in 3 of them" in kyx("simulate", "a.kyx", "--scenario", "s.yaml").stdout
    assumed = assumptions_of(claim_in(tank(inline=True)), RoleNames())
    tests = [(each.about, show(each.formula)) for each in assumed if "component" in each.about]
    assert tests == [("component environment", "0 <= request")]


def test_an_archive_that_does_not_parse_fails_the_audit():
    write("e.kyx", entry("x >"))
    assert kyx("audit", "e.kyx").returncode == 1
