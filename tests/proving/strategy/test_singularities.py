"""KeYmaera X's rules for ODEs pass over the zeros of a divisor, and no verdict may rest on that."""

import pytest

from kyx_driver.archives.singularities import singular_terms
from kyx_driver.dl.printer import show
from tests.support import claim_in, entry, results, write

CUBIC = "x = -1 & y = -1 -> [{x' = 3*y^2, y' = 1 & x = y^3}]"
FALSE = {
    "cofactor": ("x = 1 & y = -2 -> [{x' = y, y' = 2 & y^2 = 4*x}]x > 0", 'dbx("y/x", 1)'),
    "quotient": (f"{CUBIC}y^2*(1/x) <= -1", "dI(1)"),
    "power": (f"{CUBIC}x^(-1) <= -1", "dI(1)"),
    "cut": (f"{CUBIC}y <= 0", 'dC("y^2*(1/x) <= -1", 1); <(dW(1); QE, dI(1))'),
}


@pytest.mark.parametrize(
    ("problem", "tactic", "expected"),
    [
        ("[{x' = 1/x}]y > 0", "", ["x"]),
        ("[{x' = 1/y}]x/2 > y^(-1)", "", []),
        ("[{x' = 1}](x + y)^0.5 > x^2", "", ["x + y"]),
        ("[y := 1/x; ?y/x > 0; {x' = 1}]y > 0", "", []),
        ("[{x' = 1}@invariant(1/x > 0)]x > 0", "", ["x"]),
        ("[{x' = 1}]x > 0", 'dbx("1/(x - y)", 1)', ["x - y"]),
        ("[{x' = 1}]x > 0", 'dG("{z\' = z/2}", "x/z > 0", 1)', ["z"]),
        ("x/y > 0", 'cut("1/x > 0")', []),
    ],
)
def test_which_terms_are_singular(problem, tactic, expected):
    claim = claim_in(entry(problem))
    assert [show(term) for term in singular_terms(claim, [tactic])] == expected


@pytest.mark.prover
def test_a_run_through_a_singularity_outweighs_the_proof():
    entries = (
        entry(problem, tactic=f"implyR(1); {tactic}", name=name)
        for name, (problem, tactic) in FALSE.items()
    )
    sound = entry("x > 0 -> [{x' = 1/x & x > 0}]x > 0", tactic="implyR(1); dW(1); QE", name="sound")
    write("e.kyx", "".join(entries) + sound)
    *false, sound = results("e.kyx", "--backend", "keymaerax", "-j", "1")
    assert [each["name"] for each in false] == list(FALSE)
    for each in false:
        assert each["verdict"] == "refuted" or "a run breaks" in each["detail"]
        assert each["verdict"] != "proved"
    assert sound["verdict"] == "proved"
    assert "does not check that `x` is never 0" in sound["detail"]
