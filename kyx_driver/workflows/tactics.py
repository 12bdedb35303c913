"""Has a tactic found for each job, whether or not it has one that works."""

from dataclasses import replace

from kyx_driver.proving.jobs import Job, SavedSearch
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.strategy.attempts import AUTOMATION
from kyx_driver.proving.verdicts import Backend, Result, Verdict


def find_tactics(jobs: list[Job], runner: Runner, only_if_needed: bool) -> list[tuple[Job, Result]]:
    """If only needed ones are wanted, a result has none where the entry's own tactics prove it."""
    asked = jobs if only_if_needed else [_without_tactics(each) for each in jobs]
    results: dict[int, list[Result]] = {}
    for job, result in runner.run(asked):
        is_proved = result.verdict is Verdict.PROVED and result.backend is Backend.KEYMAERAX
        tactic = result.tactic or (AUTOMATION if is_proved and not job.entry.tactics else None)
        results.setdefault(id(job), []).append(replace(result, tactic=tactic))
    return [(job, e) for job, each in zip(jobs, asked, strict=True) for e in results[id(each)]]


def _without_tactics(job: Job) -> Job:
    return replace(job, entry=job.entry.with_tactics(), lemmas=(), saved=SavedSearch())
