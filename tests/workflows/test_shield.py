import re
import runpy
from pathlib import Path

import pytest

from tests.models import BY_SENSOR, CLEAN, SENSOR, tank
from tests.support import BACKENDS, ROOT, edit, entry, kyx, results, write

NOMINAL = "?level + request*T <= top; flow := request;"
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
    edit("out/model3_shield.kyx", "\n  & ok(x, v, xc, an)", "")
    edit("out/model3_shield.kyx", "?ok(x, v, xc, an);", "")
    assert "proved" not in [
        e["verdict"] for e in results("out", "--backend", "builtin", "--timeout", 5)
    ]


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
        (tank(env=f"top := *; ?top >= level + 1; {CLEAN['env']}"), "exploits-environment"),
        (tank(ctrl=CLEAN["ctrl"].replace(":= request", ":= request/3")), "would be rounded"),
        (
            tank(ctrl="flow := request; ?level + flow*T <= top;"),
            "no one choice between a request and a fallback",
        ),
        (entry("x^2 >= 0"), "not of the form"),
        (  # this fallback is safe only where the model takes it
            tank(ctrl=f"{NOMINAL} ++ ?level + T <= top; flow := 1;"),
            "its certificate is not proved",
        ),
    ],
    ids=["false", "audit", "computed", "no fallback", "no loop", "certificate"],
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
