"""Makes jobs of archives that are checked as they are, with no manifest."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from kyx_driver.archives.structure import NO_ENTRY, Archive, Block, Entry
from kyx_driver.base.diagnostics import KyxError, Place, shown_path
from kyx_driver.project.sources.archive_loader import ArchiveLoader, BrokenArchiveError, PassedOver
from kyx_driver.project.sources.entries import entry_job, select_entry
from kyx_driver.project.sources.folders import TACTIC_SUFFIX, beside
from kyx_driver.project.sources.lemma_search import Candidate, candidates_in
from kyx_driver.project.sources.targets import FileTarget
from kyx_driver.proving.jobs import Job


@dataclass
class FileJobs:
    """Collects the jobs for the archives that a command names directly.

    A file that cannot be read becomes a job with a fault, and stops no other.
    """

    loader: ArchiveLoader
    timeout: float
    jobs: list[tuple[Archive | None, Job]] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unreadable: list[Job] = field(default_factory=list)  # for named files that are not text
    _opened: dict[str, Archive] = field(default_factory=dict)

    def add(self, target: FileTarget) -> None:
        source = shown_path(target.path)
        if not target.in_folder and not target.path.exists():
            raise Place(target.path).error("cannot read it: No such file or directory")
        try:
            archive = self._opened[source] = self.loader.archive(target.path)
        except KyxError as error:
            job = Job(target.entry or source, NO_ENTRY, source, fault=error.diagnostic)
            self.jobs.append((None, job))
            if not target.in_folder and not isinstance(error, BrokenArchiveError):
                self.unreadable.append(job)
            return
        self.loader.announce(source, archive.converted)
        self.loader.note_hidden(source, archive)
        entries = archive.entries
        if target.tactic and target.entry is None and len(entries) > 1:
            message = f"it has several entries; name the one for {Place(target.tactic)} after a `#`"
            raise Place(target.path).error(message)
        if target.entry is not None:
            entries = [select_entry(archive, target.entry, Place(target.path))]
        for entry in entries:
            if entry.kind == "Exercise" and target.in_folder:
                self.passed_over.append(PassedOver(entry.name, source, entry.origin.line))
            else:
                self.jobs.append((archive, self._job(target, archive, entry)))

    def candidates(self) -> list[Candidate]:
        """Returns all entries of the opened files as possible lemmas, the requested ones first."""
        asked = [(archive, job) for archive, job in self.jobs if archive]
        rest = (candidates_in(each, source, self.timeout) for source, each in self._opened.items())
        return asked + [candidate for each in rest for candidate in each]

    def _job(self, target: FileTarget, archive: Archive, entry: Entry) -> Job:
        source = shown_path(target.path)
        job = entry_job(archive, entry, Job(entry.name, entry, source, timeout=self.timeout))
        tactics: tuple[Block, ...] = entry.tactics
        if target.tactic:
            tactics = (self.loader.tactic(target.tactic),)
        elif target.in_folder and (own := tactic_file(target.path, archive)):
            try:
                tactics = (self.loader.tactic(own),)
            except KyxError as error:
                return replace(job, fault=error.diagnostic)
        return replace(job, entry=replace(entry, tactics=tactics))


def tactic_file(path: Path, archive: Archive) -> Path | None:
    """Returns the .kyt file beside an archive whose only entry has no tactic, if there is one.

    That is where KeYmaera X 4.x stored it.
    """
    lacks_one = len(archive.entries) == 1 and not archive.entries[0].tactics
    return beside(path, TACTIC_SUFFIX) if lacks_one else None
