"""Saves what a search found for a variant in its archive in proofs/, and reads it again.

The tactic or the refutation stands where a stock KeYmaera X runs it. A comment at the end says
which claim it was found for. None of it is trusted: the prover checks it on every run.
"""

import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from textwrap import dedent
from typing import Literal

from pydantic import BaseModel

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import outline, search_key
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.refuting.entry import refutation, refutation_text, replay_witness
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.writing import FOUND, check_read_back, with_found_tactic
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.files import read_text
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import witness_of
from kyx_driver.dl.execution.replay import ReplayError, Witness
from kyx_driver.project.rendering.header import tidy
from kyx_driver.proving.jobs import Job, SavedSearch
from kyx_driver.proving.verdicts import Result

_OPENING = "/* Kept by kyx-run: "  # as users have it stored
_NOTE = re.compile(rf"^{re.escape(_OPENING)}(.*) \*/$", re.MULTILINE)


class _Note(BaseModel):
    version: Literal[1] = 1
    claim: str
    invariant: str | None = None
    start: dict[str, str] | None = None
    picks: list[tuple[str, str]] | None = None


def search_to_save(job: Job, result: Result) -> SavedSearch:
    """Returns what a result has to save: a found tactic or a found counterexample."""
    run = result.counterexample if job.witness is None else None
    invariant = result.invariant if result.tactic else None
    return SavedSearch(result.tactic, invariant, witness_of(run) if run else None)


def read_saved(path: Path, job: Job) -> SavedSearch:
    """Returns the search result that is saved in an archive of proofs/.

    It is empty if the file is damaged or of another claim, and the search then runs again.
    """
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
    """Returns the rendered archive with the job's saved search, or None if that does not fit it."""
    saved = job.saved
    if saved == SavedSearch():
        return text
    note = _Note(claim=_key(job), invariant=saved.invariant)
    try:
        archive = read_archive(Excerpt.of(text))
        if saved.witness:
            text = _with_refutation(archive, job, saved.witness)
            note.start = {name: str(value) for name, value in saved.witness.start.items()}
            note.picks = [(name, str(value)) for name, value in saved.witness.picks]
        else:
            text = _with_tactic(archive, job, saved.tactic or "")
    except (ArchiveError, ReplayError, UnsupportedError, LookupError):
        return None
    return f"{tidy(text)}\n{_OPENING}{note.model_dump_json(exclude_none=True)} */\n"


def _with_refutation(archive: Archive, job: Job, witness: Witness) -> str:
    claim = read_claim(job.entry)
    refuting, _ = refutation(claim, replay_witness(claim, witness))
    return f"{archive.text}\n{refutation_text(archive, _own(archive, job), refuting, archive.text)}"


def _with_tactic(archive: Archive, job: Job, tactic: str) -> str:
    entry = _own(archive, job)
    excerpt = archive.excerpt.edited(with_found_tactic(archive, entry, tactic, keeps_others=False))
    meant = [each.with_tactics(tactic) if each is entry else each for each in archive.entries]
    check_read_back(excerpt, meant, outline)
    return excerpt.text


def _own(archive: Archive, job: Job) -> Entry:
    return archive.named[job.entry.name][-1]  # a lemma of the same name comes before it


def _key(job: Job) -> str:
    lemmas = [(each.name, each.digest) for each in job.lemmas]
    return search_key(job.entry, job.invariant, job.pinned, lemmas)
