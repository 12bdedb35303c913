"""What a search found for a variant, as it is kept in the variant's archive in proofs/.

The tactic or the refutation stands where a stock KeYmaera X runs it. A comment at the end says
which claim it was found for. None of it is trusted: the prover checks it on every run.
"""

import json
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from textwrap import dedent
from typing import Literal

from pydantic import BaseModel

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.refutation import refutation, refutation_text, replay_witness
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.tokens import code
from kyx_driver.archives.writing import FOUND, with_found_tactic
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.files import read_text, sha256
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import witness_of
from kyx_driver.dl.execution.replay import ReplayError, Witness
from kyx_driver.project.rendering.header import tidy
from kyx_driver.proving.jobs import Job, SavedSearch
from kyx_driver.proving.verdicts import Result

_OPENING = "/* Kept by kyx-run: "
_NOTE = re.compile(rf"^{re.escape(_OPENING)}(.*) \*/$", re.MULTILINE)


class _Note(BaseModel):
    version: Literal[1] = 1
    claim: str
    invariant: str | None = None
    start: dict[str, str] | None = None
    picks: list[tuple[str, str]] | None = None


def found_in(job: Job, result: Result) -> SavedSearch:
    run = result.counterexample if job.witness is None else None
    invariant = result.invariant if result.tactic else None
    return SavedSearch(result.tactic, invariant, witness_of(run) if run else None)


def read_saved(path: Path, job: Job) -> SavedSearch:
    """Nothing if the file is of another claim, or damaged: the search then runs again."""
    with suppress(KyxError, ArchiveError, ValueError, ZeroDivisionError, LookupError):
        note = _Note.model_validate_json(_NOTE.findall(text := read_text(path))[-1])
        if note.claim != _key(job):
            return SavedSearch()
        if note.start is not None:
            start = {name: Fraction(value) for name, value in note.start.items()}
            picks = tuple((name, Fraction(value)) for name, value in note.picks or ())
            return SavedSearch(witness=Witness(start, picks))
        (tactic,) = _own(read_archive(Excerpt.of(text)), job).tactics
        if tactic.name == FOUND:
            return SavedSearch(dedent(tactic.body.text).strip(), note.invariant)
    return SavedSearch()


def with_saved(text: str, job: Job) -> str | None:
    """The rendered archive with what the job keeps. None if that does not fit it."""
    kept, note = job.saved, _Note(claim=_key(job), invariant=job.saved.invariant)
    if kept == SavedSearch():
        return text
    try:
        archive = read_archive(Excerpt.of(text))
        entry = _own(archive, job)
        if kept.witness:
            claim = read_claim(entry)
            refuting, _ = refutation(claim, replay_witness(claim, kept.witness))
            text += "\n" + refutation_text(archive, entry, refuting)
            note.start = {name: str(value) for name, value in kept.witness.start.items()}
            note.picks = [(name, str(value)) for name, value in kept.witness.picks]
        else:
            edits = with_found_tactic(archive, entry, kept.tactic or "", keeps_others=False)
            text = archive.excerpt.edited(edits).text
    except (ArchiveError, ReplayError, UnsupportedError, LookupError):
        return None
    return f"{tidy(text)}\n{_OPENING}{note.model_dump_json(exclude_none=True)} */\n"


def _own(archive: Archive, job: Job) -> Entry:
    return archive.named[job.entry.name][-1]  # a lemma of the same name comes before it


def _key(job: Job) -> str:
    """Of the claim and of how the user means to prove it, whatever their comments and layout."""
    blocks = [(keyword, code(text)) for keyword, text in job.entry.content]
    lemmas = [(each.name, each.digest) for each in job.lemmas]
    return sha256(json.dumps([blocks, job.invariant, job.pinned, lemmas]))[:32]
