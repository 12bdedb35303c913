"""A conversion glues no tokens, captures no name, and lets no entry change another."""

from pathlib import Path

import pytest

from kyx_driver.archives.claim import error_in
from kyx_driver.archives.dialects.editing import edited_apart
from kyx_driver.archives.dialects.joining import MOVED
from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.fingerprints import Meaning, meaning_of
from kyx_driver.archives.tokens import code
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.tree import rebuild
from tests.archives.old_samples import STAMPS, for_old_reader, for_us, old_archives
from tests.real_parser import theirs_in
from tests.support import BACKENDS, archive, claim_in, edit, entry, fault, kyx, results, write

on_both = pytest.mark.parametrize("backend", BACKENDS)
STATE = "ProgramVariables Real x, y; End."
BY_5X = "/* Exported from KeYmaera X v5.1.2 */"


def defining(definitions, problem, **keys):
    return entry(problem, f"Definitions {definitions} End. {STATE}", **keys)


def meanings(text):
    opened = archive(text)
    return [
        Meaning(None, opened.refusals[n].message) if n in opened.refusals else meaning_of(each)
        for n, each in enumerate(opened.entries)
    ]


@on_both
@pytest.mark.parametrize(
    ("name", "cause"), [("leading-dot", ":5:23: a number needs"), ("captured-dot", ":3:52: `.`")]
)
def test_a_dot_that_cannot_be_converted(name, cause, backend):
    (found,) = results(fault(f"trust/{name}.kyx"), "--backend", backend)
    assert (found["verdict"], cause in found["detail"]) == ("error", True)
    assert kyx("upgrade", f"{name}.kyx", "--output", "new").returncode == 2
    assert not Path("new", f"{name}.kyx").exists()


@on_both
def test_an_old_tactic_changes_no_other_claim(backend):
    path = fault("trust/tactic-changes-claim.kyx")
    (old,) = results(f"{path}#unknown max", "--backend", backend)
    edit(path, "closeId", "id")
    (new,) = results(f"{path}#unknown max", "--backend", backend)
    assert old["verdict"] == new["verdict"] != "proved"


@on_both
def test_an_ode_binds_the_differential(backend):
    (found,) = results(fault("trust/captured-prime.kyx"), "--backend", backend)
    allowed = {"builtin": ["unsupported"], "keymaerax": ["proved", "unproved", "error"]}
    assert found["verdict"] in allowed[backend]


@pytest.mark.parametrize(
    ("definitions", "problem"),
    [
        ("Bool p(Real a) <-> [y' := 1;]a = 2;", "p((x + y)')"),
        ("Bool p(Real a) <-> [y' := 1;]a' = 2;", "p(y)"),
        ("Bool p(Real a) <-> [y' := 1;](2*a)' = 2;", "p(y)"),
        ("Bool p(Real a) <-> [a' := 1;]y' = 1;", "p(y)"),
        ("HP go ::= {{y' = 1}}; Bool p(Real a) <-> a = 2 & [go;]true;", "p(y')"),
        ("Bool q(Real a) <-> [{y' = 1}]a = 2; Bool p(Real a) <-> q(a);", "p(y')"),
        ("Bool p() <-> y' = 2;", "[{y' = 1}]p()"),
        ("Bool p() <-> (2*y)' = 2;", "[y' := 1;]p()"),
    ],
)
def test_no_differential_is_captured(definitions, problem):
    with pytest.raises((UnsupportedError, ArchiveError), match=r"binds|parameter|must take it"):
        claim_in(defining(definitions, problem))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (entry(".5 > 1"), "write `0.5`"),
        (entry("x > .25"), "write `0.25`"),
        ("Problem.5 > 1 End.", "write `0.5`"),
        (defining("Real c = .5;", "c > 1"), "write `0.5`"),
        (defining("Real f(Real) = 2*.5;", "f(1) > 1"), "write `0.5`"),
        (defining("Real vx; Real f(Real v) = .x;", "f(1) > 1"), "unexpected `x`"),
        (defining("Real xv; Real f(Real v) = x•;", "f(1) > 1"), "unexpected"),
        (defining("Real g(Real u) = u; Real f(Real g) = .(1);", "f(1) > 1"), "before `(`"),
        (defining("Bool p(Real x) <-> [x := 1;]. > 0;", "p(0)"), "may bind"),
        (defining("Bool p(Real x) <-> [{x' = .}]true;", "p(0)"), "may bind"),
        (defining(r"Bool p(Real u, Real w) <-> \exists y, w ._1 > 0;", "p(0, 0)"), "may bind"),
        (defining(r"Bool p(Real) <-> \forall ._0 1 > 0;", "p(0)"), "may bind"),
        (defining("HP a ::= {x := 1;}; Bool p(Real) <-> [a;]. > 0;", "p(0)"), "may bind"),
        (defining("HP a; HP a ::= {x := 1;};", "[a;]x = 1"), "declared twice"),
        (BY_5X + defining("R abs(R u).", "abs(x) >= 0"), "signs of both"),
    ],
)
def test_what_would_be_glued_or_captured_is_refused(text, cause):
    try:
        opened = archive(text)
        error = opened.refusals.get(0) or error_in(opened.entries[0])
    except ArchiveError as raised:
        error = raised
    assert cause in error.message


