"""`derive` gives guards that are proved as written, and says no more of them than was shown."""

import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kyx_driver import Session
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.synthesis.reading.sampled_loop import sampled_loop
from kyx_driver.control.synthesis.writing.completion import Filling, completed
from kyx_driver.control.synthesis.writing.drafts import untaken_branches
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.workflows import derive as workflow
from tests.support import BACKENDS, claim_in, edit, entry, kyx, results, verdicts, write

TANK = """/* A tank that must not overflow. */
ArchiveEntry "tank"
Definitions
  Real top, Q;
  Real T = 0.5;  /* seconds */
  HP ctrl ::= {
    /* fill */ flow := Q; /* at full rate */
    ++
    /* or wait */
    flow := 0;
  };
End.
ProgramVariables Real level, flow, t; End.
Problem
  Q > 0 & level <= top -> [{ctrl; t := 0; {level' = flow, t' = 1 & t <= T}}*] level <= top
End.
End.
"""
CAR = "t := 0; {x' = v, v' = a, t' = 1 & v >= 0 & t <= T}"
LEVEL = "t := 0; {x' = u, t' = 1 & t <= T}"


def derived(text, *flags):
    return results("derive", write("plant.kyx", text), "--backend", "builtin", *flags)[0]


def loop(assumed, body, guarantee):
    return entry(f"T > 0 & {assumed} -> [{{{body}}}*]({guarantee})")


def guards(result):
    return [each["guard"] for each in result["guards"]]


def is_valid(formula):
    return verdicts(write("claim.kyx", entry(formula)), "--backend", "builtin") == {"e": "proved"}


