"""Roots, known goals, diamonds and unknown functions: what both back ends prove, and what not."""

import pytest

from tests.support import entry, results, write

UNKNOWN = (
    "Definitions import kyx.math.{abs,max}; Real f(Real a); Real g(Real a, Real b); "
    "Bool ok(Real a); End. ProgramVariables Real x, y, d, e, u, w, h, k, m, n; End."
)
APART = (
    r"\forall s \forall p \forall q (0 <= s & s < max(0, w - u)/h & p = k*s & q = h/2*s^2 + u*s"
    " | s >= max(0, w - u)/h & p = k*s & q = w*s - max(0, w - u)^2/(2*h)"
    " -> abs(d - p) > m | e < q - n)"
)
TRUE = {
    "root": "u >= 0 & w >= 0 -> (u^2 + w^2)^(1/2) <= u + w",
    "root under a quantifier": r"\forall s (0 <= s & s <= T -> s^(1/2) <= w) & T >= 4 -> w >= 2",
    "constant root": "g > 0 & k > 0 & 0 <= u & u < (g/k)^(1/2) -> "
    "[{u' = g - k*u^2}]u < (g/k)^(1/2)",
    "constant root that is reached": "g > 0 & k > 0 & 0 <= u & u <= (g/k)^(1/2) -> "
    "[{u' = g - k*u^2, x' = u}]u <= (g/k)^(1/2)",
    "moving root": "(x^2 + y^2)^(1/2) >= r -> [{x' = x - y, y' = x + y}](x^2 + y^2)^(1/2) >= r",
    "duration 0": "h = 2 -> <{h' = h*q, q' = -h & h = 2}>h = 2",
    "variant": "h = 0 -> <{h' = 1 + q^2, q' = -q}>h >= 5",
    "variant before a blow-up": "x = 0 & t = 0 -> <{x' = 1 + x^2, t' = 1 & t <= 6}>x >= 5",
    "variant after choices": "<a := *; ?0 < a & a <= 1; if (x < 3) {u := a;} else {u := -a;} "
    "{x' = u*(1 + y^2), y' = -y}>x = 3",
    "two rounds": "x <= m & m < goal & a > 0 & v > 0 -> <{{x' = v, v' = a & x <= m} ++ "
    "?x = m; u := v; {x' = v, v' = -u^2/(2*(goal - m)) & x >= m}}*>(x = goal & v = 0)",
}
TRUE_OF_UNKNOWNS = {
    "known goal": f"h > 0 & {APART} -> [{{?h > 1;}}*@invariant({APART})]h > 0",
    "known by other names": r"\forall a \forall b g(a, b) > a*x -> "
    r"[y := 1;](\forall b \forall a g(b, a) > b*x & y > 0)",
    "instance": r"\forall a \forall b (g(a, b) = 2 | g(a, b) = 3) -> g(x, y) >= 2",
    "two instances": r"\forall a f(a) > a -> f(f(x)) > x",
    "equal arguments": "x <= y & y <= x & f(x) > 0 -> f(y) > 0",
    "predicate": r"\forall a (a > 0 -> ok(a)) & x > 1 -> [x := x - 1;]ok(x)",
}
FALSE = {
    "negative radicand": "(x^(1/2))^2 = x",
    "negative radicand under a quantifier": r"\exists s (s < 0 & s^(1/2) >= 0)",
    "domain ends first": "0 < u & u < 2 & q = p + 3 -> "
    "<c := 0; {p' = 5, q' = u, c' = 1 & c <= 9} {p' = 5, q' = u & p <= q}>(p > q)",
    "clock is never reset": "p = 0 & c = 0 -> <{{p' = 1, c' = 1 & c <= 1}}*>p > 5",
    "blow-up": "x = 0 & y = 1 -> <{x' = 1, y' = y^2}>x >= 5",
    "asymptote": "x = 0 -> <{x' = 5 - x}>x >= 5",
    "opponent's choice": "x = 0 -> <{u := 1; ++ u := -1;}^@ {x' = u, y' = y}>x >= 1",
}
FALSE_OF_UNKNOWNS = {
    "quantifiers exchanged": r"\forall a \exists b g(a, b) > 0 -> "
    r"[?true;]\exists b \forall a g(a, b) > 0",
    "arguments exchanged": r"\forall a \exists b g(a, b) > 0 -> "
    r"[?true;]\forall a \exists b g(b, a) > 0",
    "other quantifier": r"\exists a f(a) > 0 -> [?true;]\forall a f(a) > 0",
    "known of an old value": r"\forall a f(a) > x -> [x := x + 1;]\forall a f(a) > x",
    "known before an ODE": r"\forall a f(a) > x -> [{x' = 1 + x^2}]\forall a f(a) > x",
    "captured": r"\forall a g(a, a) > 0 -> [?true;]\forall y g(y, x) > 0",
}


def verdicts(plain, of_unknowns, *options):
    entries = [entry(problem, name=name) for name, problem in plain.items()]
    entries += [entry(problem, UNKNOWN, name=name) for name, problem in of_unknowns.items()]
    write("e.kyx", "".join(entries))
    return {each["name"]: each["verdict"] for each in results("e.kyx", "-j", "1", *options)}


@pytest.mark.parametrize(
    "backend", ["builtin", pytest.param("keymaerax", marks=pytest.mark.prover)]
)
def test_true_claims_are_proved(backend):
    found = verdicts(TRUE, TRUE_OF_UNKNOWNS, "--backend", backend)
    assert found == dict.fromkeys(TRUE | TRUE_OF_UNKNOWNS, "proved")


def test_false_claims_are_not():
    found = verdicts(FALSE, FALSE_OF_UNKNOWNS, "--backend", "builtin", "--timeout", "10")
    assert found.keys() == (FALSE | FALSE_OF_UNKNOWNS).keys()
    assert not {"proved", "error"} & set(found.values()), found


@pytest.mark.parametrize("declared", ["Real T;", "import kyx.math.sqrt;"])
def test_the_advice_on_sqrt_is_a_power(declared):
    declarations = f"Definitions {declared} End. ProgramVariables Real x; End."
    write("e.kyx", entry("x >= 0 -> sqrt(x) >= 0", declarations))
    (result,) = results("e.kyx", "--backend", "builtin")
    assert "write `x^(1/2)` in place of `sqrt(x)`" in result["detail"]
