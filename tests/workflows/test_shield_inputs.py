"""Models that once got a wrong shield, or none."""

import math
import runpy
from inspect import signature
from pathlib import Path

import pytest

from tests.support import fault, kyx

USUAL = {"F": 4, "T": 1, "cap": 10}


def shield(name, *flags):
    done = kyx("shield", fault(f"shields/{name}.kyx"), "--output", "out", *flags)
    assert done.returncode == 0, done.stderr
    (module,) = Path("out").glob("*.py")
    return runpy.run_path(str(module))


def decisions(name, *states, flags=()):
    """Each state must give all the inputs but the usual parameters, and no more."""
    decide = shield(name, *flags)["decide"]
    usual = {key: value for key, value in USUAL.items() if key in signature(decide).parameters}
    return [decide(**usual, **state)[:2] for state in states]


def prefaces():
    texts = [path.read_text() for path in Path("out").glob("*_shield.*")]
    assert len(texts) == 3
    return [" ".join(text.replace("\n *", " ").replace("\n#", " ").split()) for text in texts]


def accepted(**outputs):
    return "accepted", outputs


def overridden(**outputs):
    return "overridden", outputs


def test_a_request_by_choice_has_only_its_values():
    found = decisions("request-by-choice", *({"level": 0, "req": req} for req in (4, 1000, 2)))
    assert found == [accepted(flow=4), overridden(flow=0), overridden(flow=0)]


def test_a_second_decision_is_checked_too():
    states = [{"hot": 50, "level": 0, "temp": temp, "req": 4} for temp in (46, 50)]
    assert decisions("second-decision", *states) == [accepted(flow=4), overridden(flow=0)]


def test_the_old_and_the_new_value_are_two():
    states = [{"p": 9, "before": before, "u": 4} for before in (3, 0)]
    assert decisions("old-value", *states) == [accepted(u=4), overridden(u=0)]


def test_a_choice_does_not_shadow_the_old_value():
    found = decisions("pick-shadows-old", *({"p": 9, "u": u, "uNew": 4} for u in (3, 0)))
    assert found == [accepted(before=3, u=4), overridden(before=0, u=0)]


def test_what_only_the_guarantee_reads_is_an_output():
    state = {"level": 0, "flow": 0, "vent": 0, "req": 4}
    assert decisions("output-dropped", state) == [accepted(flow=4, vent=1)]


def test_an_input_is_the_value_at_the_call():
    states = [{"level": level, "req": 4} for level in (6, 7)]
    assert decisions("input-before-jump", *states) == [accepted(flow=4), overridden(flow=0)]
    assert all("Each input is the value at the call" in text for text in prefaces())


@pytest.mark.parametrize(
    ("name", "conditions"),
    [
        ("deadline-unlisted", ["t <= T", "t <= T/2"]),
        ("event-unlisted", ["level <= cap", "level >= cap"]),
    ],
)
def test_every_deadline_and_event_is_listed(name, conditions):
    shield(name)
    for text in prefaces():
        assert "is a deadline or an event" in text
        assert all(f"cannot check: {each} while" in text for each in conditions)


def test_outputs_are_finite():
    states = [{"level": 0, "req": req} for req in (math.nan, -math.inf)]
    assert decisions("nan-fallback", *states) == [("outside-model", {"flow": 0})] * 2
    assert all("takes 0 for a value that is not finite" in text for text in prefaces())


def test_a_fallback_that_reads_nothing_needs_no_warning():
    shield("pick-and-test", "--fallback", "flow := 0;")
    assert not any("Its fallback reads" in text for text in prefaces())


def test_a_parameter_that_the_model_fixes_is_exact_and_no_input():
    decide = shield("never-accepts", "--set", "T=0.1")["decide"]
    assert decide(F=4, cap=10, level=9.75, req=2.5).status == "accepted"  # just 1/10 of 2.5 fits
    assert decide(F=4, cap=10, level=9.75, req=math.nextafter(2.5, 3)).status == "overridden"
    done = kyx("shield", "never-accepts.kyx", "--set", "T=0.2")
    assert done.returncode == 2 and "the model fixes `T = 0.1`" in done.stderr


def test_nested_decisions():
    states = [{"level": level, "req": req} for level, req in ((9, 1), (9.5, 0.1), (0, 2))]
    assert decisions("nested-if", *states) == [accepted(flow=1), *[overridden(flow=0)] * 2]


def test_a_limit_on_both_sides():
    found = decisions("two-sided", *({"temp": temp, "req": 1} for temp in (19, 20, 22)))
    assert found == [overridden(u=2), accepted(u=1), overridden(u=0)]


def test_a_choice_and_a_test_need_a_fallback_that_is_safe():
    model = fault("shields/pick-and-test.kyx")
    for flags, status, said in (
        ([], 1, "pick-and-test.kyx:6:9: the model names no fallback"),
        (["--fallback", "flow := 1;"], 1, "its certificate is not proved"),
        (["--fallback", "level := 0;"], 2, "the outputs are `flow`"),
        (["--fallback", "flow := *;"], 2, "only assignments of terms"),
        (["--fallback", "flow := "], 2, "--fallback: "),
        (["--fallback", "flow = 0"], 2, "write `flow := 0;` in place of `flow = 0`"),
    ):
        done = kyx("shield", model, "--output", "out", *flags)
        assert done.returncode == status and said in done.stderr and not Path("out").exists()
    module, state = (
        shield("pick-and-test", "--fallback", "flow := 0;"),
        {"T": 1, "cap": 10, "level": 8},
    )
    for flow, decision in ((2, accepted(flow=2)), (3, overridden(flow=0))):
        assert module["decide"](**state, flow=flow)[:2] == decision
        assert module["supervise"]({"flow": flow}, **state)[:2] == decision
    with pytest.raises(ValueError, match="the outputs are"):
        module["supervise"]({"flw": 1}, **state)


def test_a_fallback_that_is_no_double():
    assert decisions("decimal-fallback", {"level": 10, "req": 1}) == [overridden(flow=-9.81)]
