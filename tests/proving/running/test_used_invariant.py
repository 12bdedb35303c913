import json
from pathlib import Path

import pytest

from kyx_driver.proving.strategy.used_invariant import used_invariant
from tests.support import claim_in, edit, entry, fault, results

INDUCTION = 'implyR(1); loop("x >= 1", 1); <(QE, QE, (id | auto))'


@pytest.mark.parametrize(
    ("tactic", "suggested", "used"),
    [
        (INDUCTION, "x >= 100", "x >= 1"),
        (f"expandAllDefs;\n{INDUCTION}", "(x>=1)", "(x>=1)"),
        (INDUCTION, "x >=", "x >= 1"),
        (INDUCTION, None, None),
        (None, "x >= 1", None),
        ("autoClose", "x >= 1", None),
        (f"/* {INDUCTION} */ auto", "x >= 1", None),
        (f"{INDUCTION} | auto", "x >= 1", None),
        (f"?({INDUCTION}); auto", "x >= 1", None),
        (f"auto; {INDUCTION}", "x >= 1", None),
    ],
)
def test_it_is_read_from_the_tactic(tactic, suggested, used):
    assert used_invariant(tactic, claim_in(entry("x > 0")), suggested) == used


@pytest.mark.prover
def test_an_edited_note_is_neither_printed_nor_recorded():
    fault("trust/kept-invariant")
    (result,) = results()
    assert (result["verdict"], result["invariant"]) == ("proved", "x >= 1")
    record = json.loads(Path("proofs/record.json").read_text())
    assert record["variants"]["count"]["invariant"] == "x >= 1"
    assert "x >= 100" not in Path("proofs/count.kyx").read_text()


@pytest.mark.prover
def test_a_kept_tactic_without_an_induction_gets_no_invariant():
    fault("trust/kept-invariant")
    edit("proofs/count.kyx", 'implyR(1); loop("x >= 1", 1); <(', "autoClose /*")
    edit("proofs/count.kyx", "/* invariant holds initially */", "")
    edit("proofs/count.kyx", "/* postcondition */", "")
    edit("proofs/count.kyx", "/* invariant kept */\n    unfold; doall(QE)\n  )", "*/")
    (result,) = results()
    assert (result["verdict"], result["invariant"]) == ("proved", None)
