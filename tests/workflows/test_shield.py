import re
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

from kyx_driver.control.audit.run import audit
from tests.models import BY_SENSOR, BY_SIPS, CLEAN, SENSOR, tank
from tests.support import BACKENDS, ROOT, entry, kyx, results, write

NOMINAL = "?level + request*T <= top; flow := request;"
SEESAW = "t := 0; {level' = min(flow, abs(flow - 0.1)), t' = 1 & t <= T}"
HIGHWAY = ROOT / "examples" / "highway"


def shield(target, *flags):
    done = kyx("shield", target, "--output", "out", *flags)
    assert done.returncode == 0, done.stderr
    (module,) = Path("out").glob("*.py")
    return runpy.run_path(str(module))["decide"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_contract(case_study, backend):
    decide = shield("model3", "--backend", backend, "-j", 1)
    state = {"aMinS": 5, "aMinN": 3, "aMaxN": 2, "T": 0.1, "x": 0, "v": 10, "xc": 30, "an": 1}
    assert decide(**state) == ("accepted", {"aS": 1.0}, "")
    for change, status, reason in (
        ({"xc": 10.5}, "overridden", "ok(x, v, xc, an)"),
        ({"an": 3}, "overridden", "an <= aMaxN"),
        ({"xc": 9}, "outside-model", "xc - x >= msd0(v)"),
        ({"v": -1}, "outside-model", "v >= 0"),
        ({"T": 0}, "outside-model", "T > 0"),
        ({"an": float("nan")}, "outside-model", "an is a finite number"),
    ):
        assert decide(**state | change) == (status, {"aS": -5.0}, reason)
    texts = [Path(f"out/model3_shield.{each}").read_text() for each in ("py", "h", "kyx")]
    assert len({re.search(r"Claim SHA-256: \w{64}", each)[0] for each in texts}) == 1
    assert {"Only the built-in checker" in each for each in texts} == {backend == "builtin"}
    alone = results("out/model3_shield.kyx", "--no-search", "--backend", backend, "-j", 1)
    assert [each["verdict"] for each in alone] == ["proved"] * 2
    supervise = runpy.run_path("out/model3_shield.py")["supervise"]
    assert supervise({"aS": 1}, **state) == ("accepted", {"aS": 1.0}, "")
    assert supervise({"aS": 0.5}, **state)[:2] == ("overridden", {"aS": -5.0})
    del state["an"]  # the proposal then stands for the request
    assert supervise({"aS": 0.5}, **state) == ("accepted", {"aS": 0.5}, "")
    assert supervise({"aS": 3}, **state) == ("overridden", {"aS": -5.0}, "an <= aMaxN")


def test_the_starter_with_fixed_parameters():
    kyx("init", ".")
    decide = shield("tank", "--set", "T=1/2", "--set", "capacity=10", "--set", "maxFlow=4")
    assert decide(level=9, request=2) == ("accepted", {"flow": 2.0}, "")
    assert decide(level=9, request=2.5)[:2] == ("overridden", {"flow": 0.0})
    for setting, said in (
        ("T=0", "`T > 0`"),
        ("maxflow=1", "did you mean `maxFlow`"),
        ("T=x", "no number"),
    ):
        done = kyx("shield", "tank", "--set", setting)
        assert done.returncode == 2 and said in done.stderr


def test_a_fallback_with_a_range_and_a_position_that_is_worked_out(case_study):
    state = {"aMinS": 5, "aMinN": 3, "aMaxN": 2, "T": 0.1, "x": 0, "v": 10, "an": 1}
    assert shield("flexible-braking")(**state, xc=10.5)[:2] == ("overridden", {"aS": -5.0})
    Path("out/flexible_braking_shield.py").unlink()
    decide = shield("assessment-static")
    statuses = [decide(**state, d=2, vl=0, xl=xl).status for xl in (11, 12.5, 14)]
    assert statuses == ["outside-model", "overridden", "accepted"]


@pytest.mark.parametrize(
    "ctrl",
    [
        "flow := request; if (level + request*T > top) {flow := 0;}",
        f"flow := 0; ++ {NOMINAL}",
        f"{NOMINAL} ++ ?level + T <= top; flow := 1; ++ ?level + T > top; flow := 0;",
        "flow := *; ?0 <= flow & level + flow*T <= top; ++ flow := 0;",
    ],
)
def test_any_style_inline(ctrl):
    write("e.kyx", tank(inline=True, ctrl=ctrl))
    decide, name = shield("e.kyx"), "request" if "request" in ctrl else "flow"
    assert decide(T=1, level=0, top=2, **{name: 2})[:2] == ("accepted", {"flow": 2.0})
    assert decide(T=1, level=0, top=2, **{name: 3})[:2] == ("overridden", {"flow": 0.0})


def test_the_fallback_is_the_branch_that_is_always_safe():
    write("e.kyx", tank(True, ctrl="if (level + T > top) {flow := 0;} else {flow := 1;}"))
    decide = shield("e.kyx")
    found = [decide(T=1, level=level, top=2)[:2] for level in (1, 1.5)]
    assert found == [("accepted", {"flow": 1.0}), ("overridden", {"flow": 0.0})]


def test_a_request_for_what_the_fallback_leaves_as_it_is():
    body = "{?h + T <= m; f := 1; g := *; ?g >= 0; ++ f := 0;}"
    body += " t := 0; {h' = f, y' = g, t' = 1 & t <= T}"
    write("e.kyx", entry(f"T > 0 & h <= m -> [{{{body}}}*]h <= m"))
    decide = shield("e.kyx")
    found = [decide(T=1, m=2, h=0, g=7, gNew=new).outputs for new in (3, -3)]
    assert found == [{"f": 1, "g": 3}, {"f": 0, "g": 7}]


def test_it_takes_a_reading_and_not_the_true_value():
    write("e.kyx", tank(env=f"{SENSOR} {CLEAN['env']}", ctrl=BY_SENSOR))
    assert shield("e.kyx")(T=1, seen=0, top=2, request=1).status == "accepted"
    for assumed in ("level <= top", "t <= T"):
        assert f"It assumes, and cannot check: {assumed}" in Path("out/e_shield.h").read_text()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (tank(ctrl=CLEAN["ctrl"].replace("*T", "")), "the model is not proved"),
        (
            tank(env=f"top := *; ?top >= level + 1; {CLEAN['env']}", ctrl=BY_SIPS),
            "exploits-environment",
        ),
        (entry("x^2 >= 0"), "not of the form"),
        (  # no double keeps the level just where it is
            tank(ctrl=f"{NOMINAL} ++ flow := 0.1;", plant=SEESAW),
            "leave a margin in the guards for the rounding",
        ),
    ],
    ids=["false", "audit", "no loop", "certificate"],
)
def test_refusals(text, reason):
    write("e.kyx", text)
    done = kyx("shield", "e.kyx", "--output", "out")
    assert done.returncode == 1 and reason in done.stderr and not Path("out").exists()


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_model_of_the_highway_example(backend):
    decide = shield(HIGHWAY / "highway-following.kyx", "--backend", backend, "-j", 1)
    state = {"b": 5, "A": 2, "T": 0.1, "d": 2, "x": 0, "v": 10, "an": 2}
    assert [decide(**state, xl=xl).status for xl in (13, 14)] == ["overridden", "accepted"]


