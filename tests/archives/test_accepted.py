"""What 5.1.2 accepts is read alike by both back ends. The inputs are in inputs/accepted/."""

import re
from pathlib import Path

import pytest
from hypothesis import strategies as st

from kyx_driver.archives.claim import error_in, read_claim, readable_claim
from kyx_driver.archives.dialects.conversion import with_definitions_closed
from kyx_driver.archives.dialects.hidden_variables import closed
from kyx_driver.archives.dialects.locators import locator_edits, respellings
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import meaning_of
from kyx_driver.archives.writing import for_prover
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.symbols.binding import Binding
from tests.real_parser import theirs_in
from tests.strategies import among, batch, joined
from tests.support import BACKENDS, archive, claim_in, entry, fault, kyx, results, verdicts, write

STATE = "ProgramVariables Real x, y, z; End."
STEP = f"Definitions HP a ::= {{x := x + 1;}}; End. {STATE}"


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_files(backend):
    found = verdicts(fault("accepted"), "--backend", backend, "--no-search")
    assert found == {path.stem: "proved" for path in Path().glob("*.kyx")}
    assert len(found) == 4


def test_an_undeclared_clock_in_other_commands():
    path = fault("accepted/undeclared-clock.kyx")
    done = kyx("audit", path)
    assert (done.returncode, "no declaration of `c`" in done.stderr) == (0, True)
    assert kyx("shield", path, "--output", "out", "--backend", "builtin").returncode == 0


@pytest.mark.prover
def test_a_tactic_is_added_and_no_declaration():
    write("e.kyx", entry("x > 0 -> [{c' = 1}]x > 0", STATE))
    assert kyx("tactic", "e.kyx", "--write").returncode == 0
    text = Path("e.kyx").read_text()
    assert "Tactic" in text and "Real c" not in text


def test_a_keymaera_3_file_is_named_as_such():
    path = fault("accepted/tank.key")
    for command in ([path], ["audit", path], ["."], ["upgrade", path, "--check"]):
        done = kyx(*command)
        assert done.returncode == 2
        assert "KeYmaera 3 files are not read" in done.stdout + done.stderr
    write("early.key", "Problem. 1 > 0 End.")
    assert verdicts("early.key", "--backend", "builtin") == {"early.key": "proved"}


@pytest.mark.parametrize(
    ("problem", "meaning"),
    [
        ("[{c' = 1 & c <= T}]x > -2^2", "[{c' = 1 & c <= T}]x > -(2^2)"),
        ("[a; w := k();]w > 0", "[x := x + 1; w := k;]w > 0"),
        ("[a;](p(x) -> f(x, y) > 0)", "[x := x + 1;](p(x) -> f(x, y) > 0)"),
    ],
)
def test_what_the_prover_may_overlook_is_declared(problem, meaning):
    text = entry(problem, STEP)
    assert not archive(text).refusals
    assert same_claim(claim_in(text).formula, parse_formula(meaning))


@pytest.mark.parametrize(
    ("problem", "declarations"),
    [
        ("[w := 1; {x' = 1}]x > 0", STATE),
        ("[{a;}*@invariant(w > 0)]x > 0", STEP),
        ("[a;]sin(x) > 0", STEP),
        ("[a;]w > 0", STEP.replace("x + 1", "w")),
    ],
)
def test_any_other_undeclared_name_is_a_mistake(problem, declarations):
    assert "not declared" in error_in(archive(entry(problem, declarations)).entries[0]).message


_names = among("xyz")
_sum = joined(_names, " + ", among(["x", "y", "z", "1"]))
_use = joined("p(", _sum, ")") | joined("f(", _sum, ") > 0") | st.just("q")
_binder = among(["", "", "", r"\forall z ", "[z := 1;]", "[{y' = 1}]"])
READING = joined(
    'ArchiveEntry "e" Definitions Real f(Real ', _names, ") = ", _sum,
    "; Bool p(Real ", _names, ") <-> f(", _sum, ") > ", _sum,
    "; Bool q <-> ", _binder, "p(", _names, "); HP a ::= {?", _use, "; z := 2;}; End. ",
    STATE, " Problem ", _use, " -> ", _binder, among(["", "[a;]"]), _use, " End. End.",
)  # fmt: skip


def reading_entries(count):
    entries = (archive(text).entries[0] for text in batch(READING, count))
    return [each for each in entries if readable_claim(each)]


def is_closed(found):
    definitions = read_claim(found).problem.definitions
    bodies = (each for each in definitions.values() if each.body and each.name != "a")
    return not any(map(Binding(definitions).hidden_variables, bodies))


def test_closing_the_definitions_keeps_the_claim():
    entries = reading_entries(120)
    for before in entries:
        upgraded = with_definitions_closed(archive(for_prover(before).text)).entries[0]
        assert meaning_of(closed(before)) == meaning_of(upgraded) == meaning_of(before)
    assert sum(is_closed(closed(each)) and not is_closed(each) for each in entries) > 30


