"""Entries that are written from trees."""

from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kyx_driver.archives.claim import read_claim, read_problem
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.printing.layout import laid_out
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.tokens import code
from kyx_driver.archives.writing import definitions_of, new_entry
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.parser import parse_formula, parse_program, parse_term
from kyx_driver.dl.printer import show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.symbols.definitions import Definition, SymbolKind
from kyx_driver.dl.tree import allow_deep_trees
from tests import strategies

PROOFS = Path(__file__).parents[2] / "proofs"
allow_deep_trees()  # else the first parse does it, inside a Hypothesis test


def entries(text):
    return read_archive(Excerpt.of(text)).entries


@given(strategies.any_formulas(3), st.integers(0, 80))
def test_breaking_lines_changes_no_token(formula, width):
    text = laid_out(formula, width)
    assert code(text) == code(show(formula))
    assert parse_formula(text) == formula


@given(strategies.any_formulas(2), strategies.runnable(2), st.text(max_size=20))
def test_a_new_entry_states_the_trees_whatever_its_comments(formula, program, comment):
    step = Definition("step", SymbolKind.PROGRAM, (), program)
    made = new_entry("any", formula, [step], comment=comment, notes={"step": comment})
    (entry,) = entries(made.text)
    problem = read_problem(entry)
    assert (problem.formula, problem.definitions["step"]) == (formula, step)


@pytest.mark.parametrize("name", ["model1", "model3", "model5"])
def test_a_claim_can_be_written_again_as_it_stands_or_expanded(name):
    claim = read_claim(entries((PROOFS / f"{name}.kyx").read_text())[0])
    again = new_entry(name, claim.problem.formula, definitions_of(claim))
    expanded = new_entry(name, claim.formula)
    assert read_claim(again.entry).formula == claim.formula
    assert same_claim(read_claim(expanded.entry).formula, claim.formula)
    assert len(entries(f"{again.text}\n{expanded.text}")) == 2


def test_a_new_entry_is_laid_out_for_a_reader():
    guard = " & ".join(f"position + {each}*speed <= limit" for each in range(2, 6))
    definitions = [
        Definition("limit", SymbolKind.FUNCTION),
        Definition("gap", SymbolKind.FUNCTION, ("p",), parse_term("abs(limit - p)")),
        Definition("ctrl", SymbolKind.PROGRAM, (), parse_program(f"speed := *; ?{guard};")),
    ]
    made = new_entry(
        "Example",
        parse_formula("[ctrl;] gap(position) >= 0"),
        definitions,
        tactics={"Proof": "auto"},
        comment="The gap is never negative.",
        notes={"limit": "Where the road ends."},
    )
    assert made.text == LAID_OUT


LAID_OUT = """\
ArchiveEntry "Example"

Definitions
  import kyx.math.abs;
  /* Where the road ends. */
  Real limit;
  Real gap(Real p) = abs(limit - p);
  HP ctrl ::= {
    speed := *;
    ?  position + 2*speed <= limit
     & position + 3*speed <= limit
     & position + 4*speed <= limit
     & position + 5*speed <= limit;
  };
End.

ProgramVariables
  Real position;
  Real speed;
End.

Problem
  /* The gap is never negative. */
  [ctrl;](gap(position) >= 0)
End.

Tactic "Proof"
  auto
End.

End.
"""


def test_numbers_that_are_no_literals_are_spelt_out():
    formula = s.Compare("<", s.Num(Fraction(-1, 3)), s.Num(Fraction(1, 4)))
    assert "-1/3 < 0.25" in new_entry("numbers", formula).text


def test_the_constants_of_an_entry_without_declarations_stay_constants():
    claim = read_claim(entries("c() > 0 -> [x := c();] x > 0")[0])
    made = new_entry("again", claim.formula, definitions_of(claim))
    assert read_problem(made.entry).definitions["c"].kind is SymbolKind.FUNCTION


@pytest.mark.parametrize(
    ("name", "formula", "tactic"),
    [
        ('a" Problem true End. End. ArchiveEntry "b', s.FALSE, "QE"),
        ("a", s.FALSE, 'QE End. Tactic "other" QE'),
        ("a", s.Pred("true | p", ()), "QE"),
        ("a", s.Compare("=", s.Var("x, y"), s.ONE), "QE"),
    ],
)
def test_text_that_would_say_something_else_is_refused(name, formula, tactic):
    with pytest.raises(ArchiveError):
        new_entry(name, formula, tactics={"Proof": tactic})
