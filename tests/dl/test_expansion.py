import pytest

from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parsing.parser import parse_formula
from tests.support import claim_in, entry


def expanded(problem, definitions):
    declarations = f"Definitions {definitions} End. ProgramVariables Real x, y; End."
    return claim_in(entry(problem, declarations)).formula


@pytest.mark.parametrize(
    ("problem", "definitions", "meaning"),
    [
        ("f(y, x) > 0", "Real f(Real x, Real y) = x - y;", "y - x > 0"),
        ("2*f(x + 1) > c()", "Real c; Real f(Real u) = u*c;", "2*((x + 1)*c) > c"),
        ("f(x) > 0", "Real c = 5; Real g = c; Real f(Real c) = c + g;", "x + 5 > 0"),
        ("p(y)", r"Bool p(Real x) <-> x > 0 & \exists x x < 0;", r"y > 0 & \exists x x < 0"),
        ("[if (x > 0) {y := 1;}]p", "Bool p <-> true;", "[?x > 0; y := 1; ++ ?!x > 0;]true"),
        ("[?p(); x := 1;]true", "Bool p() <-> x > 0;", "[?x > 0; x := 1;]true"),
        (r"w > 0 & \forall w w > 0", "", r"w > 0 & \forall w w > 0"),
        ("n^(-2)*x > 2^-1", "Real n = 10;", "1/100*x > 1/2"),
    ],
)
def test_meaning(problem, definitions, meaning):
    assert expanded(problem, definitions) == parse_formula(meaning)


@pytest.mark.parametrize(
    ("problem", "definitions", "cause"),
    [
        ("w > 0", "", "`w` is not declared"),
        ("sin(x) > 0", "", "import kyx.math.sin"),
        ("[c := 1;]c > 0", "Real c;", "belongs in ProgramVariables"),
        ("f(x, y) > 0", "Real f(Real u) = u;", "takes 1 arguments"),
        ("f(x) > 0", "Real f(Real u) = f(u);", "in terms of itself"),
        ("[x := 1;]p()", "Bool p() <-> x > 0;", "must take it as an argument"),
        ("[a;]p()", "HP a ::= {x := 1;}; Bool p() <-> x > 0;", "must take it as an argument"),
        ("[x := 1;]p()", r"Bool p() <-> x > 0 & \forall x x = x;", "must take it as an argument"),
        ("[x := 1;]p()", "Bool p() <-> x > 0 & [x := 2;]true;", "must take it as an argument"),
        ("[{?p(); x := 1;}*]true", "Bool p() <-> x > 0;", "must take it as an argument"),
        ("[a;]p()", "HP b ::= {y := 1;}; HP a ::= {b;}; Bool p() <-> x > 0;", "must take it"),
        (r"c > 0 & \forall c c > 0", "Real c;", "cannot be quantified"),
    ],
)
def test_mistakes(problem, definitions, cause):
    with pytest.raises(ArchiveError, match=cause):
        expanded(problem, definitions)


@pytest.mark.parametrize(
    "definitions",
    [
        r"Bool p(Real u) <-> \exists x x > u;",
        "Bool p(Real u) <-> [x := 0;]x = u;",
        "HP a ::= {y := 0;}; Bool p(Real y) <-> [a;]y = 0;",
        "HP a ::= {y := 0;}; Bool p(Real u) <-> [a;]u = 0;",
        "HP a ::= {y := 0;}; Bool p(Real u) <-> [{?u > 0; a;}*]false;",
        "Bool p(Real u) <-> (u + 1)' = 0;",
    ],
)
def test_an_argument_is_never_captured(definitions):
    with pytest.raises(UnsupportedError):
        expanded("p(x)", definitions)


@pytest.mark.parametrize("body", ["f{0}(u) + f{0}(u)", "f{0}(u + u)"])
def test_definitions_that_explode_are_refused(body):
    chain = "".join(f"Real f{n + 1}(Real u) = {body.format(n)};" for n in range(60))
    with pytest.raises(ArchiveError, match="limit"):
        expanded("f60(x) > 0", "Real f0(Real u) = u;" + chain)
