import math
import random
from decimal import Decimal

import pytest

from tests.control.monitor.monitoring import (
    BLOCK_LINES,
    failing_lines,
    loop,
    monitored,
    reasons,
    tallies,
)

KINDS = ("actuation", "timing", "plant")
COLUMNS = ("time", "x", "v", "r", "w", "a", "m")
TIMED = "t := 0; {x' = u, t' = 1 & t <= 1}"
HALF = Decimal("0.5")


def statement(source, depth):
    """Returns a random loop-free program, as text and as a function that changes a state."""
    kind = source.choice(["set", "if", "if", "choice", "both"] if depth else ["set", "set", "pick"])
    if kind == "pick":
        return "a := *; ?-1 <= a & a <= 1;", lambda q: q.update(a=source.randint(-2, 2) * HALF)
    if kind == "set":
        name, term = source.choice(
            [
                ("a", "r"),
                ("a", "-2"),
                ("a", "min(r, 1)"),
                ("m", "1 - m"),
                ("m", "0"),
                ("m", "m + 1"),
            ]
        )
        return f"{name} := {term};", lambda q: q.update({name: Decimal(eval(term, {}, dict(q)))})
    (left, one), (right, other) = (statement(source, depth - 1) for _ in range(2))
    if kind == "if":
        test = source.choice(["x + v < 2", "v > 0", "m >= 1", "r <= v"])
        text = f"if ({test}) {{{left}}} else {{{right}}}"
        return text, lambda q: (one if eval(test, {}, dict(q)) else other)(q)
    if kind == "choice":
        return f"{{{left} ++ {right}}}", lambda q: source.choice([one, other])(q)
    return f"{left} {right}", lambda q: (one(q), other(q))


def accelerate(q, dt, a):
    q.update(x=q["x"] + q["v"] * dt + a * dt * dt / 2, v=q["v"] + a * dt)


PLANTS = {
    "{x' = v, v' = a + m, t' = 1 & t <= 0.5}": lambda q, dt: accelerate(q, dt, q["a"] + q["m"]),
    "{x' = v, v' = a*m + w, t' = 1 & 0.5 >= t}": lambda q, dt: accelerate(
        q, dt, q["a"] * q["m"] + q["w"]
    ),
    "if (m > 0) {{x' = v, v' = a, t' = 1 & t <= 0.5}} else {{x' = v, v' = w, t' = 1 & t <= 0.5}}": (
        lambda q, dt: accelerate(q, dt, q["a"] if q["m"] > 0 else q["w"])
    ),
}


def generated(source):
    """Returns a model, and the rows of an exact run of it."""
    while True:
        ctrl, decide = statement(source, source.randint(1, 3))
        if "a :=" in ctrl and ctrl.count("*") < 2:
            break
    plant, move = source.choice(list(PLANTS.items()))
    env = "r := *; ?-2 <= r & r <= 2; w := *;"
    model = loop(ctrl, f"t := 0; {plant}", env, names="x, v, r, w, a, m, t")
    state, rows = dict.fromkeys(COLUMNS, Decimal(0)), []
    for _ in range(25):
        state.update(r=source.randint(-4, 4) * HALF, w=Decimal(source.randint(-1, 1)))
        decide(state)
        rows.append(dict(state))
        dt = Decimal(source.choice(["0", "0.1", "0.3", "0.5"]))
        move(state, dt)
        state["time"] += dt
    return model, rows


def table(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [COLUMNS, *map(dict.values, rows)])


def shifted(rows, start, name, amount, end=None):
    chosen = range(len(rows))[start:end]
    return [row | {name: row[name] + amount} if n in chosen else row for n, row in enumerate(rows)]


@pytest.mark.parametrize("seed", range(40))
def test_exact_runs_pass_and_each_fault_is_reported_in_its_row(seed, monkeypatch):
    source = random.Random(seed)
    monkeypatch.setattr(BLOCK_LINES, source.choice([9, 8192]))
    model, rows = generated(source)
    report = monitored(table(rows), model=model, strict=True)
    assert not any(failing_lines(report, kind) for kind in KINDS), model
    assert all(tallies(report, kind) and not reasons(report, kind) for kind in KINDS), model
    # Only an overwritten choice of the controller's can leave a row undecided.
    assert report.ok or "a := *" in model, model
    at = source.randrange(2, 24)
    tiny = Decimal("1e-9")
    for kind, faulty in (
        ("actuation", shifted(rows, at, "a", 7, at + 1)),
        ("timing", shifted(rows, at, "time", HALF + tiny)),
        ("timing", shifted(rows, at, "time", -HALF - tiny)),
        ("plant", shifted(rows, at, "x", tiny)),
    ):
        report = monitored(table(faulty), model=model, strict=True)
        assert failing_lines(report, kind)[:1] == [at + 2] and not report.ok, (kind, model)
    assert not failing_lines(
        monitored(table(faulty), model=model, tolerances={"x": "1e-9"}), "plant"
    )


