"""Each loop is written as its parts, with the role that each plays."""

from itertools import permutations

import pytest

from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.model.roles import assign_roles
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.positions import alternatives, steps
from kyx_driver.dl.tree import statements
from tests.support import claim_in, entry

E, C, P = "environment", "controller", "plant"
DRIVE = "t := 0; {x' = v, v' = a, t' = 1 & t <= T}"
DECIDE = "{?m - x >= v^2; a := A; ++ a := -b;}"
FLY = "{x' = v, v' = -g & x >= 0}"
EVENTS = "{{x' = v, v' = -g & 0 <= x & x <= m} ++ {x' = v, v' = -g & x >= m}}"
BOUNCE, HIGH, HIT = "?x = 0; v := -k*v;", "x >= m - 1 & v > 0", "v := -p*v;"
LOOPS = {
    "no environment": [(C, DECIDE), (P, DRIVE)],
    "obstacle": [(E, "m := *; ?m - x >= v;"), (C, DECIDE), (P, DRIVE)],
    "obstacle that may stay": [(E, "{m := *; ?m >= x; ++ ?true;}"), (C, DECIDE), (P, DRIVE)],
    "request": [
        (E, "r := *; ?v + r <= 9;"),
        (C, "if (x + r < m) {a := r;} else {a := 0;}"),
        (P, DRIVE),
    ],
    "free choice within limits": [(C, "a := *; ?v^2 + a <= m - x;"), (P, DRIVE)],
    "feedback law": [(C, "e := m - x; a := k*e - v;"), (P, DRIVE)],
    "sensor after the plant": [
        (C, "a := *; ?a <= (m - y)/T;"),
        (P, DRIVE),
        (E, "y := *; ?x - d <= y & y <= x + d;"),
    ],
    "actuator": [(C, DECIDE.replace("a :=", "u :=")), (E, "a := *; ?(a - u)^2 <= d;"), (P, DRIVE)],
    "another agent": [
        (E, "{?w > 0; c := -b; ++ c := 0;}"),
        (C, DECIDE),
        (P, "{x' = v, v' = a, m' = w, w' = c}"),
    ],
    "modes with memory": [
        (C, "{?on = 0 & x <= 1; on := 1; ++ ?x > 1; on := 0;}"),
        (P, "t := 0; {?on = 1; {x' = 3, t' = 1 & t <= T} ++ ?on = 0; {x' = -2, t' = 1 & t <= T}}"),
    ],
    "plant first": [(P, DRIVE), (C, DECIDE)],
    "sampled exactly": [(C, DECIDE), (P, f"{DRIVE} ?t = T;")],
    "bounce": [(P, f"{FLY} {{{BOUNCE} ++ ?x != 0;}}")],
    "paddle at each tick": [
        (P, "if (x = 0) {v := -k*v;}"),
        (C, f"if ({HIGH}) {{{HIT}}}"),
        (P, FLY),
    ],
    "paddle at an event": [(P, EVENTS), (C, f"if (x = m & v > 0) {{{HIT}}}")],
    "paddle of any strength": [(E, "p := *; ?p >= 0;"), (C, f"if ({HIGH}) {{{HIT}}}"), (P, FLY)],
    "remembered start": [(P, "x0 := x; {x' = v, v' = -g & x - x0 <= 1}")],
    "remembered disturbance": [
        (E, "w0 := w; w := *; ?(w - w0)^2 <= 1;"),
        (C, DECIDE),
        (P, "{x' = v + w, v' = a}"),
    ],
    "remembered command": [(C, "a0 := a; a := *; ?a - a0 <= 1 & v + a <= m - x;"), (P, DRIVE)],
    "sample and hold": [(C, "u := x;"), (P, "{x' = -u}")],
    "discrete steps": [
        (C, DECIDE),
        (P, "x := x + v*T; if (v + a*T >= 0) {v := v + a*T;} else {v := 0;}"),
    ],
}


def cycle(body, declarations=""):
    return cycle_of(claim_in(entry(f"x <= m -> [{{{body}}}*]x <= m", declarations)).formula)


@pytest.mark.parametrize("parts", LOOPS.values(), ids=LOOPS)
def test_roles_come_from_structure(parts):
    whole = cycle(" ".join(text for _, text in parts))
    roles = assign_roles(whole, RoleNames())
    expected = [role for role, text in parts for _ in statements(cycle(text).body)]
    assert [roles.role_at(position) for position in steps(whole.body)] == expected
    assert roles.doubts == []


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_bounce_and_a_paddle_in_one_choice(order):
    branches = [(P, BOUNCE), (C, f"?{HIGH}; {HIT}"), (C, f"?x != 0 & !({HIGH});")]
    chosen = [branches[index] for index in order]
    whole = cycle(f"{EVENTS} {{{' ++ '.join(text for _, text in chosen)}}}")
    roles = assign_roles(whole, RoleNames())
    found = [roles.role_at(at) for at in alternatives(whole.body.second, (1,))]
    assert (found, roles.doubts) == ([role for role, _ in chosen], [])


def test_a_jump_beside_another_controller_stays_in_doubt():
    roles = assign_roles(cycle(f"if (x > 9) {{x := x - 9;}} {DECIDE} {DRIVE}"), RoleNames())
    assert len(roles.parts[C]) == 1 and "the jump of `x`" in roles.doubts[0]


def test_the_modes_of_a_switched_system():
    roles = assign_roles(cycle("?x <= m - 1; {x' = k} ++ ?x >= 0; {x' = -k}"), RoleNames())
    assert roles.summary().parts[C] == ["?x <= m - 1;", "?x >= 0;"]


@pytest.mark.parametrize(
    ("body", "doubt"),
    [
        ("{x' = v, v' = -g} if (x = 0) {v := -c*v;}", "the jump of `v`"),
        (f"a := *; {DRIVE}", "reads nothing that changes"),
        (f"{{m := *; ?m > x; a := A; ++ a := -b;}} {DRIVE}", "chooses `m`"),
        (f"{DECIDE}^@ {DRIVE}", "in a game"),
    ],
)
def test_it_says_what_is_unclear(body, doubt):
    assert any(doubt in each for each in assign_roles(cycle(body), RoleNames()).doubts)


def test_names_win():
    programs = f"HP first ::= {{{DECIDE}}}; HP env ::= {{m := *;}};"
    declared = (
        f"Definitions Real A, b, T; {programs} End. ProgramVariables Real x, v, a, t, m; End."
    )
    loop = cycle(f"env; first; {DRIVE}", declared)
    assert assign_roles(loop, RoleNames()).summary().parts[C] == ["first;"]
    swapped = assign_roles(loop, RoleNames(env="first", ctrl="env")).summary().parts
    assert (swapped[E], swapped[C]) == (["first;"], ["env;"])