@pytest.mark.parametrize("backend", BACKENDS)
def test_model3_gets_the_papers_guard(backend, case_study):
    (found,) = results("derive", "model3", "--backend", backend)
    assert (found["verdict"], found["backend"], found["weakest"]) == ("proved", backend, None)
    ok = (
        "(v + an*T < 0 -> xc - x >= -v^2/(2*an))"
        " & (v + an*T >= 0 -> xc - x >= v*T + an*T^2/2 + (v + an*T)^2/(2*aMinS))"
    )
    admissible = "aMinS > 0 & T > 0 & v >= 0 & xc - x >= v^2/(2*aMinS)"
    same = write("same.kyx", entry(f"{admissible} -> (({guards(found)[0]}) <-> ({ok}))"))
    assert verdicts(same, "--backend", backend) == {"e": "proved"}
    assert found["guards"][0]["own"]["standing"] == "same"
    assert (found["stated"]["verdict"], found["stated"]["weakest"]) == ("proved", False)
    assert found["stated"]["widest_guards"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_model4_gets_the_papers_guard_but_for_a_car_that_stops_below_a_speed_limit(
    backend, case_study
):
    (found,) = results("derive", "model4", "--backend", backend)
    stated, guard = found["stated"], guards(found["stated"])[0]
    assert (found["verdict"], stated["verdict"], stated["widest_guards"]) == (
        "proved",
        "proved",
        True,
    )
    ok = (
        "(v + an*T < 0 -> xc - x >= -v^2/(2*an))"
        " & (v + an*T >= 0 -> xc - x >= v*T + an*T^2/2 + ((v + an*T)^2 - vc^2)/(2*aMinS))"
    )
    admissible = "aMinS > 0 & T > 0 & v >= 0 & vc >= 0 & xc - x >= (v^2 - vc^2)/(2*aMinS)"
    relation = f"(({ok}) -> ({guard})) & ((vc = 0 | v + an*T >= 0) & ({guard}) -> ({ok}))"
    claim = write("relation.kyx", entry(f"{admissible} -> {relation}"))
    assert verdicts(claim, "--backend", backend) == {"e": "proved"}
    values = {"T": 3, "aMinS": 2, "an": -1, "v": 2, "vc": 2, "x": 0, "xc": 1}
    state = {name: Fraction(each) for name, each in values.items()}
    assert holds(parse_formula(f"{admissible} & ({guard}) & !({ok})"), state)


@pytest.mark.parametrize(
    ("variant", "standing", "own"),
    [
        ("wrong-msd", "unsafe", "xc - x >= v*T + an*T^2/2 + (v + an*T)^2/(2*aMinS)"),
        ("model1", "more-cautious", "xc - x >= v*T + aMaxN*T^2/2 + (v + aMaxN*T)^2/(2*aMinS)"),
    ],
)
def test_a_state_shows_how_a_guard_differs(variant, standing, own, case_study):
    (found,) = results("derive", variant, "--backend", "builtin")
    accepting = found["stated"]["guards"][0]
    state = {name: Fraction(value) for name, value in accepting["own"]["state"].items()}
    assert accepting["own"]["standing"] == standing and state["v"] > 0
    assert holds(parse_formula(found["stated"]["invariant"]), state)
    assert holds(parse_formula(own), state) == (standing == "unsafe")
    assert holds(parse_formula(accepting["guard"]), state) == (standing != "unsafe")


def test_a_guard_is_unsafe_only_if_a_run_from_the_start_shows_it():
    """The level never gets between 4 and 5, where the guard would fill."""
    controller = "if (x <= 0 | x >= 4) {u := 1;} else {u := 0;}"
    found = derived(loop("T = 1 & x = 0", f"{controller} {LEVEL}", "x <= 5"))
    assert found["guards"][0]["own"]["standing"] == "less-cautious"


def test_a_guard_is_not_blamed_for_what_another_lets_through():
    """The second guard is open only where the first has already let the level get too high."""
    options = "{?x <= 20; u := 4; ++ ?x > 9 | 8 < x & n = 1; u := 1; ++ u := 0;}^@"
    marked = f"{options} {LEVEL} if (x > 9) {{n := 1;}}"
    found = derived(loop("T = 1 & x = 0 & n = 0", marked, "x <= 9"))
    standings = [each["own"]["standing"] for each in found["guards"]]
    assert standings == ["unsafe", "less-cautious", "same"]
    steps = found["guards"][0]["own"]["counterexample"]["steps"]
    cycles = [each["cycle"] for each in steps if each["action"].startswith("evolve")]
    assert cycles == list(range(1, len(cycles) + 1))


@pytest.mark.parametrize(
    ("before", "test", "standing"),
    [
        ("seen := *; ?x - 1 <= seen & seen <= x + 1;", "seen + r*T <= 5", "more-cautious"),
        ("room := 9 - x;", "r*T <= room", "same"),
        ("", "boost > 0", "unsafe"),
    ],
)
def test_a_test_of_a_reading_or_a_parameter_is_a_guard(before, test, standing):
    body = f"{before} r := *; ?0 <= r & r <= 2; {{?{test}; u := r; ++ u := 0;}}^@ {LEVEL}"
    (first, _) = derived(loop("x = 0", body, "x <= 9"))["guards"]
    assert (first["branch"], first["own"]["standing"]) == ("u := r;", standing)


@pytest.mark.parametrize(
    "sensor",
    [
        "seen := *; ?x - 1 <= seen & seen <= x + 1;",
        "noise := *; ?-1 <= noise & noise <= 1; seen := x + noise;",
    ],
)
@pytest.mark.parametrize("test", ["?seen <= 9;", ""], ids=["guarded", "bare"])
def test_a_guard_reads_the_sensor_and_not_the_true_value(sensor, test):
    body = f"{sensor} {{{test} u := 2; ++ u := 0;}}^@ {LEVEL}"
    found = derived(loop("x = 0", body, "x <= 9"))
    guard = parse_formula(found["guards"][0]["guard"])
    assert (found["verdict"], found["weakest"], variables(guard)) == ("proved", None, {"seen", "T"})
    assert [holds(guard, {"seen": Fraction(n), "T": Fraction(1)}) for n in (6, "6.01")] == [1, 0]


def test_there_is_no_envelope_if_only_the_true_value_would_give_one():
    sensor = "seen := *; ?x - 9 <= seen & seen <= x + 9;"
    body = f"{sensor} if (seen < 5) {{u := 1;}} else {{u := -1;}} {LEVEL}"
    write("plant.kyx", loop("x = 5", body, "(0 <= x & x <= 9)"))
    done = kyx("derive", "plant.kyx", "--backend", "builtin")
    assert done.returncode == 1 and "No guard may read `x`" in done.stdout


def test_a_guard_on_a_value_that_the_option_replaces_is_not_read_as_one_on_the_new_value():
    options = "{?u = 0 & x + T <= 9; u := *; ?0 <= u & u <= 1; ++ u := 0;}^@"
    found = derived(loop("x = 0", f"{options} {LEVEL}", "x <= 9"))
    assert found["guards"][0]["own"]["standing"] == "undecided"


def test_it_says_if_the_models_own_invariant_needs_more_assumptions():
    text = loop("x <= 9", f"{{u := 1; ++ u := 0;}} {LEVEL}", "x <= 9")
    write("plant.kyx", text.replace("}*", "}* @invariant(x <= 5)"))
    _, _, stated = kyx("derive", "plant.kyx", "--backend", "builtin").stdout.partition(
        "model's own"
    )
    assert "Your assumptions were strengthened" in stated


def test_a_branch_that_no_run_takes_is_no_success():
    """The search may fail to see that a guard is never true."""
    archive, deadline = read_archive(Excerpt.of(TANK, "plant.kyx")), Deadline.on_cpu(60)
    model = sampled_loop(archive.entries[0], RoleNames(), deadline)
    invariant, never = parse_formula("level <= top"), parse_formula("level > top + Q")
    completion = completed(archive, model, Filling(invariant, (never, s.TRUE), None, {}))
    assert untaken_branches(completion, deadline) == [0]


@settings(max_examples=6)
@given(
    st.lists(st.integers(1, 4), min_size=1, max_size=2, unique=True),
    st.integers(1, 3),
    st.sampled_from(["{%s}", "{%s}^@"]),
    st.booleans(),
)
def test_the_json_and_the_archive_of_a_generated_plant_say_the_same(pushes, brake, form, is_strict):
    options = " ++ ".join(f"a := {each};" for each in (*pushes, -brake))
    below = "<" if is_strict else "<="
    text = loop("v >= 0", f"{form % options} {CAR}", f"x {below} wall")
    found = derived(text, "--output", "out.kyx")
    cycle = loop_of(claim_in(Path("out.kyx").read_text()).formula)
    assert found["ok"] and [show(each) for each in cycle.invariants] == [found["invariant"]]
    assert all(f"?{each};" in show(cycle.body) for each in guards(found)[:-1])
    assert verdicts("out.kyx", "--backend", "builtin") == {"e": "proved"}
    for push, guard in zip(pushes, guards(found), strict=False):
        by_hand = f"x + v*T + {push}*T^2/2 + (v + {push}*T)^2/{2 * brake} {below} wall"
        assert is_valid(f"T > 0 & ({found['invariant']}) -> (({guard}) <-> {by_hand})")


@pytest.mark.parametrize(
    ("assumed", "body", "guarantee", "invariant", "expected"),
    [
        pytest.param(
            "x = 0 & Q > 0",
            f"{{u := *; ?0 <= u & u <= Q;}}^@ {LEVEL}",
            "x <= 9",
            "x <= 9",
            ["x + u*T <= 9"],
            id="a range",
        ),
        pytest.param(
            "x = 0 & D > 0",
            "{u := 1; ++ u := -D;}^@ d := *; ?0 <= d & d <= D; " + LEVEL.replace("u", "u + d"),
            "x <= 9",
            "x <= 9",
            ["x + (1 + D)*T <= 9", "true"],
            id="a disturbance",
        ),
        pytest.param(
            "x = 0",
            "{u := 0; ++ u := 1;} t := 0; {x' = u, y' = u, due' = -1, t' = 1 & t <= T}",
            "y <= 9 & (due <= 0 -> x >= 1)",
            "y <= 9 & (x >= 1 | x + due >= 1 & y + 1 - x + T <= 9)",
            ["x >= 1 | x + due - T >= 1", "y + T <= 9"],
            id="a switch",
        ),
        pytest.param(
            "k > 0 & x = 0",
            "{u := 30*k; ++ u := 0;} t := 0; {x' = u - k*x, t' = 1 & t <= T}",
            "x <= 20",
            "0 <= x & x <= 20",
            ["x + k*(30 - x)*T <= 20", "true"],
            id="a lag",
        ),
        pytest.param(
            "c > 0 & v = 0 & x = 0",
            "{a := 1; ++ a := -1;} t := 0; {x' = v, v' = a - c*v^2, t' = 1 & v >= 0 & t <= T}",
            "x <= 9",
            "v >= 0 & x + v^2/2 <= 9",
            ["x + 2*v*T + T^2 + v^2/2 <= 9", "true"],
            id="drag",
        ),
        pytest.param(
            "x = 5",
            "{u := 0; ++ u := 3;}^@ d := *; ?0 <= d & d <= 2; x := x + u - d;",
            "0 <= x & x <= 9",
            "0 <= x & x <= 9",
            ["x >= 2", "x <= 6"],
            id="steps",
        ),
        pytest.param(
            "x = 0",
            "t := 0; {{x' = 1, t' = 1 & t <= T} ++ {x' = -1, t' = 1 & t <= T}}",
            "x <= 9",
            "x <= 9",
            ["x + T <= 9", "true"],
            id="a choice of ODEs",
        ),
    ],
)
def test_each_kind_of_plant(assumed, body, guarantee, invariant, expected):
    found = derived(loop(assumed, body, guarantee))
    same = [f"(({a}) <-> ({b}))" for a, b in zip(guards(found), expected, strict=True)]
    parameters = " & ".join(["T > 0", *(e for e in assumed.split(" & ") if e.endswith("> 0"))])
    assert found["ok"] and found["cautious"] == ("k*x" in body or "c*v" in body)
    assert is_valid(f"{parameters} -> (({found['invariant']}) <-> ({invariant}))")
    assert is_valid(f"{parameters} & ({invariant}) -> {' & '.join(same)}")


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            "{a := *; ?-4.19 <= a & a <= 0.3; ++ a := 0;}^@ " + CAR.replace("T", "0.1"),
            "x + v*0.1 + a*0.1^2/2 + (v + a*0.1)^2/8.38 <= 9",
        ),
        (
            "u := 0; if (x < 1) {u := 30;} t := 0; {x' = -0.1*(x - 5) + u, t' = 1 & t <= T}",
            "x + (30 - 0.1*(x - 5))*T <= 9",
        ),
    ],
)
def test_a_guard_keeps_the_users_numbers(body, expected):
    assert expected in guards(derived(loop("x = 0 & v = 0", body, "x <= 9")))[0]