def test_no_check_spans_two_logs_a_restart_or_a_skipped_row():
    model = loop("u := u + 1;", TIMED, names="x, u, t")
    head, early, late = "time,x,u\n", "0,0,1\n1,1,2\n", "9,50,7\n10,57,8\n"
    for logs in (
        [head + early, head + late],
        [head + early + head + late],
        [head + early + "a,b,c,d\n" + late],
        [head + early + ",,\n" + late],
    ):
        report = monitored(*logs, model=model, strict=True)
        assert all(tally.has_held for tally in report.tallies)
        assert [t.checked for kind in KINDS for t in tallies(report, kind)] == [2] * 4
    joined = monitored(head + early + late, model=model)
    assert joined.ok and [failing_lines(joined, kind) for kind in KINDS] == [[4]] * 3
    backwards = monitored(head + late + early, model=model)
    assert [failing_lines(backwards, kind) for kind in KINDS] == [[], [4], []]


@pytest.mark.parametrize(
    ("ctrl", "lines"),
    [
        ("if (x + r <= 2) {u := r;} else {u := 0;}", [3, 4]),
        ("if (r < 2) {if (x + r <= 2) {u := r;} else {u := 0;}} else {if (x < 9) {u := r;}}", [3]),
        ("u := r; if (x > 1) {u := 0;} if (r > 2) {u := 2;}", [3, 4]),
        ("u := min(r, 2 - x);", [3, 4]),
        ("u := *; ?x + u <= 2;", [4]),
        ("k := u; {u := *; ?u - k <= 1; ++ u := 0;}", [4]),
        ("?x < 1; u := 1; ++ u := 0;", [3]),
    ],
)
def test_where_a_controller_would_step_in(ctrl, lines):
    model = loop(ctrl, TIMED, "r := *;", names="x, r, u, k, t")
    report = monitored("time,x,r,u\n0,0,1,1\n1,2,1,0\n2,0,3,3\n", model=model)
    assert failing_lines(report, "controller") == lines and report.ok


def test_a_request_that_the_controller_overwrites_may_have_its_own_column():
    model = loop("if (x + u > 2) {u := -1;}", TIMED, "u := *; ?u >= 0;", names="x, u, t")
    text = "time,x,asked,u\n0,0,2,2\n1,2,1,-1\n2,1,1,-1\n"
    report = monitored(text, model=model, terms={"old(u)": "asked"})
    assert [failing_lines(report, kind) for kind in ("controller", "actuation")] == [[3], [4]]
    assert report.ok and monitored(text, model=model).sources["old(u)"] == "u"


def test_an_output_that_the_plant_never_reads_is_checked_and_a_scratch_value_is_not():
    ctrl = "was := x; room := 2 - x; {?room > 0; u := 1; vent := 1; ++ u := 0; vent := 0;}"
    model = loop(ctrl, TIMED, names="x, u, vent, room, was, t")
    (tally,) = tallies(monitored("x,u,vent\n0,1,1\n1,1,0\n", model=model), "actuation")
    assert (tally.condition.words, tally.failed) == ("the controller can give u, vent", 1)


def test_a_timer_is_carried_from_row_to_row():
    ctrl = "if (rest >= 2) {u := 1; rest := 0;} else {u := 0;} t := 0;"
    plant = "{x' = u, rest' = 1, t' = 1 & t <= 1}"
    model = loop(ctrl, plant, init="rest = 0", names="x, u, rest, t")
    report = monitored("time,x,u,rest\n0,0,1,0\n1,1,0,1\n2,1,1,0\n3,2,1,0\n", model=model)
    assert [failing_lines(report, kind) for kind in KINDS] == [[5], [], []] and report.ok
    assert len(tallies(report, "timing")) == 2 and "it lacks `old(rest)`" in reasons(
        report, "plant"
    )


