"""The command `tactic`, which has a tactic found for each claim and accepted by KeYmaera X."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.project.sources.adding_tactics import add_tactics
from kyx_driver.proving.jobs import Job, SavedSearch
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.strategy.attempts import AUTOMATION
from kyx_driver.proving.verdicts import Backend, Result, Verdict


@dataclass(frozen=True)
class FoundTactics:
    """A result for each selected claim, which has its tactic if it was proved."""

    selection: Selection
    results: list[Result]

    @property
    def ok(self) -> bool:
        return all(each.verdict is Verdict.PROVED for each in self.results)


def tactic(
    request: Request,
    runner: Runner,
    *,
    write: bool,
    on_found: Callable[[FoundTactics], None] = lambda _: None,
) -> FoundTactics:
    """Finds the tactics, and with `write` adds those that are needed to their files.

    `on_found` gets them before that, so that a file that cannot be written loses none.
    """
    selection = select(request, runner.listener.notice)
    if write and selection.rendered:
        raise KyxError("--write is for .kyx files; proving a variant keeps its tactic itself")
    found = find_tactics(selection.jobs, runner, only_if_needed=write)
    on_found(tactics := FoundTactics(selection, [result for _, result in found]))
    new = [(job, result.tactic) for job, result in found if write and result.tactic]
    for source in dict.fromkeys(job.source for job, _ in new):
        add_tactics(Path(source), [(job.entry, text) for job, text in new if job.source == source])
        runner.listener.notice(f"wrote {source}")
    return tactics


def find_tactics(jobs: list[Job], runner: Runner, only_if_needed: bool) -> list[tuple[Job, Result]]:
    """Returns each job with its results, which have the tactic that KeYmaera X accepted.

    If only needed ones are wanted, a result has none where the entry's own tactics prove it.
    """
    asked = jobs if only_if_needed else [_without_tactics(each) for each in jobs]
    return [
        (job, _with_tactic(sent, result))
        for job, sent, results in zip(jobs, asked, runner.run_all(asked), strict=True)
        for result in results
    ]


def _with_tactic(job: Job, result: Result) -> Result:
    """Names KeYmaera X's own automation, if that proved an entry with no tactic."""
    is_proved = result.verdict is Verdict.PROVED and result.backend is Backend.KEYMAERAX
    if is_proved and not (result.tactic or job.entry.tactics):
        return replace(result, tactic=AUTOMATION)
    return result


def _without_tactics(job: Job) -> Job:
    return replace(job, entry=job.entry.with_tactics(), lemmas=(), saved=SavedSearch())