def test_it_says_whether_the_assumptions_were_strengthened():
    plain = derived(TANK)
    assert (plain["strengthened_by"], plain["weakest"]) == (None, True)
    assert derived(TANK.replace(" & level <= top", ""))["strengthened_by"] == "level <= top"


def test_a_sizing_rule_is_not_the_weakest_just_because_it_is_assumed():
    body = "{u := 1; ++ u := -1;} " + LEVEL
    found = derived(loop("0 <= x & x <= top", body, "0 <= x & x <= top"))
    assert found["ok"] and found["weakest"] is None
    assert is_valid(f"T > 0 & {found['strengthened_by']} -> top >= 2*T")


@pytest.mark.parametrize(
    ("options", "guarantee", "verdict", "words"),
    [
        ("u := 1; ++ u := 2;", "x <= 9", "unproved", "The invariant is empty"),
        ("u := -1; ++ u := 0;", "x >= 5", "unproved", "your assumptions rule them out"),
        ("u := 1; ++ u := 0;", "x = 0", "proved", "Branch 1, `u := 1;`, is never allowed"),
    ],
)
def test_nothing_empty_passes(options, guarantee, verdict, words):
    write("plant.kyx", loop("x = 0", f"{{{options}}} {LEVEL}", guarantee))
    done = kyx("derive", "plant.kyx", "--backend", "builtin", "--json", "-", "--output", "out.kyx")
    (found,) = json.loads(done.stdout)["results"]
    assert (done.returncode, found["verdict"], found["ok"]) == (1, verdict, False)
    assert words in done.stderr and Path("out.kyx").exists() == (verdict == "proved")