def test_a_choice_that_no_row_shows_leaves_a_row_undecided():
    model = loop("u := *; ?u >= 1; if (x + u > 2) {u := 0;}", TIMED, names="x, u, t")
    report = monitored("time,x,u\n0,0,2\n1,2,0\n2,2,5\n", model=model, strict=True)
    (tally,) = tallies(report, "actuation")
    assert (tally.first_undefined.line, failing_lines(report, "actuation")) == (3, [4])


def test_each_branch_has_its_deadline_and_jitter_has_a_tolerance():
    fast, slow = (f"{{x' = u, t' = 1 & 0 <= t & t <= {limit}}}" for limit in (1, 2))
    model = loop("u := *;", f"t := 0; if (u > 0) {{{fast}}} else {{{slow}}}", names="x, u, t")
    text = "time,x,u\n0,0,0\n2,0,1\n3.01,1.01,1\n5,3,0\n"
    assert failing_lines(monitored(text, model=model), "timing") == [4, 5]
    assert failing_lines(monitored(text, model=model, tolerances={"time": "0.01"}), "timing") == [5]


def test_a_plant_of_steps_needs_no_times():
    plant = "x := x + v; v := v + u; if (v < 0) {v := 0;}"
    model = loop("u := -1;", plant, names="x, v, u")
    report = monitored("x,v,u\n0,1,-1\n1,0,-1\n1,0,-1\n1,-1,-1\n", model=model)
    assert failing_lines(report, "plant") == [5] and "no ODE" in reasons(report, "timing")[1]


def test_variables_must_move_on_the_same_path():
    model = loop("u := 1;", "{x' = u, y' = u} ++ {x' = -u, y' = -u}", names="x, y, u")
    report = monitored("time,x,y,u\n0,0,0,1\n1,1,1,1\n2,2,0,1\n", model=model)
    assert [tally.failed for tally in tallies(report, "plant")] == [0, 0, 1]


def test_a_plant_without_a_polynomial_solution_is_enclosed():
    model = loop("u := 2;", "t := 0; {x' = u - x, t' = 1 & t <= 1}", names="x, u, t")
    rows = [f"{n},{2 - 2 * math.exp(-n) + (0.01 if n == 4 else 0):.6f},2\n" for n in range(5)]
    text = "time,x,u\n" + "".join(rows)
    assert failing_lines(monitored(text, model=model, tolerances={"x": "1e-5"}), "plant") == [6]
    assert "--tolerance x=NUMBER" in reasons(monitored(text, model=model), "plant")[0]


@pytest.mark.parametrize(
    ("parts", "kind", "reason"),
    [
        ({"plant": "{x' = u}"}, "timing", "sets no limit"),
        ({"plant": "t := 0; {x' = u, t' = 1 & t >= 0}"}, "timing", "sets no limit"),
        ({"plant": "{x' = u} {x' = -u}"}, "plant", "several ODEs"),
        ({"plant": "{x' = abs(x)}"}, "plant", "abs, min or max"),
        ({"plant": "{x := x + u;}*"}, "plant", "a nested loop"),
        ({"plant": "{x' = u + k}", "env": "k := *;"}, "plant", "it lacks `k`"),
        ({"env": "x := *;"}, "plant", "any value"),
        ({"ctrl": "k := x; u := k*k;", "plant": "{x' = u + k}"}, "actuation", "it lacks `k`"),
        ({"ctrl": "{u := u + 1;}*"}, "actuation", "a nested loop"),
        ({"ctrl": "u := 1; {x' = u} ++ u := 0; {x' = -1}"}, "actuation", "an ODE runs before"),
        ({}, "controller", "no guard"),
    ],
)
def test_a_check_that_cannot_be_made_says_why(parts, kind, reason):
    parts = {"ctrl": "u := 1;", "plant": TIMED} | parts
    model = loop(**parts, guarantee="x < 9", names="x, u, k, t")
    report = monitored("time,x,u\n0,0,1\n1,1,1\n", model=model)
    assert reason in reasons(report, kind)[0]
    assert [t.condition.words for t in tallies(report, kind)] in (
        [],
        ["time does not run backwards"],
    )


def test_what_the_model_works_out_needs_no_column_but_what_it_remembers_does():
    ctrl, env = "?h < top; f := 1; ++ f := 0;", "was := h; top := 2*cap;"
    model = loop(
        ctrl, "{h' = f}", env, invariant="h <= top & h >= was", names="h, f, was, top, cap"
    )
    report = monitored("h,cap\n3,1\n", model=model)
    assert (failing_lines(report, "invariant"), reasons(report, "invariant")) == (
        [2],
        ["it lacks `was`"],
    )
