"""Proves lemmas before the claims that use them, each once, and hands their proofs on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from textwrap import indent

from kyx_driver.proving.jobs import Job, Lemma
from kyx_driver.proving.verdicts import Backend, Outcome, Verdict

Task = tuple[Job, Backend]
Done = tuple[int, tuple[Outcome, float]]  # a task's position, its outcome and its seconds


def lemmas_first(
    tasks: list[Task], execute: Callable[[list[Task]], Iterator[Done]], search: bool = True
) -> Iterator[Done]:
    """Yields each task's outcome as it ends, having executed the lemmas that it needs first.

    A lemma that is itself one of the tasks is not proved a second time.
    """
    needed: dict[str, Job] = {}
    levels: dict[str, int] = {}

    def level(job: Job) -> int:
        if job.digest not in levels:
            below = [each.job for each in job.lemmas if each.job]
            needed.update((each.digest, each) for each in below)
            levels[job.digest] = max((level(each) + 1 for each in below), default=0)
        return levels[job.digest]

    proving = [job for job, backend in tasks if backend is Backend.KEYMAERAX]
    for job in proving:
        level(job)
    asked = {job.digest for job in proving}
    extra = [(job, Backend.KEYMAERAX) for digest, job in needed.items() if digest not in asked]
    all_tasks = [*extra, *tasks]
    waves: dict[int, list[int]] = {}
    for position, (job, backend) in enumerate(all_tasks):
        waves.setdefault(level(job) if backend is Backend.KEYMAERAX else 0, []).append(position)
    outcomes: dict[str, Outcome] = {}
    for _, wave in sorted(waves.items()):
        sent = [
            (replace(_ready(job, backend, outcomes, needed), search=search), backend)
            for job, backend in (all_tasks[position] for position in wave)
        ]
        for index, (outcome, seconds) in execute(sent):
            position = wave[index]
            digest = all_tasks[position][0].digest
            if sent[index][0].exports_proof and not (digest in outcomes and outcomes[digest].proof):
                outcomes[digest] = outcome
            if position >= len(extra):
                yield position - len(extra), (outcome, seconds)


def _ready(job: Job, backend: Backend, outcomes: dict[str, Outcome], needed: dict[str, Job]) -> Job:
    if backend is Backend.BUILTIN:  # which assumes no lemma
        return replace(job, lemmas=())
    lemmas = tuple(
        _settled(each, outcomes[each.digest]) if each.job else each for each in job.lemmas
    )
    return replace(job, lemmas=lemmas, exports_proof=job.digest in needed)


def _settled(lemma: Lemma, outcome: Outcome) -> Lemma:
    if outcome.verdict is Verdict.PROVED and outcome.proof:
        return replace(lemma, job=None, proof=outcome.proof)
    cause = indent(f"\n{outcome.diagnostic}"[:2000], "  ") if outcome.detail else ""
    failure = f"the lemma `{lemma.name}` has no proof to lend ({outcome.verdict}){cause}"
    verdict = Verdict.UNPROVED if outcome.verdict is Verdict.REFUTED else outcome.verdict
    cut_short = outcome.cut_short or outcome.was_stopped
    return replace(lemma, job=None, failure=failure, verdict=verdict, cut_short=cut_short)
