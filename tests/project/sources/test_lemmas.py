import json
from pathlib import Path

import pytest

from kyx_driver.project.selection import Request, select
from kyx_driver.proving.running.lemma_order import lemmas_first
from kyx_driver.proving.verdicts import Backend, LemmaProof, Outcome, Verdict
from tests.support import edit, entry, kyx, results, verdicts, write

SQUARE = "x^2 >= 0"


def lemma(name, problem=SQUARE, tactic="QE"):
    return entry(problem, tactic=tactic, name=name, kind="Lemma")


def user(name, *lemmas, problem=SQUARE):
    return lemma(name, problem, " | ".join(f'useLemma("{each}", "prop")' for each in lemmas))


def jobs(*targets):
    return {job.name: job for job in select(Request(targets), print).jobs}


def test_troubles_are_named():
    write("a.kyx", user("missing", "sqare") + user("torn", "twin") + user("self", "self"))
    write("b.kyx", lemma("square") + lemma("twin") + user("hen", "egg") + user("egg", "hen"))
    write("c.kyx", lemma("twin", "x^4 >= 0") + lemma("square") + user("copies", "square"))
    found = jobs("a.kyx", "b.kyx", "c.kyx")
    assert found["missing"].lemmas[0].failure.endswith("the project; did you mean `square`?")
    assert found["torn"].lemmas[0].failure.endswith("is ambiguous: b.kyx:6 and c.kyx:1")
    assert found["self"].lemmas[0].failure.endswith("is circular: `self` -> `self`")
    assert "`hen` -> `egg` -> `hen`" in found["hen"].lemmas[0].job.lemmas[0].failure
    assert found["copies"].lemmas[0].job.source == "c.kyx"


def test_each_lemma_goes_first_and_once():
    diamond = [
        lemma("l0"),
        *(user(f"l{n}", f"l{n - 1}", f"l{max(n - 2, 0)}") for n in range(1, 40)),
    ]
    write("e.kyx", "".join(reversed(diamond)))
    order = []

    def execute(tasks):
        for index, task in enumerate(tasks):
            assert all(each.proof for each in task[0].lemmas)
            order.append(task[0].name)
            yield index, (Outcome(Verdict.PROVED, proof=LemmaProof("", "")), 0)

    asked = [(job, Backend.KEYMAERAX) for job in jobs("e.kyx#l39", "e.kyx#l5").values()]
    assert [position for position, _ in lemmas_first(asked, execute)] == [1, 0]
    assert order == [f"l{n}" for n in range(40)]


def test_an_archive_in_proofs_has_its_lemmas_above_it():
    write("e.kyx", user("top", "below") + entry(SQUARE, tactic="QE", name="below", kind="Theorem"))
    write("models/manifest.yaml", "variants: {top: {archive: e.kyx, entry: top}}")
    assert kyx("render").returncode == 0
    text = Path("proofs/top.kyx").read_text()
    assert text.index('Lemma "below"') < text.index('Lemma "top"')


def test_the_built_in_checker_assumes_none():
    write("e.kyx", lemma("wrong", "x > 0") + user("user", "wrong", problem="x > 0"))
    assert verdicts("e.kyx#user") == {"user": "refuted"}


@pytest.mark.prover
@pytest.mark.parametrize("path", [[], ["--no-resident"]])
def test_only_a_proof_is_lent(path):
    # The prover would file `a b` and `a?b` under one name.
    write("e.kyx", lemma("a b", tactic=None) + lemma("a?b", tactic="skip") + user("good", "a b"))
    write("f.kyx", user("bad", "a?b") + user("lost", "nowhere"))
    good, bad, lost = results("e.kyx#good", "f.kyx", "--no-search", *path)
    assert [each["verdict"] for each in (good, bad, lost)] == ["proved", "unproved", "error"]
    assert "the lemma `a?b` has no proof to lend" in bad["detail"]
    assert "the lemma `nowhere` is not in" in lost["detail"]


@pytest.mark.prover
def test_a_lemma_in_another_file_counts_in_the_cache_and_the_record():
    write("lib/facts.kyx", lemma("square"))
    write("top.kyx", user("top", "square"))
    write("models/manifest.yaml", "variants: {top: {archive: top.kyx}}")
    assert verdicts() == {"top": "proved"}
    row = json.loads(Path("proofs/record.json").read_text())["variants"]["top"]
    assert (row["claim"]["entry"], list(row["claim"]["lemmas"])) == ("top", ["square"])
    assert (results()[0]["cached"], kyx("render", "--check").returncode) == (True, 0)
    edit("lib/facts.kyx", "QE", "skip")
    assert "it is of another lemma" in kyx("render", "--check").stdout
    assert verdicts("--no-search") == {"top": "unproved"}
