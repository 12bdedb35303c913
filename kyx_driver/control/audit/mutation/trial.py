"""Has each mutant of a model checked, and says what became of it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import StrEnum

from kyx_driver.base.worker import WorkerError
from kyx_driver.control.audit.mutation.effects import Effect, effect_of
from kyx_driver.control.audit.mutation.mutants import Mutant, mutants_of
from kyx_driver.control.model.subject import Subject
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT, MUTANT_TIMEOUT, Limited
from kyx_driver.proving.jobs import AUTO, Job, SavedSearch
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Result, Verdict


class Fate(StrEnum):
    KILLED = "killed"
    SURVIVED = "survived"
    EQUIVALENT = "equivalent"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Tried:
    mutant: Mutant
    result: Result
    effect: Effect = Effect.OTHER
    effect_cut_short: bool = False

    @property
    def cut_short(self) -> bool:
        """Whether more time might give it another fate or effect."""
        is_settled = self.fate in (Fate.KILLED, Fate.EQUIVALENT)
        return not is_settled and (self.result.cut_short or self.effect_cut_short)

    @property
    def fate(self) -> Fate:
        if self.result.verdict is Verdict.REFUTED:
            return Fate.KILLED
        if self.effect is Effect.NONE:
            return Fate.EQUIVALENT
        return Fate.SURVIVED if self.result.verdict is Verdict.PROVED else Fate.UNDECIDED


@dataclass(frozen=True)
class Trial:
    name: str
    file: str
    tried: list[Tried] = field(default_factory=list)
    refusal: str = ""  # why it was not mutated
    ok: bool = True  # false if it should have been

    @property
    def counts(self) -> dict[Fate, int]:
        found = Counter(each.fate for each in self.tried)
        return {fate: found[fate] for fate in Fate}


def mutate(subjects: list[Subject], runner: Runner, seconds: float | None = None) -> list[Trial]:
    """Only a proved model is mutated: a false one would seem to kill every mutant."""
    meant_to_prove = [each.job for each in subjects if each.job.expected is Verdict.PROVED]
    originals = _decisive(meant_to_prove, runner)
    trials = []
    for subject in subjects:
        job = subject.job
        trial, original = Trial(job.name, job.source), originals.get(id(job))
        if original is None:
            trials.append(replace(trial, refusal="it is not expected to prove"))
        elif original.verdict is not Verdict.PROVED:
            said = f"{original.backend.full_name} says {original.verdict} of the model itself"
            refusal = f"{said}: {original.detail}" if original.verdict is Verdict.ERROR else said
            trials.append(replace(trial, refusal=refusal, ok=False))
        elif isinstance(found := runner.pool.in_slot(_mutants, subject), str):
            trials.append(replace(trial, refusal=found))
        else:
            runner.listener.notice(f"{job.name}: checking {len(found)} mutants.")
            budget = seconds or min(job.timeout, MUTANT_TIMEOUT)
            brief = replace(subject, job=replace(job, timeout=budget))
            trials.append(replace(trial, tried=_try(brief, found, runner)))
    return trials


def _mutants(slot: WorkerSlot, subject: Subject) -> list[Mutant] | str:
    """The budget is for each mutant's proof, and may be too short to make them all."""
    patient = replace(subject.job, timeout=subject.job.timeout + DEFAULT_TIMEOUT)
    return replace(subject, job=patient).ask(slot, mutants_of)


def _decisive(jobs: list[Job], runner: Runner) -> dict[int, Result]:
    """One result for each job. Back ends that contradict each other have decided nothing."""
    results: dict[int, Result] = {}
    for job, result in runner.run(jobs):
        other = results.setdefault(id(job), result)
        if {other.verdict, result.verdict} == {Verdict.PROVED, Verdict.REFUTED}:
            detail = "the back ends contradict each other"
            results[id(job)] = replace(result, verdict=Verdict.ERROR, detail=detail)
        elif other.verdict not in (Verdict.PROVED, Verdict.REFUTED):
            results[id(job)] = result
    return results


def _try(subject: Subject, mutants: list[Mutant], runner: Runner) -> list[Tried]:
    plain = replace(
        subject.job, expected=Verdict.REFUTED, pinned=None, witness=None, saved=SavedSearch()
    )
    jobs = [
        replace(plain, name=f"{plain.name}, mutant {number}", entry=each.entry, exports_proof=False)
        for number, each in enumerate(mutants, 1)
    ]
    results = _decisive(jobs, runner)
    tried = [Tried(each, results[id(job)]) for each, job in zip(mutants, jobs, strict=True)]

    def effect(slot: WorkerSlot, index: int) -> Limited[Effect]:
        identity = ["effect", jobs[index].digest, repr(subject.roles), *cache.checker_identity()]
        key = cache.cache_key(subject.job, identity)
        if runner.options.cache and (stored := cache.lookup(key, Effect)):
            return Limited(stored, cut_short=False)
        try:
            asked = (subject.job, subject.roles, mutants[index].entry)
            found = slot.builtin.call(subject.job.timeout, effect_of, *asked)
        except WorkerError:
            return Limited(Effect.OTHER, cut_short=True)
        if not found.cut_short:
            cache.store(key, found.value)
        return found

    alive = [index for index, each in enumerate(tried) if each.fate is not Fate.KILLED]
    for index, found in runner.pool.map(effect, alive):
        tried[index] = replace(tried[index], effect=found.value, effect_cut_short=found.cut_short)
    # The model's own invariant may not suit a mutant that is safe all the same.
    again = {
        index: replace(jobs[index], invariant=AUTO)
        for index, each in enumerate(tried)
        if each.fate is Fate.UNDECIDED and each.result.verdict is Verdict.UNPROVED
    }
    results = _decisive(list(again.values()), runner)
    for index, job in again.items():
        result = results[id(job)]
        if tried[index].result.cut_short and result.verdict not in (
            Verdict.PROVED,
            Verdict.REFUTED,
        ):
            result = replace(result, cut_short=True)
        tried[index] = replace(tried[index], result=result)
    return tried