@pytest.mark.parametrize(
    ("old", "new"),
    [("level + Q*T <= top", "level <= top"), ("level <= top;", "level <= top + 1;")],
)
def test_a_wrong_suggestion_is_not_proved(old, new, monkeypatch):
    checked = workflow._checked

    def tampered(draft, job, runner):
        text = draft.completion.excerpt
        assert old in text.text
        wrong = replace(draft.completion, excerpt=text.of(text.text.replace(old, new), "plant.kyx"))
        assert read_archive(wrong.excerpt).entries
        return checked(replace(draft, completion=wrong), job, runner)

    monkeypatch.setattr(workflow, "_checked", tampered)
    assert derived(TANK, "--output", "out.kyx")["verdict"] == "unproved"
    assert not Path("out.kyx").exists()


def test_the_archive_keeps_comments_line_ends_and_names():
    saved = "\ufeff" + (entry("1 > 0", name="other") + TANK).replace("\n", "\r\n")
    write("plant.kyx", saved)
    done = kyx("derive", "plant.kyx#tank", "--backend", "builtin", "--output", "out.kyx")
    written = Path("out.kyx").read_bytes().decode()
    assert "level + Q*T <= top" in done.stdout and "level + Q*T <= top" in written
    assert written.startswith("\ufeff") and written.count("\n") == written.count("\r\n")
    comments = [each.partition("*/")[0] for each in TANK.split("/*")[1:]]
    assert [written.count(f"/*{each}*/") for each in comments] == [1] * 5
    assert verdicts("out.kyx", "--backend", "builtin") == {"tank": "proved"}