@pytest.mark.prover
def test_the_prover_reads_the_same_claim_before_and_after_closing():
    entries = reading_entries(120)
    for before in entries:
        for found in (before, closed(before)):
            ((_, theirs),) = theirs_in(text := for_prover(found).text)
            assert same_claim(theirs, read_claim(before).formula), text
    assert len(entries) > 30


@pytest.mark.prover
def test_the_prover_reads_overlooked_symbols_as_we_declare_them():
    steps = among(["a;", "c := 0;", "{c' = 1 & c <= k()}", "{x' = w, d' = 1}", "?w > f(x);"])
    accepted = 0
    for problem in batch(joined("[", steps, steps, "]", among("xcw"), " > 0"), 40):
        if theirs := theirs_in(text := entry(problem, STEP)):
            accepted += 1
            assert same_claim(claim_in(text).formula, theirs[0][1]), text
    assert accepted > 5


@pytest.mark.prover
def test_a_lemma_and_its_user_are_closed_alike():
    shared, claim = "Definitions Bool p(Real u) <-> u > y; End.\n", "p(x) -> x >= y"
    lemma = entry(claim, STATE, "expandAllDefs; QE", name="step", kind="Lemma")
    write("e.kyx", shared + lemma + entry(claim, STATE, 'useLemma("step", "prop")'))
    assert set(verdicts("e.kyx", "--no-search", "--backend", "keymaerax").values()) == {"proved"}


def test_upgrade_closes_the_definitions():
    path = fault("accepted/predicate-reads-parameter.kyx")
    assert kyx("upgrade", path, "--in-place").returncode == 0
    assert "far(seen, truth, tol)" in Path(path).read_text()
    assert kyx("upgrade", path, "--check").returncode == 0


@pytest.mark.parametrize(
    ("quoted", "actual", "tactic", "mended"),
    [
        ("-y+x<=0", "x-y<=0", 'a(1=="-y + x<=0"); cut("-y+x>0")', 'a(1=="x-y<=0"); cut("-y+x>0")'),
        ("[y:=1+x;]#y>0#", "[y:=x+1;]y>0", 'a(\'R=="#(1+x>0)#")', 'a(\'R=="#(x+1>0)#")'),
        ("f(0+c())>1", "f(c())>1", '<("f(0+c)>1": a)', '<("f(c())>1": a)'),
        (r"\forall t (2*t>0)", r"\forall t t*2>0", 'a(1=="2*t>0")', 'a(1=="t*2>0")'),
        ("x-y<=0", "y-x<=0", 'a(1=="x-y<=0")', 'a(1=="x-y<=0")'),
        ("x+0<=0", "x<0", 'a(1=="x+0<=0")', 'a(1=="x+0<=0")'),
    ],
)
def test_only_equal_terms_in_locators_are_respelt(quoted, actual, tactic, mended):
    edits = locator_edits(tactic, respellings([quoted], ["true", actual]))
    assert Excerpt.of(tactic).edited(edits).text == mended


@pytest.mark.prover
def test_stale_locators_of_every_form_and_plain_words_for_failures():
    both = "x > 0 -> x + 1 > 0 & [y := x + 2;]y > 0"
    stale = 'implyR(1); andR(1=="1+x>0&[y:=2+x;]y>0"); <("1+x>0": QE, "[y:=2+x;]y>0": auto)'
    unclear = rf"Definitions Bool p() <-> x > 0 & \forall x x = x; End. {STATE}"
    capturing = rf"Definitions Bool p(Real u) <-> \exists x x > u; End. {STATE}"
    cases = {
        "were respelt": (both, STATE, stale),
        "they were respelt": (both, STATE, stale.replace('=="1+x>0&[y:=2+x;]y>0"', "")),
        "finds no formula": (both, STATE, 'implyR(\'R=="x>1->true")'),
        "points outside the goal": (both, STATE, "implyR(3)"),
        "has 2 branches where the proof has 1": (both, STATE, "implyR(1); <(QE, QE)"),
        "does not apply to the formula": (both, STATE, "andR(1)"),
        "would put `y` where": (r"\forall x [y:=1;]x>y -> x=x", STATE, 'implyR(1); allL("y",-1)'),
        "cannot expand `p`": ("x > 0 -> p()", unclear, "expandAllDefs; QE"),
        "cannot take `x` as an argument": ("p(x)", capturing, "QE"),
    }
    write("e.kyx", "".join(entry(*case, name=words) for words, case in cases.items()))
    for found in results("e.kyx", "--no-search", "--backend", "keymaerax"):
        assert (found["verdict"] == "proved") == ("respelt" in found["name"])
        assert found["name"] in found["detail"]
        assert not re.search("USubst|Provable|Exception", found["detail"].split("\n")[0])
