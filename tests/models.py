"""Models that the tests of several packages share."""

from tests.support import entry

# True claims whose proofs the search must find by itself.
UNANNOTATED = {
    "first integral": "x = 1 & y = 0 -> [{x' = y, y' = -4*x}]y <= 2",
    "Darboux": "x = 1 & y = 1 -> [{x' = x*(1 - y), y' = y*(x - 2)}]x + y > 0",
    "barrier": "x^2 + y^2 <= 1/4 -> [{x' = y - x, y' = -2*x - y - y^3}]x < 3",
    "sign of a rate": "x = 0 & v = 1 -> [{x' = v, v' = -v}]x >= 0",
    "sector": "k > 0 & d^2 > 4*k & d > 0 & p > 0 & q = 0 -> [{p' = q, q' = -k*p - d*q}]p >= 0",
    "branches that share an ODE": "T > 0 & h <= m -> [{{?h + T <= m; f := 1; ++ f := 0;} t := 0; "
    "{h' = f, t' = 1 & t <= T}}*]h <= m",
    "loop equation": "x = 0 & y = 0 -> [{x := x + 1; y := y + 2;}*](x = 5 -> y = 10)",
    "disjunction": "x = 1 -> [{x := -x;}*](x >= 1 | x <= -1)",
    "guarded annotation": "v = 1 & x = 0 -> [a := 0; {x' = v*x^2, v' = a}"
    "@invariant(v' = 0 -> v = old(v))]x >= 0",
    "hints by cases": "(a >= 0 & x >= 1 | a <= 0 & x <= -1) -> [{x' = a*x^2}"
    "@invariant(a >= 0 & x >= 1 | a <= 0 & x <= -1)]x^2 >= 1",
    "start contradicts the domain": "v < 1 -> [{v' = v^2 & v >= 1}]v < 1",
    "equivalence": "v >= 0 -> (x >= 0 <-> [{x' = v}]x >= 0)",
    "game": "x = 0 -> [{{x := x + 1; ++ x := x - 1;}^@}*]x >= 0",
    "diamond by unrolling": "x = 0 -> <{x := x + 1;}*>x = 2",
    "witness": r"\exists m [{x := x - 1;}*]x <= m",
}

# A water tank that the audit finds nothing in, and parts to vary it with.
CLEAN = {
    "init": "T > 0 & level <= top",
    "env": "request := *; ?0 <= request;",
    "ctrl": "if (level + request*T <= top) {flow := request;} else {flow := 0;}",
    "plant": "t := 0; {level' = flow, t' = 1 & t <= T}",
    "invariant": "level <= top",
}
SENSOR = "seen := *; ?level - 1 <= seen & seen <= level + 1;"
BY_SENSOR = "if (seen + 1 + request*T <= top) {flow := request;} else {flow := 0;}"
BY_SIPS = "if (request*T <= 1) {flow := request;} else {flow := 0;}"  # safe if the top moves away


def tank(inline=False, **changes):
    parts = CLEAN | changes
    names = ("env", "ctrl", "plant")
    programs = "" if inline else " ".join(f"HP {name} ::= {{{parts[name]}}};" for name in names)
    body = " ".join(f"{{{parts[name]}}}" if inline else f"{name};" for name in names)
    return entry(
        f"{parts['init']} -> [{{{body}}}*@invariant({parts['invariant']})]level <= top",
        f"Definitions Real T; {programs} End. "
        "ProgramVariables Real level, top, request, flow, t, seen; End.",
    )
