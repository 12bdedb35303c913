"""Proves lemmas before the claims that use them, each once, and hands their proofs on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from textwrap import indent

from kyx_driver.proving.jobs import Job, Lemma
from kyx_driver.proving.verdicts import Backend, Outcome, Verdict

Task = tuple[Job, Backend]
Done = tuple[Task, tuple[Outcome, float]]


def lemmas_first(
    tasks: list[Task], execute: Callable[[list[Task]], Iterator[Done]], search: bool = True
) -> Iterator[Done]:
    """Yields for the tasks alone. A lemma that is one of them is not proved a second time."""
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
    waves: dict[int, list[tuple[Task, bool]]] = {}
    for index, (job, backend) in enumerate([*extra, *tasks]):
        wave = level(job) if backend is Backend.KEYMAERAX else 0
        waves.setdefault(wave, []).append(((job, backend), index >= len(extra)))
    outcomes: dict[str, Outcome] = {}
    for _, wave_tasks in sorted(waves.items()):
        sent = [
            (replace(_ready(*task, outcomes, needed), search=search), task[1])
            for task, _ in wave_tasks
        ]
        senders = {id(ready): each for (ready, _), each in zip(sent, wave_tasks, strict=True)}
        for (ready, _), done in execute(sent):
            task, is_asked = senders[id(ready)]
            if ready.exports_proof and not (
                task[0].digest in outcomes and outcomes[task[0].digest].proof
            ):
                outcomes[task[0].digest] = done[0]
            if is_asked:
                yield task, done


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
    place = outcome.place and f"{outcome.place}: "
    cause = indent(f"\n{place}{outcome.detail}"[:2000], "  ") if outcome.detail else ""
    trouble = f"the lemma `{lemma.name}` has no proof to lend ({outcome.verdict}){cause}"
    verdict = Verdict.UNPROVED if outcome.verdict is Verdict.REFUTED else outcome.verdict
    cut_short = outcome.cut_short or outcome.was_stopped
    return replace(lemma, job=None, trouble=trouble, verdict=verdict, cut_short=cut_short)
