from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kyx_driver.archives.claim import error_in, read_claim, read_problem, readable_claim
from kyx_driver.archives.dialects.stock import with_plain_comments
from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.reader import read_archive, read_tactic
from kyx_driver.archives.tokens import code, tokens
from kyx_driver.archives.writing import cut_out, for_prover
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.symbols.definitions import SymbolKind
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.keymaerax.staging import stage
from tests.archives.samples import EVERYTHING, OLD, whole_archives
from tests.real_parser import theirs_in
from tests.sampling import Sampler, distinct
from tests.strategies import among
from tests.support import ROOT, archive, claim_in, entry


def test_an_archive_with_everything():
    opened = archive(EVERYTHING)
    first, second = opened.entries
    assert (first.name, second.name, opened.converted) == (r"One \"quoted\" ü", "Two", ())
    kinds = {name: each.kind for name, each in read_problem(first).definitions.items()}
    assert kinds["limit"] is kinds["a"] is SymbolKind.FUNCTION
    assert kinds["grow"] is kinds["root"] is SymbolKind.INTERPRETED
    assert (kinds["game"], kinds["y_1"], kinds["abs"]) == (
        SymbolKind.PROGRAM,
        SymbolKind.VARIABLE,
        SymbolKind.MATH,
    )
    assert [len(each.tactics) for each in opened.entries] == [2, 0]


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        (entry("x<-1"), 3, 10, "x < -1"),
        (entry("p", "ProgramVariables Real x, x; End."), 2, 26, "declared twice"),
        (entry("p", "ProgramVariables Real a_min; End."), 2, 23, "write `aMin`"),
        (entry("p", "Definitions Real a = 1 Real b; End."), 2, 24, "ends with `;`"),
        (entry("p", "Definitions HP a ::= { x := 1; End."), 2, 22, "never closed"),
        (entry("x > 0 /* open"), 3, 15, "never closed"),
        (entry("y = x // 2\n"), 3, 16, "comments are written"),
        (entry("true") + "stray", 5, 1, "belongs to no entry"),
        (entry("true") + "End.", 5, 1, "belongs to no entry"),
        ("stray\n" + entry("true"), 1, 1, "belongs to no entry"),
        (entry("true") + "Problem false End.", 5, 1, "belongs to no entry"),
        (entry("true") + "Definitions End." + entry("true"), 5, 1, "stand once"),
        (entry("true End. Problem false"), 3, 19, "the `End.` of the entry on line 1"),
        (entry("true").removesuffix("End.\n") + entry("true"), 4, 1, "entry on line 1"),
        ('Theorem "e" Problem true\nTactic "t" QE End. End.', 2, 1, "needs its `End.` before"),
        ('Theorem a: "e" Problem true End. End b.', 1, 38, "label differs"),
        ("Theorem Problem true End. End.", 1, 9, "name in quotes"),
        ("/* nothing */", 1, 1, "no entry"),
    ],
)
def test_mistakes(text, line, column, cause):
    with pytest.raises(ArchiveError, match=cause) as caught:
        claim_in(text)
    assert (caught.value.line, caught.value.column) == (line, column)


@pytest.mark.parametrize("text", ["QE End.", "QE /* open", 'print("open', "Problem", " /* */ "])
def test_a_tactic_cannot_reach_outside(text):
    with pytest.raises(ArchiveError):
        read_tactic(Excerpt.of(text))


_cuts = st.sets(st.integers(0, 220), min_size=8, max_size=8).map(sorted)


@given(st.lists(st.booleans(), min_size=100, max_size=100), st.lists(_cuts, max_size=6), st.data())
def test_edits_keep_the_origin_of_all_that_is_copied(breaks, rounds, data):
    letters = (chr(0x100 + 2 * n) + chr(0x101 + 2 * n) + " \n"[e] for n, e in enumerate(breaks))
    excerpt = original = Excerpt.of("".join(letters), "f")
    for cuts in rounds:
        spans = [Span(a, min(b, a + 3)) for a, b in zip(cuts[::2], cuts[1::2], strict=True)]
        excerpt = excerpt.edited([Edit(e, data.draw(among(["", "x", "y\nz"]))) for e in spans])
    copied = [(at, each) for at, each in enumerate(excerpt.text) if not each.isascii()]
    assert len(copied) > 50
    for at, letter in copied:
        assert excerpt.origin(at) == original.origin(original.text.index(letter))


def test_every_token_belongs_to_an_entry_and_each_entry_can_be_cut_out():
    read = 0
    for text in whole_archives(150):
        try:
            whole = read_archive(Excerpt.of(text))
        except ArchiveError:
            continue
        read += 1
        spans = [each.span for each in (whole.shared, *whole.entries) if each]
        assert [word for span in spans for word in code(span.of(text))] == code(text)
        for each in whole.entries:
            for written in (cut_out(whole, [], each), for_prover(each).text):
                (back,) = read_archive(Excerpt.of(written)).entries
                assert [code(body) for _, body in back.content] == [
                    code(b) for _, b in each.content
                ]
    assert read > 100


def test_mangled_archives_give_only_clean_errors():
    samples = [EVERYTHING, OLD, OLD, (ROOT / "proofs" / "model3.kyx").read_text()]
    pieces = [*"(){}[]<>;,.'\"*/\\^@!&|-=_09 \n\0é→`", "End.", "Real", "/*", "//", "if", "x", "R"]
    pieces += [":=", "HP", "{`", "Tactic", "Lemma", "._1", "abs(", "^-", "expand", "<(", "partial"]
    refused, starts_in = 0, cache(lambda text: [each.start for each in tokens(text)])
    random = Sampler(0)

    def mangled():
        text = random.choice(samples)
        places = [random.pick(starts_in(text), range(len(text))) for _ in range(3)]
        for at in sorted(map(random.choice, places[: random.randint(1, 3)]), reverse=True):
            text = text[:at] + random.pick("", *pieces) + text[at + random.pick(0, 1, 1, 7) :]
        return text

    for text in distinct(mangled, 1500):
        try:
            first = archive(text).entries[0]
            stage(Job("e", first))
            error = error_in(first)
        except ArchiveError as caught:
            error = caught
        if error:
            refused += 1
            assert 1 <= error.line <= text.count("\n") + 1
            assert error.column >= 1
    assert 600 < refused < 1450


@pytest.mark.prover
def test_the_real_parser_finds_the_same_entries_and_claims():
    compared = refused = 0
    for sample in whole_archives(400, seed=1):
        theirs = theirs_in(text := with_plain_comments(Excerpt.of(sample)).text)
        try:
            ours = archive(text)
        except ArchiveError as error:
            if "is left open, and hides the entry" in error.message:
                continue  # KeYmaera X may pass over that in silence
            ours = None
        if theirs is None:
            refused += 1
            assert not ours or ours.converted or not all(map(readable_claim, ours.entries)), text
            continue
        assert ours, text
        assert [each.name for each in ours.entries] == [name for name, _ in theirs], text
        assert not ours.converted, text
        for each, (_, claim) in zip(ours.entries, theirs, strict=True):
            assert error_in(each) is None, text
            if readable_claim(each):
                compared += 1
                assert same_claim(read_claim(each).formula, claim), text
    assert compared > 150
    assert refused > 50