@pytest.mark.parametrize(
    "controller",
    [
        "{ { ? x < 1 ; u := 1 ; ++ u := 0 ; } ^@ }",
        "if ( x < 1 ) { u := 1 ; } else { if ( x < 2 ) { u := 2 ; } else { u := 0 ; } }",
        "u := 0 ; if ( x < 1 ) { u := 1 ; } if ( x < 0 ) { u := 2 ; }",
        "{ u := * ; ? 0 <= u & x < 1 & u <= 2 ; } ^@",
    ],
)
def test_a_comment_between_any_two_words_is_kept(controller):
    words = [f"{word} /* {n} */" for n, word in enumerate(controller.split())]
    derived(loop("x = 0", f"{' '.join(words)} {LEVEL}", "x <= 9"), "--output", "out.kyx")
    written = Path("out.kyx").read_text()
    assert [written.count(f"/* {n} */") for n in range(len(words))] == [1] * len(words)


def test_the_archive_is_ready_for_the_other_commands():
    request = "req := *; ?0 <= req & req <= Q; ctrl;"
    derived(
        TANK.replace("flow := Q", "flow := req")
        .replace("{ctrl;", "{" + request)
        .replace("flow, t;", "flow, req, t;"),
        "--output",
        "out.kyx",
    )
    assert kyx("audit", "out.kyx", "--strict").returncode == 0
    assert kyx("shield", "out.kyx", "--backend", "builtin").returncode == 0


def test_no_file_of_the_users_is_replaced():
    derived(TANK, "--output", "out.kyx")
    assert derived(TANK, "--output", "out.kyx")["ok"]
    edit("out.kyx", "or wait", "or wait a while")
    before = {path: path.read_bytes() for path in Path().glob("*.kyx")}
    for flags in ("--output", "out.kyx"), ("--output", "plant.kyx"), ("--json", "plant.kyx"):
        done = kyx("derive", "plant.kyx", "--backend", "builtin", *flags)
        assert done.returncode == 2 and flags[1] in done.stderr
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("}*]", "}]", 15, "needs a loop"),
        (" & t <= T", "", 15, "needs a clock"),
        ("    ++\n", "\n", 7, "nothing to choose"),
        (
            "ctrl; t := 0;",
            "t := 0; {level' = flow, t' = 1 & t <= T} ctrl; t := 0;",
            15,
            "must come after",
        ),
        ("flow := 0;", "{flow := 0;}*", 7, "no other in or beside it"),
        ("flow := 0;", "flow := 2^level;", 7, "plain arithmetic"),
        ("flow := 0;", "flow := ;", 10, "expected"),
        ("level' = flow", "level' = flow/level", 15, "to be a polynomial"),
        ("Q > 0 & level", "level > top & level", 15, "contradict"),
    ],
)
def test_an_unsuitable_model_gets_its_line_and_the_shape(old, new, line, words):
    done = kyx("derive", write("plant.kyx", TANK.replace(old, new)), "--backend", "builtin")
    assert done.returncode == 2 and f"plant.kyx:{line}:" in done.stderr and words in done.stderr


def test_a_session_gives_what_the_command_gives():
    found = derived(TANK)
    with Session() as session:
        envelope = session.derive("plant.kyx", backend="builtin")
    assert (envelope.ok, envelope.invariant, envelope.weakest) == (True, found["invariant"], True)
    assert (
        [each.guard for each in envelope.guards]
        == guards(found)
        == ["level + Q*0.5 <= top", "true"]
    )
    assert "Bool guard1(Real level)" in envelope.archive
