"""A seeded generator of whole control loops, put together from parts of varied shape."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random
from typing import Any

_FLAWED_SHARE = 0.12
_NUMBERS = {
    "F": ["4", "2.5", "0.7", "3"],
    "T": ["1", "0.5", "0.1", "0.3"],
    "cap": ["10", "12.3", "100"],
    "B": ["2", "9.81"],
    "W": ["0.5", "0.3"],
}


@dataclass
class Loop:
    """A claim, in the parts that an adversary plays. It knows nothing of how shields are made."""

    shape: list[str] = field(default_factory=list)
    numbers: dict[str, Fraction] = field(default_factory=dict)  # a value for each parameter
    ranges: dict[str, list[float]] = field(default_factory=dict)  # where each state may start
    requests: set[str] = field(default_factory=set)  # what the caller may set to anything
    env: str = ""
    ctrl: str = ""
    plant: str = ""
    invariant: str = ""
    guarantee: str = ""
    fallback: str | None = None  # for --fallback
    is_flawed: bool = False  # the claim is probably false, and then it must get no shield
    text: str = ""


@dataclass(frozen=True)
class _Physics:
    safe: Callable[[str], str]  # when a command is safe for one cycle
    retreat: str  # the command for when it is not
    room: str | None  # the greatest safe command, if it has a simple form
    assumed: str


def generated(seed: int) -> Loop:
    """Returns the loop of a seed."""
    random, loop = Random(seed), Loop()
    physics = _pick(random, loop, _tank, _tank, _stepped_tank, _band, _car)(random, loop)
    _pick(random, loop, _range, _range, _levels, _default, _clamp)(loop)
    loop.is_flawed = random.random() < _FLAWED_SHARE
    safe = (lambda u: physics.safe(u).replace("*T", "*T/2")) if loop.is_flawed else physics.safe
    styles = [_guarded, _conditional, _override, _nested, _successive, _picked, _tested]
    styles += [_scaled, _latched, _commanded, _smoothed, _bang_bang, _limited, _two_outputs]
    style = _pick(random, loop, *(e for e in styles if physics.room or e is not _limited))
    loop.ctrl = style(loop, _Physics(safe, physics.retreat, physics.room, physics.assumed))
    if "band" in loop.shape:  # no one command is safe in all states
        loop.ctrl = f"if (x - W*T < 0) {{u := W;}} else {{{loop.ctrl}}}"
        loop.fallback = loop.fallback and "if (x - W*T < 0) {u := W;} else {u := 0;}"
    loop.text = _text(random, loop, physics.assumed)
    return loop


def _pick(random: Random, loop: Loop, *parts: Callable[..., Any]) -> Callable[..., Any]:
    part = random.choice(parts)
    loop.shape.append(part.__name__.strip("_").replace("_", " "))
    return part


def _level(random: Random, loop: Loop) -> _Physics:
    """Returns what all tanks share, which may have a sensor or a sudden loss."""
    loop.invariant = loop.guarantee = "x <= cap"
    loop.ranges["x"] = [-5, 100]
    seen, extra = "x", random.choice(["", "", "sensor", "loss"])
    if extra == "sensor":
        loop.env, seen = "seen := *; ?x - 0.25 <= seen & seen <= x + 0.25; ", "seen + 0.25"
    if extra == "loss":
        loop.env = "lost := *; ?lost >= 0; x := x - lost; "
    loop.shape += filter(None, [extra])
    retreat = random.choice(["0", "0", "-0.3", "-F"])
    return _Physics(lambda u: f"{seen} + ({u})*T <= cap", retreat, f"(cap - ({seen}))/T", "true")


def _tank(random: Random, loop: Loop) -> _Physics:
    loop.plant = "t := 0; {x' = u, t' = 1 & t <= T}"
    if random.random() < 0.3:
        loop.shape.append("two deadlines")
        loop.plant = "t := 0; {{x' = u, t' = 1 & t <= T} ++ {x' = 2*u, t' = 1 & t <= T/2}}"
    return _level(random, loop)


def _stepped_tank(random: Random, loop: Loop) -> _Physics:
    loop.plant = "x := x + u*T;"
    return _level(random, loop)


def _band(_: Random, loop: Loop) -> _Physics:
    loop.invariant = loop.guarantee = "0 <= x & x <= cap"
    loop.ranges["x"] = [0, 100]
    loop.plant = "t := 0; {x' = u - W, t' = 1 & t <= T}"
    return _Physics(lambda u: f"x + ({u} - W)*T <= cap", "0", "(cap - x)/T + W", "0 < W & W <= 1")


def _car(_: Random, loop: Loop) -> _Physics:
    loop.invariant, loop.guarantee = "v >= 0 & x + v^2/(2*B) <= cap", "x <= cap"
    loop.ranges |= {"x": [-20, 100], "v": [0, 8]}
    loop.plant = "t := 0; {x' = v, v' = u, t' = 1 & v >= 0 & t <= T}"
    guard = "x + v*T + F*T^2/2 + (v + F*T)^2/(2*B) <= cap"
    return _Physics(lambda _: guard, "-B", None, "B > 0")


def _range(loop: Loop) -> None:
    _request(loop, "req := *; ?0 <= req & req <= F;")


def _levels(loop: Loop) -> None:
    _request(loop, "{req := 0; ++ req := F; ++ req := F/2;}")


def _default(loop: Loop) -> None:
    _request(loop, "req := 0; {?true; ++ req := *; ?0 <= req & req <= F;}")


def _clamp(loop: Loop) -> None:
    _request(loop, "req := *; req := max(0, min(req, F));")


def _request(loop: Loop, steps: str) -> None:
    loop.env += steps
    loop.requests.add("req")


def _guarded(_: Loop, physics: _Physics) -> str:
    return f"?{physics.safe('req')}; u := req; ++ u := {physics.retreat};"


def _conditional(_: Loop, physics: _Physics) -> str:
    return f"if (!({physics.safe('req')})) {{u := {physics.retreat};}} else {{u := req;}}"


def _override(_: Loop, physics: _Physics) -> str:
    return f"u := req; if (!({physics.safe('u')})) {{u := {physics.retreat};}}"


def _nested(_: Loop, physics: _Physics) -> str:
    def within(bound: str) -> str:
        return f"if ({physics.safe(bound)}) {{u := req;}} else {{u := {physics.retreat};}}"

    return f"if (req <= F/2) {{{within('F/2')}}} else {{{within('F')}}}"


def _successive(_: Loop, physics: _Physics) -> str:
    halved = f"if (!({physics.safe('u')})) {{u := u/2;}}"
    return f"u := req; {halved} {{?{physics.safe('u')}; ++ u := {physics.retreat};}}"


def _picked(loop: Loop, physics: _Physics) -> str:
    loop.requests |= {"u", "uNew"}
    return f"u := *; ?0 <= u & u <= F & {physics.safe('u')}; ++ u := {physics.retreat};"


def _tested(loop: Loop, physics: _Physics) -> str:
    loop.requests |= {"u", "uNew"}
    loop.fallback = f"u := {physics.retreat};"
    return f"u := *; ?0 <= u & u <= F & {physics.safe('u')};"


def _scaled(_: Loop, physics: _Physics) -> str:
    return f"?{physics.safe('req/3')}; u := req/3; ++ u := {physics.retreat};"


def _limited(_: Loop, physics: _Physics) -> str:
    return f"u := min(req, {physics.room});"


def _latched(loop: Loop, physics: _Physics) -> str:
    loop.ranges["stop"] = [0, 0]
    latch = (
        f"if (stop = 1 & req <= F/4) {{stop := 0;}} if (!({physics.safe('req')})) {{stop := 1;}}"
    )
    return f"{latch} if (stop = 1) {{u := {physics.retreat};}} else {{u := req;}}"


def _commanded(loop: Loop, physics: _Physics) -> str:
    loop.env += " {want := 0; ++ want := 1;}"
    loop.requests.add("want")
    run = f"if ({physics.safe('F')}) {{u := F;}} else {{u := {physics.retreat};}}"
    return f"if (want = 1) {{{run}}} if (want = 0) {{u := {physics.retreat};}}"


def _smoothed(loop: Loop, physics: _Physics) -> str:
    loop.ranges["u"] = [0, 0]
    mean = "mean := max(0, min(F, (u + req)/2));"
    return f"{mean} {{?{physics.safe('mean')}; u := mean; ++ u := {physics.retreat};}}"


def _bang_bang(_: Loop, physics: _Physics) -> str:
    low = f"if ({physics.safe('0.1')}) {{u := 0.1;}} else {{u := {physics.retreat};}}"
    return f"if ({physics.safe('F')}) {{u := F;}} else {{{low}}}"


def _two_outputs(loop: Loop, physics: _Physics) -> str:
    loop.ranges |= {"u": [0, 0], "vent": [0, 0]}
    loop.invariant += " & (u > 1 -> vent = 1)"
    loop.guarantee += " & (u > 1 -> vent = 1)"
    return f"?{physics.safe('req')}; u := req; vent := 1; ++ u := {physics.retreat};"


def _text(random: Random, loop: Loop, assumed: str) -> str:
    """Returns the archive. Each parameter is symbolic, defined, or fixed by an assumption."""
    parts = {"env": loop.env, "ctrl": loop.ctrl, "plant": loop.plant}
    words = set(re.findall(r"[A-Za-z]+", " ".join([*parts.values(), loop.invariant])))
    definitions, assumptions = ["import kyx.math.{min,max};"], ["F >= 0.5", "T > 0", assumed]
    for name in (name for name in _NUMBERS if name in words | {"F", "T"}):
        number, way = (
            random.choice(_NUMBERS[name]),
            random.choice(["open", "open", "defined", "fixed"]),
        )
        loop.numbers[name] = Fraction(float(number)) if way == "open" else Fraction(number)
        definitions.append(f"Real {name} = {number};" if way == "defined" else f"Real {name};")
        assumptions += [f"{name} = {number}"] if way == "fixed" else []
    if random.random() < 0.6:
        definitions += (f"HP {name} ::= {{{steps}}};" for name, steps in parts.items())
        body = "env; ctrl; plant;"
    else:
        loop.shape.append("inline")
        body = " ".join(f"{{{steps}}}" for steps in parts.values())
    variables = sorted(words - {*_NUMBERS, "if", "else", "min", "max", "true"})
    return f"""ArchiveEntry "loop"
Definitions {" ".join(definitions)} End.
ProgramVariables Real {", ".join(variables)}; End.
Problem
  {" & ".join(assumptions)} & {loop.invariant}
  -> [{{{body}}}* @invariant({loop.invariant})] ({loop.guarantee})
End.
End.
"""
