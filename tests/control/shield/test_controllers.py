"""What the shields of controllers of many shapes decide, in Python and in C."""

import math
import shutil

import pytest

from benchmarks.shields.closed_loop import certified
from benchmarks.shields.running import in_c, in_python
from kyx_driver.control.model.errors import RefusalError
from tests.control.shield.harness import design_of
from tests.models import CLEAN, tank
from tests.support import entry, job

TANK = {"T": 1, "level": 0, "top": 2}
MOTION = "t := 0; {x' = u, t' = 1 & t <= 1}"


def loop(body, assumed="x <= 9", invariant="x <= 9"):
    return job(entry(f"{assumed} -> [{{\n{body}\n}}*@invariant({invariant})]x <= 9"))


def shield_of(claim, fallback=None):
    """Returns the status and the outputs, on which both languages agree."""
    program = certified(claim, fallback)
    versions = [in_python(program), *([in_c(program, ["cc"])] if shutil.which("cc") else [])]

    def call(proposal=None, **values):
        first, *others = (version(values, proposal)[:2] for version in versions)
        assert all(other == first for other in others)
        return first

    return call


def test_supervise_accepts_any_branch_and_decide_only_the_nominal_one():
    ranged = "?x + 2 <= 9; u := *; ?1 <= u & u <= 2;"
    call = shield_of(
        loop(f"{{{ranged} ++ ?x <= 8; u := 0.5; ++ u := *; ?-3 <= u & u <= -1;}} {MOTION}")
    )
    assert call(x=7.5, u=1) == ("overridden", {"u": -3})
    for x, wanted in ((6, 1.5), (7.5, 0.5), (9, -2)):
        assert call({"u": wanted}, x=x, u=0) == ("accepted", {"u": wanted})
    for x, wanted in ((7.5, 1.5), (7, 0.25), (8.5, 0.5), (7, math.nan)):
        assert call({"u": wanted}, x=x, u=0) == ("overridden", {"u": -3})
    assert call({"u": -2}, x=10, u=0) == ("outside-model", {"u": -3})


def test_a_controller_with_memory_and_no_request_is_run_as_it_is():
    ctrl = "if (x + 1.2 >= 9) {u := 0;} else {if (x <= 2) {u := 1.1;}}"
    call = shield_of(loop(f"{ctrl} {MOTION}", "x <= 9 & u = 0", "x <= 9 & (u = 0 | u = 1.1)"))
    on = call(x=1, u=0)[1]["u"]
    assert on == 1.1
    assert [call(x=5, u=u) for u in (0, on)] == [("accepted", {"u": 0}), ("accepted", {"u": on})]
    assert call(x=8, u=on) == ("accepted", {"u": 0})


def test_the_side_of_a_two_sided_limit_is_decided_exactly():
    ctrl = "if (x - 0.1 < 0) {u := 1;} else {if (x + 1 > 9) {u := 0;} else {u := r;}}"
    body = f"r := *; ?0 <= r & r <= 1; {ctrl} t := 0; {{x' = u - 0.1, t' = 1 & t <= 1}}"
    call = shield_of(loop(body, "x = 1", "0 <= x & x <= 9"))
    assert call(x=math.nextafter(0.1, 0), r=0) == ("overridden", {"u": 1})
    assert call(x=0.1, r=0) == ("accepted", {"u": 0})
    assert call(x=-1, r=math.nan) == ("outside-model", {"u": 1})


def test_outputs_are_set_all_at_once():
    ctrl = "{?x + w <= 9; k := u; u := w; w := k; ++ u := 0;}"
    call = shield_of(loop(f"{ctrl} {MOTION}"))
    assert call(x=0, u=1, w=2) == ("accepted", {"u": 2, "w": 1})


def test_the_plant_may_come_first_and_a_parameter_may_be_set_before_the_loop():
    body = "t := 0; {x' = u, t' = 1 & t <= T} {?x + T <= 9; u := 1; ++ u := 0;}"
    claim = f"x <= 9 & u = 0 -> [T := 0.1; {{{body}}}*@invariant(x <= 9 & x + u*T <= 9)]x <= 9"
    call = shield_of(job(entry(claim)))
    assert [call(x=x, u=1)[0] for x in (8.8, 8.95)] == ["accepted", "overridden"]


def test_the_controller_may_stand_in_one_branch_of_the_cycle():
    call = shield_of(loop(f"x := x - 1; ++ {{?x <= 8; u := 1; ++ u := 0;}} {MOTION}"))
    assert [call(x=x)[1]["u"] for x in (8, 8.5)] == [1, 0]


@pytest.mark.parametrize(
    "env",
    [
        "request := *; request := max(0, min(request, 1));",
        "request := *; ?request >= 0; if (request > 1) {request := 1;}",
        "request := 0; {?true; ++ request := 1;}",
    ],
)
def test_what_the_environment_does_to_a_request_is_its_range(env):
    call = shield_of(job(tank(env=env, ctrl="?level + T <= top; flow := request; ++ flow := 0;")))
    statuses = [call(**TANK, request=request)[0] for request in (0, 1, 1000)]
    assert statuses == ["accepted", "accepted", "overridden"]


def test_an_output_that_the_plant_would_not_take_is_not_accepted():
    call = shield_of(job(tank(plant=CLEAN["plant"].replace("<= T", "<= T & flow <= 1"))))
    assert [call(**TANK, request=request)[0] for request in (1, 2)] == ["accepted", "overridden"]


def test_a_parameter_that_the_model_fixes_to_a_double_is_still_an_input():
    program = design_of(job(tank(init="T = 0.5 & level <= top"))).program
    assert "T" in program.inputs and program.defaults == {"T": 0.5}


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        (f"u := *; ?x + u <= 9; {MOTION}", "--fallback 'u := 0;'"),
        (
            f"{{?\\forall k (k <= 1 -> x + k <= 9); u := 1; ++ u := 0;}} {MOTION}",
            "without quantifiers",
        ),
        (
            f"{{?x <= 8; u := 1; ++ u := 0;}} {MOTION} {{?x <= 7; u := 2; ++ u := 0;}} {MOTION}",
            "decide once",
        ),
        (f"?x <= 8; u := 1; {MOTION} ++ ?x > 8; u := 0; {MOTION}", "set a mode first"),
        (f"{{{{?x <= 8; u := 1; ++ u := 0;}} {MOTION}}}*", "take it out"),
    ],
)
def test_a_refusal_names_the_line_and_a_way_to_rewrite_it(body, advice):
    with pytest.raises(RefusalError, match=r"^e\.kyx:4:\d+: ") as refused:
        design_of(loop(body))
    assert advice in str(refused.value)
