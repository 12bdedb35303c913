"""Has a tactic found for each job, whether or not it has one that works."""

from dataclasses import replace

from kyx_driver.protocol.jobs import Job, Kept
from kyx_driver.protocol.verdicts import Result, Verdict
from kyx_driver.running.advised_prover import AUTOMATION
from kyx_driver.running.dispatch import Runner


def find_tactics(jobs: list[Job], runner: Runner, only_if_needed: bool) -> list[tuple[Job, Result]]:
    """If only needed ones are wanted, a result has none where the entry's own tactics prove it."""
    asked = jobs if only_if_needed else [_without_tactics(each) for each in jobs]
    results = {id(job): result for job, result in runner.run(asked)}
    found = []
    for job, each in zip(jobs, asked, strict=True):
        result = results[id(each)]
        if result.verdict is Verdict.PROVED and not each.entry.tactics:
            result = replace(result, tactic=result.tactic or AUTOMATION)
        found.append((job, result))
    return found


def _without_tactics(job: Job) -> Job:
    return replace(job, entry=job.entry.with_tactics(), lemmas=(), kept=Kept())
