"""Checks a selection, and keeps proofs/ in step: first its archives, then its record."""

from dataclasses import dataclass, field

from kyx_driver.base.diagnostics import CannotWriteError, KyxError
from kyx_driver.project.proofs.files import write_archives
from kyx_driver.project.proofs.record import Record, Row, row_for
from kyx_driver.project.rendering.renderer import Rendered
from kyx_driver.project.rendering.saved_search import found_in
from kyx_driver.project.selection import Selection
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result


@dataclass
class RecordedRun:
    """After an interruption, `results` has those that had finished."""

    selection: Selection
    runner: Runner
    finished: list[tuple[Job, Result]] = field(default_factory=list)

    @property
    def results(self) -> list[Result]:
        """In the order of the selection."""
        order = {id(job): index for index, job in enumerate(self.selection.jobs)}
        ordered = sorted(
            self.finished, key=lambda f: (order[id(f[0])], f[1].backend is Backend.BUILTIN)
        )
        return [result for _, result in ordered]

    def run(self) -> list[Result]:
        record = self._record()
        recorded = record.read() if record else {}
        rendered = {id(each.job): each for each in self.selection.rendered}
        rows: dict[str, Row] = {}
        archives: list[Rendered] = []

        def recorded_as(job: Job, result: Result) -> tuple[Rendered, Row] | None:
            if record is None or id(job) not in rendered:
                return None
            after = rendered[id(job)].keeping(found_in(job, result))
            return (after, row) if (row := row_for(after, result)) else None

        def usable(job: Job, cached: Result) -> bool:
            """Only a real run writes to proofs/, so what that lacks is proved afresh."""
            if (new := recorded_as(job, cached)) is None:
                return not (cached.is_stopgap and record and id(job) in rendered)
            return (new[0].text, new[1]) == (rendered[id(job)].text, recorded.get(job.name))

        try:
            for job, result in self.runner.run(self.selection.jobs, usable):
                self.finished.append((job, result))
                if not result.cached and (new := recorded_as(job, result)):
                    archives.append(new[0])
                    rows[job.name] = new[1]
        finally:
            if record:
                self._write(record, archives, rows, recorded)
        return self.results

    def _record(self) -> Record | None:
        """None if this run is not to write one, or cannot."""
        manifest = self.selection.manifest
        with_keymaerax = Backend.KEYMAERAX in self.runner.identities
        if manifest is None or manifest.bundled:
            return None
        try:
            write_archives(manifest, self.selection.rendered, self.runner.listener.notice)
        except CannotWriteError as error:
            self.runner.listener.notice(f"{error}. The results are not recorded.")
            return None
        return Record(manifest.proofs) if with_keymaerax else None

    def _write(
        self,
        record: Record,
        archives: list[Rendered],
        rows: dict[str, Row],
        recorded: dict[str, Row],
    ) -> None:
        manifest = self.selection.manifest
        assert manifest is not None
        whole = self.selection.is_whole
        if rows or (whole and recorded.keys() - manifest.variants.keys()):
            try:
                write_archives(manifest, archives, self.runner.listener.notice)
                record.update(rows, manifest.variants if whole else None)
            except (KyxError, OSError) as error:
                self.runner.listener.notice(f"{error}. The results are not recorded.")
