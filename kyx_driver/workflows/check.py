"""Checks a selection, and keeps proofs/ in step: first its archives, then its record."""

from collections.abc import Callable
from dataclasses import dataclass

from kyx_driver.base.diagnostics import CannotWriteError, KyxError
from kyx_driver.project.proofs.files import write_archives
from kyx_driver.project.proofs.record import Record, RecordRow, row_for
from kyx_driver.project.rendering.renderer import Rendered
from kyx_driver.project.rendering.saved_search import search_to_save
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result


@dataclass(frozen=True)
class Checked:
    """The results for a selection, in its order, with KeYmaera X's first."""

    selection: Selection
    by_job: list[list[Result]]
    planned: int | None = None  # how many results there would have been, if it ended early

    @property
    def results(self) -> list[Result]:
        return [result for results in self.by_job for result in results]

    @property
    def ok(self) -> bool:
        return self.planned is None and all(each.ok for each in self.results)


EarlyEnd = Callable[[Checked, BaseException], None]


def check(request: Request, runner: Runner, on_early_end: EarlyEnd = lambda *_: None) -> Checked:
    """Checks what the request selects.

    If an error or Ctrl-C ends that, `on_early_end` gets what had finished, and the cause.
    """
    return check_selection(select(request, runner.listener.notice), runner, on_early_end)


def check_selection(
    selection: Selection, runner: Runner, on_early_end: EarlyEnd = lambda *_: None
) -> Checked:
    """Checks a selection that has been made already."""
    by_job: list[list[Result]] = [[] for _ in selection.jobs]
    try:
        _Recorder(selection, runner).run(by_job)
    except (KeyboardInterrupt, KyxError) as error:
        runner.listener.close()
        backends = len(Backend) if runner.options.backend == "both" else 1
        on_early_end(Checked(selection, by_job, len(by_job) * backends), error)
        raise
    return Checked(selection, by_job)


@dataclass(frozen=True)
class _Recorder:
    """Runs a selection's jobs, and writes to proofs/ what KeYmaera X says of its variants."""

    selection: Selection
    runner: Runner

    def run(self, by_job: list[list[Result]]) -> None:
        """Adds each result to its job's list as it comes in."""
        record = self._record()
        recorded = record.read() if record else {}
        variants = {each.job.name: each for each in self.selection.rendered}
        rows: dict[str, RecordRow] = {}
        archives: list[Rendered] = []

        def recorded_as(job: Job, result: Result) -> tuple[Rendered, RecordRow] | None:
            variant = variants.get(job.name)
            if record is None or variant is None or variant.job is not job:
                return None  # a file's entry may have the name of a variant
            after = variant.with_saved_search(search_to_save(job, result))
            return (after, row) if (row := row_for(after, result)) else None

        def usable(job: Job, cached: Result) -> bool:
            """Only a real run writes to proofs/, so what that lacks is proved afresh."""
            if (new := recorded_as(job, cached)) is None:
                return not (cached.is_stopgap and record and job.name in variants)
            return (new[0].text, new[1]) == (variants[job.name].text, recorded.get(job.name))

        jobs = self.selection.jobs
        try:
            for position, result in self.runner.as_completed(jobs, usable):
                by_job[position].append(result)
                by_job[position].sort(key=lambda each: each.backend is Backend.BUILTIN)
                if not result.cached and (new := recorded_as(jobs[position], result)):
                    archives.append(new[0])
                    rows[result.name] = new[1]
        finally:
            if record:
                self._write(record, archives, rows, recorded)

    def _record(self) -> Record | None:
        """Returns the record, or None if this invocation is not to write one, or cannot."""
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
        rows: dict[str, RecordRow],
        recorded: dict[str, RecordRow],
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
