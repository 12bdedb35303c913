"""Jobs for the entries of an archive file."""

from dataclasses import replace
from pathlib import Path

from kyx_driver.archives.outline import EntryOutline, Excerpt, Outline
from kyx_driver.base.errors import Place, did_you_mean, shown_path
from kyx_driver.base.files import read_text
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.protocol.jobs import Job


def file_jobs(path: Path, entry: str | None) -> list[Job]:
    source = shown_path(path)
    try:
        outline = Outline(read_text(path))
    except ArchiveError as error:
        return [Job(entry or source, Excerpt(""), source, fault=f"{source}:{error}")]
    entries = outline.entries if entry is None else [select_entry(outline, entry, Place(path))]
    return [entry_job(outline, each, Job(each.name, Excerpt(""), source)) for each in entries]


def select_entry(outline: Outline, name: str | None, asked_at: Place) -> EntryOutline:
    if name is None and len(outline.entries) > 1:
        names = ", ".join(f"`{entry.name}`" for entry in outline.entries[:10])
        raise asked_at.error(f"the archive has several entries, so `entry` must name one: {names}")
    if name is not None and name not in outline.named:
        raise asked_at.error(
            f"the archive has no entry `{name}`{did_you_mean(name, outline.named)}"
        )
    return outline.entries[0] if name is None else outline.named[name][0]


def entry_job(outline: Outline, entry: EntryOutline, job: Job) -> Job:
    namesakes = outline.named[entry.name]
    if entry.header_end is None:
        fault = "the entry has no name in quotes"
    elif len(namesakes) > 1:
        lines = " and ".join(str(each.line) for each in namesakes[:5])
        fault = f"duplicate entry name `{entry.name}` (lines {lines}): a verdict could mean either"
    elif entry.kind == "Exercise":
        fault = "an Exercise is not a claim, and KeYmaera X skips it; make it an ArchiveEntry"
    else:
        return replace(job, excerpt=outline.excerpt(entry))
    return replace(job, fault=f"{job.source}:{entry.line}: {fault}")
