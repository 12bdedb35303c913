"""What each sense of "the same claim" ignores, and that copies of an entry keep their meaning."""

from fractions import Fraction

import pytest

from kyx_driver.archives import fingerprints
from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.dialects.evidence import stated_evidence
from kyx_driver.archives.refuting import entry as refutation
from kyx_driver.archives.writing import cut_out
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.execution.replay import Witness
from tests.support import archive, claim_in, entry

COUNTER = """ArchiveEntry "e"
Definitions Real c = 1; End.
ProgramVariables Real x; End.
Problem x = 0 -> [{x := x + c;}* @invariant(x >= 0)] x >= 0 /* safe */ End.
Tactic "t" auto End.
End.
"""
LEMMAS = [("l", "d")]
SENSES = {
    "job": lambda each: fingerprints.job_digest(each, "x >= 0", LEMMAS),
    "search": lambda each: fingerprints.search_key(each, "x >= 0", "p", LEMMAS),
    "entry": fingerprints.entry_tokens,
    "text": fingerprints.statement_text,
    "tokens": fingerprints.statement_tokens,
    "outline": fingerprints.outline,
    "meaning": fingerprints.meaning_of,
    "formula": lambda each: fingerprints.formula_digest(read_claim(each).formula),
}


def test_the_hashes_are_those_that_users_have_stored():
    (counter,) = archive(COUNTER).entries
    assert [SENSES[sense](counter) for sense in ("job", "search", "formula")] == [
        "aa99feb6635ef68df7676201af5daafe5cb6eae1dcb6b9f01daa8f5bba718b79",
        "3fba2b351406567bded04c07513651ed",
        "94f7b99ace3ab15ff00983cad95dee775751c79126e77ae2e345a4d1b8bbd47d",
    ]


@pytest.mark.parametrize(
    ("old", "new", "noticed_by"),
    [
        ('"e"', '"f"', "entry"),
        ('"t"', '"u"', ""),
        ("safe", "sound", "job text"),
        ("auto", "QE", "job search entry"),
        ('Tactic "t" auto End.', "", "job search entry outline"),
        ("x + c", "x + 1", "job search entry text tokens outline"),
        ("(x >= 0)", "(x > -1)", "job search entry text tokens outline meaning"),
        ("c = 1", "c = 2", " ".join(SENSES)),
    ],
)
def test_what_each_sense_notices(old, new, noticed_by):
    (before,), (after,) = archive(COUNTER).entries, archive(COUNTER.replace(old, new)).entries
    assert [name for name, of in SENSES.items() if of(before) != of(after)] == noticed_by.split()


def stamp(version):
    return f"/* Exported from KeYmaera X v{version} */\n"


OWN_ABS = entry("abs(x) >= 0", "Definitions Real abs(Real u); End. ProgramVariables Real x; End.")
JOINED = (
    entry("-2^2 < 0", name="unstamped")
    + stamp("4.9.3")
    + entry("x > 0", name="old")
    + stamp("5.0.1")
    + OWN_ABS
    + stamp("4.7.0")
    + entry("y > 0", name="older")
)


@pytest.mark.parametrize("lemma", [None, 0, 1, 2, 3])
def test_a_copy_from_a_joined_file_is_read_as_the_entry_was(lemma):
    whole = archive(JOINED)
    evidence = list(stated_evidence(whole))
    for index, own in enumerate(whole.entries):
        indices = [index] if lemma in (None, index) else [lemma, index]
        copy = archive(cut_out(whole, [whole.entries[n] for n in indices[:-1]], own))
        assert list(stated_evidence(copy)) == [evidence[n] for n in indices]
        assert fingerprints.meaning_of(copy.entries[-1]) == fingerprints.meaning_of(own)
        assert not copy.refusals


def test_a_copy_gets_no_stamp_that_it_does_not_need():
    whole = archive(stamp("5.0.1") + entry("x > 0", name="first") + OWN_ABS)
    assert cut_out(whole, [], whole.entries[1]) == stamp("5.0.1") + OWN_ABS


def test_a_refutation_that_would_say_something_else_is_refused(monkeypatch):
    claim = claim_in(entry("x > 0"))
    trace = refutation.replay_witness(claim, Witness({"x": Fraction(-1, 3)}, ()))
    assert "x = (-(1/3))" in refutation.refutation(claim, trace)[0].problem.body.text
    monkeypatch.setattr(refutation, "literal", lambda _: "1 & false")
    with pytest.raises(ArchiveError, match="does not read back"):
        refutation.refutation(claim, trace)
