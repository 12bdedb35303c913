"""Reads and writes proofs/record.json, which has what KeYmaera X said of each claim."""

import getpass
import json
import tempfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from kyx_driver.archives.powers import first_unusual_power
from kyx_driver.base.diagnostics import Place
from kyx_driver.base.files import read_text, sha256, write_file
from kyx_driver.project.rendering.renderer import Rendered
from kyx_driver.proving.jobs import AUTO, Lemma
from kyx_driver.proving.verdicts import EXPECTABLE, Backend, Result, Verdict, meets

RECORD_VERSION = 2
_READABLE_VERSIONS = (1, 2)
# A row that comes from version 1 has no `claim`, in a file of either version.
RecordRow = dict[str, str | dict[str, str | dict[str, str]]]


def row_for(rendered: Rendered, result: Result) -> RecordRow | None:
    """Returns the record's row for a result, or None unless KeYmaera X gave a lasting one."""
    if result.backend is not Backend.KEYMAERAX or not result.is_lasting:
        return None
    if result.is_stopgap:  # its tactic is not in the archive, and is not to go there
        return None
    return {
        "archive_sha256": sha256(rendered.text or ""),
        "claim": _claim(rendered),
        "verdict": str(result.verdict),
        **result.versions,
        **({"invariant": result.invariant} if result.invariant else {}),
        **({"tactic": "found"} if result.tactic else {}),
        **({"powers": "checked"} if _has_unusual_power(rendered) else {}),
    }


def _claim(rendered: Rendered) -> dict[str, str | dict[str, str]]:
    """Returns what the archive's hash leaves open: the entry, its lemmas and its given proof.

    It ignores the expected verdict, the timeout and the white space around a tactic or invariant.
    """
    job, keys = rendered.job, rendered.variant.keys
    lemmas = {each.name: each.digest or "not available" for each in job.lemmas}
    given = {"invariant": keys.invariant, "tactic": keys.tactic}
    stated = {key: text.strip() for key, text in given.items() if text}
    return {"entry": job.entry.name, "lemmas": lemmas, **stated}


def why_outdated(row: RecordRow | None, rendered: Rendered) -> str | None:
    """Returns why the row does not vouch for this variant as it is now, or None if it does."""
    if row is None:
        return "the record has no row for it"
    if row.get("archive_sha256") != sha256(rendered.text or ""):
        return "the record is of an earlier archive"
    if isinstance(recorded := row.get("claim"), dict):
        claim = _claim(rendered)
        if changed := [key for key in claim | recorded if claim.get(key) != recorded.get(key)]:
            return f"the record is out of date: it is of another {changed[0].removesuffix('s')}"
    elif unnamed := _left_unsaid(row, rendered):
        return f"the record is out of date: it does not say which {unnamed} it is of"
    verdict, expected = row.get("verdict"), rendered.job.expected
    if not any(verdict == each and meets(each, expected) for each in EXPECTABLE):
        return f"the record says {verdict}, but {expected} is expected"
    if verdict == Verdict.PROVED and "powers" not in row and _has_unusual_power(rendered):
        return "the record is out of date: Z3 may have misread a power in that proof"
    return None


def _has_unusual_power(rendered: Rendered) -> bool:
    """Says whether the proof could rest on a power that Z3 misreads without our door to it."""
    job = rendered.job
    # What a search found, or the manifest gave, reaches the prover as a tactic.
    hints = job.entry.with_tactics(*filter(None, (job.saved.tactic, job.invariant)))
    entries, pending = {"hints": hints}, [job]
    while pending:
        if (job := pending.pop()).digest not in entries:
            entries[job.digest] = job.entry
            pending += (each.job for each in job.lemmas if each.job)
    return any(map(first_unusual_power, entries.values()))


def _left_unsaid(row: RecordRow, rendered: Rendered) -> str | None:
    """Returns what a row of version 1 would have to name to fix the claim, if anything.

    Such a row has only the hash of the archive's text, which is not always the whole claim.
    """
    job = rendered.job
    if not rendered.is_only_claim:
        return "entry"
    if row.get("verdict") == Verdict.REFUTED:  # whatever was to prove it
        return None
    # A template puts the invariant into the text, and the row has one that was searched for.
    if rendered.variant.keys.archive and job.invariant:
        return None if job.invariant == AUTO and "invariant" in row else "invariant"
    return "lemma" if any(_is_elsewhere(each, job.source) for each in job.lemmas) else None


def _is_elsewhere(lemma: Lemma, source: str) -> bool:
    return lemma.job is None or lemma.job.source != source


class Record:
    """The file that says what KeYmaera X last said of each variant."""

    def __init__(self, proofs: Path) -> None:
        self.path = proofs / "record.json"

    def read(self) -> dict[str, RecordRow]:
        """Returns the rows by the variants' names."""
        if not self.path.exists():
            return {}
        mend = "Restore it from version control, or delete it and prove again."
        try:
            content = json.loads(read_text(self.path))
            if content["version"] not in _READABLE_VERSIONS:
                message = f"version {content['version']} needs a newer kyx-driver"
                raise Place(self.path).error(message)
            return TypeAdapter(dict[str, RecordRow]).validate_python(content["variants"])
        except (
            json.JSONDecodeError,
            ValidationError,
            KeyError,
            TypeError,
            RecursionError,
        ) as error:
            line = getattr(error, "lineno", 1)
            raise Place(self.path, line).error(f"the record is damaged. {mend}") from None

    def update(
        self, rows: Mapping[str, RecordRow], keep_only: Collection[str] | None = None
    ) -> None:
        """Merges rows into the file, under a file lock since another process may be doing so too.

        With `keep_only`, the rows of all other variants are dropped.
        """
        from filelock import FileLock

        with FileLock(_lock_path()):
            before = self.read()
            after = {**before, **rows}
            after = {
                name: row for name, row in after.items() if keep_only is None or name in keep_only
            }
            if after != before:
                content = {"version": RECORD_VERSION, "variants": dict(sorted(after.items()))}
                write_file(self.path, json.dumps(content, indent=2) + "\n", durable=True)


def _lock_path() -> Path:
    """Returns the one lock file for all of a user's projects, outside each of them."""
    owner = ""
    with suppress(OSError, KeyError):
        owner = getpass.getuser()
    return Path(tempfile.gettempdir(), f"kyx-record-{sha256(owner)[:8]}.lock")