@pytest.mark.parametrize(
    ("text", "edits", "words"),
    [
        ("a.b", [(1, 2, "x")], ["a", "x", "b"]),
        ("1.5", [(1, 2, "")], ["1", "5"]),
        ("a/<*b", [(2, 3, "")], ["a", "/", "*", "b"]),
        ("a..b", [(1, 2, ""), (2, 3, "")], ["a", "b"]),
        ("(..)", [(1, 2, "u"), (2, 3, "w")], ["(", "u", "w", ")"]),
    ],
)
def test_an_edit_does_not_merge_with_its_neighbours(text, edits, words):
    changes = [Edit(Span(start, end), new) for start, end, new in edits]
    assert code(edited_apart(Excerpt.of(text), changes).text) == words


def test_a_declaration_is_not_added_inside_a_comment_or_a_statement():
    text = defining("/* a */ Real c = /* b */\n 1;", "abs(x) >= c")
    assert isinstance(claim_in(text).formula.left, s.Math)


def test_a_stamp_holds_up_to_the_next():
    claims = [entry("-2^2 < 0", name=name) for name in "abcd"]
    stamped = "{}/* Exported from KeYmaera X v4.9.3 */{}{}" + BY_5X + "{}"
    assert set(archive(stamped.format(*claims)).refusals) == {1, 2}


# Each entry needs the shared `p` or `max` in another form.
DISPUTED = (
    "Definitions Real c; Real max(Real u, Real w); Bool p() <-> x > abs(c); End.\n"
    + entry("[x := 1;]p() & max(x, 0) >= 0", "ProgramVariables. R x. End.", name="old")
    + defining("import kyx.math.abs; Bool q(Real x) <-> p();", "q(y) & max(x, 0) >= 0", name="new")
    + entry("z > 0", name="bare")
)


def test_shared_definitions_move_into_the_entries_that_disagree_on_them():
    opened = archive(DISPUTED)
    assert (MOVED in opened.converted, opened.refusals) == (True, {})
    old, new, _ = (each.formula for each in meanings(DISPUTED))
    assert (type(old.right.left), type(new.right.left)) == (s.Math, s.Call)
    assert new.left.left == s.Var("x")


@pytest.mark.prover
def test_the_prover_reads_moved_definitions_as_we_do():
    write("a.kyx", DISPUTED)
    assert kyx("upgrade", "a.kyx", "--in-place").returncode == 0
    theirs = theirs_in(Path("a.kyx").read_text())
    for ours, (_, claim) in zip(meanings(DISPUTED), theirs, strict=True):
        assert same_claim(ours.formula, claim)


def test_an_entry_claims_the_same_alone_beside_others_and_upgraded():
    claims = moved = 0
    for start, samples in old_archives(100, entries=3):
        head, entries = for_us(start), [*map(for_us, samples)]
        text = head + "".join(entries)
        together = meanings(text)
        assert together == [meanings(head + each)[0] for each in entries], text
        opened = archive(text)
        for index, again in enumerate(meanings(opened.text)):
            if together[index].formula:
                claims += 1
                assert again == together[index], text
        moved += MOVED in opened.converted
    assert claims > 100
    assert moved > 5


def as_calls(node):
    """Returns the tree with `abs` and `max` as plain calls, as the JAR's old reader has them."""
    rebuilt = rebuild(node, as_calls)
    return s.Call(rebuilt.name, rebuilt.args) if isinstance(rebuilt, s.Math) else rebuilt


@pytest.mark.prover
def test_both_real_readers_agree_with_the_conversion():
    by_old = by_new = 0
    for head, (only,) in old_archives(300, entries=1):
        text = for_us(head + only)
        ours, converted = meanings(text)[0].formula, archive(text).text
        if ours is None or converted == text:
            continue
        is_for_5x = head.startswith(STAMPS[-1]) and "-2^2" in only  # 4.x reads that as 4
        if not is_for_5x and (old := theirs_in(for_old_reader(head + only), old=True)):
            by_old += 1
            assert same_claim(as_calls(ours), as_calls(old[0][1])), text
        if new := theirs_in(converted):
            by_new += 1
            assert same_claim(ours, new[0][1]), text
    assert min(by_old, by_new) > 50
