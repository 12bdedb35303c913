"""A finding about the environment or a domain rests on a proof or a run of the changed model."""

from fractions import Fraction

import pytest

from kyx_driver.control.audit.checks.catalogue import run_check
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import Budgets
from tests.models import CLEAN, tank
from tests.support import COUNTERS, entry, fault, job, kyx, project, results, write

GROWING = f"top := *; ?top >= level + 1; {CLEAN['env']}"
# It fills the tank by 1 in each cycle, whatever the level.
BLIND = {"init": "T = 1 & level <= top", "ctrl": "flow := 1;"}
PING_PONG = """0 <= y & y <= top & w = 0 & g > 0 & k >= 0 & top > 0 -> [{
  {{y' = w, w' = -g & 0 <= y & y <= top} ++ {y' = w, w' = -g & y >= top}}
  {?y = 0; w := -k*w; ++ ?y = top & w > 0; w := -w; ++ ?y != 0 & (y != top | w <= 0);}
}*@invariant(0 <= y & y <= top & (y = top -> w <= 0))](0 <= y & y <= top)"""


def check(text, kind=FindingKind.EXPLOITS_ENVIRONMENT):
    return run_check(job(text), RoleNames(), kind)


def flaws(result):
    return [each for each in result["findings"] if not each["note"]]


def test_a_weak_invariant_in_one_tactic_is_no_finding():
    done = kyx("audit", fault("audit/two-invariants.kyx"), "--strict")
    assert (done.returncode, "partly audited" in done.stdout) == (0, False)


def test_a_proof_clears_it_and_a_manifest_that_expects_it_still_passes():
    cleared = check(text := tank(env=GROWING))
    assert cleared.status == "passed" and "still proves" in cleared.reason
    write("tank.kyx", text)
    project(COUNTERS + "  t: {archive: tank.kyx, findings: [exploits-environment]}\n")
    assert kyx("audit", "t").returncode == 0


@pytest.mark.parametrize(
    "env",
    [
        "top := *; ?top >= level + 1;",
        "top := *; seen := top - level; ?seen >= 1;",
        "seen := *; ?seen >= level + 1; top := seen;",
        "if (top < level + 1) {top := level + 1;}",
    ],
)
def test_a_run_confirms_it(env):
    (finding,) = check(tank(env=env, **BLIND)).findings
    *_, chosen, kept = (e for e in finding.counterexample.steps if "top" in e.values)
    assert finding.confirmed and (kept.action, kept.values) == ("top := top", chosen.values)
    assert Fraction(finding.state["level"]) > Fraction(finding.state["top"])


def test_the_run_is_shown_also_from_the_cache():
    write("tank.kyx", tank(env=GROWING, **BLIND))
    assert "top := top" in kyx("audit", "tank.kyx").stdout
    (finding,) = flaws(*results("audit", "tank.kyx"))
    assert (finding["confirmed"], finding["counterexample"]["broken"]) == (True, "level <= top")


def test_a_claim_that_is_false_anyway_confirms_nothing():
    (finding,) = check(tank(env=GROWING, init=BLIND["init"], ctrl="flow := 2;")).findings
    assert (finding.confirmed, finding.counterexample) == (False, None)
    assert finding.message.startswith("unconfirmed: ")


def test_without_a_proof_or_a_run_it_is_unconfirmed(monkeypatch):
    monkeypatch.setattr(Budgets, "rounds", lambda _: [Budgets(search=1)])
    (finding,) = check(tank(env="top := *; ?top >= level + 10^9;", **BLIND)).findings
    assert finding.confirmed is False and "neither proves nor breaks" in finding.message


def test_a_domain_that_is_the_guarantee_is_a_warning():
    path = fault("audit/domain-does-the-work.kyx")
    (finding,) = flaws(*results("audit", path))
    assert (finding["kind"], finding["warning"]) == ("safe-by-domain", True)
    assert "go on without x <= r" in [e["action"] for e in finding["counterexample"]["steps"]]
    assert "fence" not in str(finding)
    assert [kyx("audit", path, *flag).returncode for flag in ([], ["--strict"])] == [0, 1]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("{x' = v & x <= 9}", "found"),
        ("{x' = v & x <= 8}", "found"),
        ("{x' = v & x < 9}", "found"),
        ("{x' = v & x <= 9} if (x = 9) {v := 2*v;}", "found"),
        ("{x' = v & x <= 9} if (x = 9) {v := -v;}", "passed"),
        ("{?x < 9; a := v; ++ a := 0;} {x' = a & x <= 9}", "passed"),
        ("{?x + v <= 9; a := v; ++ a := 0;} t := 0; {x' = a, t' = 1 & t <= 1 & x <= 9}", "passed"),
        ("{x' = v & x <= 5} ++ {x' = -v & x >= 5}", "passed"),
        ("{x' = -v, v' = -1 & v >= 0}", "passed"),
    ],
)
def test_only_a_domain_that_nothing_reacts_to_does_the_work(body, status):
    claim = entry(f"x <= 8 & v >= 0 -> [{{{body}}}*@invariant(x <= 9)]x <= 9")
    assert check(claim, FindingKind.SAFE_BY_DOMAIN).status == status


def test_a_paddle_is_a_controller_that_the_claim_tests():
    assert check(entry(PING_PONG), FindingKind.UNCHALLENGED).status == "passed"
    assert check(entry(PING_PONG), FindingKind.SAFE_BY_DOMAIN).status == "passed"


def test_checks_that_do_not_apply_leave_a_claim_audited():
    write("e.kyx", entry("x = 0 -> [{x := x + 1;}*@invariant(x >= 0)]x >= 0"))
    (result,) = results("audit", "e.kyx")
    assert "not-applicable" in {each["status"] for each in result["checks"]}
    assert result["extent"] == "audited"


@pytest.mark.parametrize(
    ("body", "kind", "status"),
    [
        ("a := 1; {x' = a}", FindingKind.EXPLOITS_ENVIRONMENT, "not-applicable"),
        ("a := *; {x' = a^2}", FindingKind.EXPLOITS_ENVIRONMENT, "undecided"),
        ("a := 1; {x' = a}", FindingKind.UNCHALLENGED, "not-applicable"),
        ("{x' = v, v' = g} if (x = 9) {v := 2*v;}", FindingKind.UNCHALLENGED, "undecided"),
    ],
)
def test_an_unclear_role_leaves_a_gap_only_where_it_matters(body, kind, status):
    assert check(entry(f"x >= 0 & v >= 0 -> [{{{body}}}*]x >= 0"), kind).status == status
