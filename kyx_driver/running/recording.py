"""Checks a selection, and keeps proofs/ in step: first its archives, then its record."""

from dataclasses import dataclass, field

from kyx_driver.base.errors import CannotWriteError, KyxError
from kyx_driver.project.proofs import write_archives
from kyx_driver.project.record import Record, Row, row_for
from kyx_driver.project.selection import Selection
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Backend, Result
from kyx_driver.running.dispatch import Runner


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

        def row(job: Job, result: Result) -> Row | None:
            return row_for(rendered[id(job)], result) if record and id(job) in rendered else None

        def usable(job: Job, cached: Result) -> bool:
            """Only a real run writes the record, so a row that it lacks is proved afresh."""
            return row(job, cached) in (None, recorded.get(job.name))

        try:
            for job, result in self.runner.run(self.selection.jobs, usable):
                self.finished.append((job, result))
                if not result.cached and (new := row(job, result)):
                    rows[job.name] = new
        finally:
            if record:
                self._write(record, rows, recorded)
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

    def _write(self, record: Record, rows: dict[str, Row], recorded: dict[str, Row]) -> None:
        manifest = self.selection.manifest
        assert manifest is not None
        whole = self.selection.is_whole
        if rows or (whole and recorded.keys() - manifest.variants.keys()):
            try:
                record.update(rows, manifest.variants if whole else None)
            except (KyxError, OSError) as error:
                self.runner.listener.notice(f"{error}. The results are not recorded.")
