"""Makes jobs of the entries of an archive."""

from dataclasses import replace
from pathlib import Path

from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.tokens import GAP, blanked, with_comments
from kyx_driver.base.diagnostics import Diagnostic, Place, did_you_mean
from kyx_driver.proving.jobs import Job


def select_entry(archive: Archive, name: str | None, asked_at: Place) -> Entry:
    """Returns the named entry, or the archive's only one. An error is placed at `asked_at`."""
    if name is None and len(archive.entries) > 1:
        names = ", ".join(f"`{entry.name}`" for entry in archive.entries[:10])
        raise asked_at.error(f"the archive has several entries, so `entry` must name one: {names}")
    if name is not None and name not in archive.named:
        advice = did_you_mean(name, archive.named)
        raise asked_at.error(f"the archive has no entry `{name}`{advice}")
    return archive.entries[0] if name is None else archive.named[name][0]


def entry_job(archive: Archive, entry: Entry, job: Job) -> Job:
    """Returns the job with this entry, and with a fault if the entry cannot be checked."""
    return replace(job, entry=entry, fault=_fault(archive, entry, job.source))


def _fault(archive: Archive, entry: Entry, source: str) -> Diagnostic | None:
    place, namesakes = Place(Path(source), entry.origin.line), archive.named[entry.name]
    if len(namesakes) > 1:
        lines = " and ".join(str(each.origin.line) for each in namesakes[:5])
        cause = f"duplicate entry name `{entry.name}` (lines {lines}): a verdict could mean either"
        return Diagnostic(cause, place)
    if entry.kind == "Exercise":
        cause = "an Exercise is not a claim, and KeYmaera X skips it; make it an ArchiveEntry"
        return Diagnostic(cause, place)
    if refusal := archive.refusals.get(archive.index(entry)):
        return Diagnostic.in_archive(source, refusal)
    for body in (block.body for block in (*entry.declarations, entry.problem)):
        if GAP in body.text and (at := with_comments(body.text, blanked).find(GAP)) >= 0:
            error = body.error(at, "this gap of an exercise is not filled in")
            return Diagnostic.in_archive(source, error)
    return None