def test_a_short_timeout_hides_no_finding(monkeypatch):
    write("e.kyx", tank(env=f"top := *; ?top >= level + 1; {CLEAN['env']}", ctrl=BY_SIPS))
    assert "exploits-environment" in with_hasty_audit(monkeypatch, "e.kyx").stderr


def test_a_check_that_was_cut_short_and_then_finds_nothing_costs_no_shield(monkeypatch):
    write("e.kyx", tank())
    done = with_hasty_audit(monkeypatch, "e.kyx")
    assert done.returncode == 0 and "time-stops" not in done.stdout


def with_hasty_audit(monkeypatch, target):
    """The first audit gets no time, as on a machine that is busy just then."""

    def hasty(subjects, *args, **options):
        (found,) = audit(
            [replace(e, job=replace(e.job, timeout=1e-6)) for e in subjects], *args, **options
        )
        assert any(check.cut_short for check in found.checks) and not found.flaws
        return [found]

    monkeypatch.setattr("kyx_driver.workflows.shield.audit", hasty)
    return kyx("shield", target, "--output", "out")


def test_the_certificate_takes_the_cuts_of_the_model_s_tactic(case_study):
    shield("tracking-error")
    certificate = Path("out/tracking_error_shield.kyx").read_text()
    assert re.search(r"tau <= T\}\s*@invariant\(", certificate)
