"""Has each mutant of a model checked, and says what became of it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import StrEnum

from kyx_driver.base.diagnostics import Diagnostic
from kyx_driver.control.audit.mutation.effects import Effect, effect_of
from kyx_driver.control.audit.mutation.mutants import Mutant, mutants_of
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.subject import Subject
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT, MUTANT_TIMEOUT, Limited
from kyx_driver.proving.jobs import AUTO, Job, SavedSearch
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Result, Verdict

_DECIDED = (Verdict.PROVED, Verdict.REFUTED)


class MutantOutcome(StrEnum):
    """What became of a mutant."""

    KILLED = "killed"
    SURVIVED = "survived"
    EQUIVALENT = "equivalent"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class MutantResult:
    """A mutant with its verdict, and with its effect where it was not refuted."""

    mutant: Mutant
    result: Result
    effect: Effect = Effect.OTHER
    effect_cut_short: bool = False

    @property
    def cut_short(self) -> bool:
        """Whether more time might give it another outcome or effect."""
        is_settled = self.outcome in (MutantOutcome.KILLED, MutantOutcome.EQUIVALENT)
        return not is_settled and (self.result.cut_short or self.effect_cut_short)

    @property
    def outcome(self) -> MutantOutcome:
        """What the verdict and the effect come to."""
        if self.result.verdict is Verdict.REFUTED:
            return MutantOutcome.KILLED
        if self.effect is Effect.NONE:
            return MutantOutcome.EQUIVALENT
        return (
            MutantOutcome.SURVIVED
            if self.result.verdict is Verdict.PROVED
            else MutantOutcome.UNDECIDED
        )


@dataclass(frozen=True)
class MutationReport:
    """The results of all mutants of one claim, or the reason why it has none."""

    name: str
    file: str
    mutants: list[MutantResult] = field(default_factory=list)
    refusal: Diagnostic | None = None  # why it was not mutated
    ok: bool = True  # false if it should have been

    @property
    def counts(self) -> dict[MutantOutcome, int]:
        """The number of mutants with each outcome."""
        found = Counter(each.outcome for each in self.mutants)
        return {outcome: found[outcome] for outcome in MutantOutcome}


def mutate(
    subjects: list[Subject], runner: Runner, seconds: float | None = None
) -> list[MutationReport]:
    """Returns a report for each subject, with `seconds` as the budget of each mutant.

    Only a proved model is mutated, since a false one would seem to kill every mutant.
    """
    to_prove = [n for n, each in enumerate(subjects) if each.job.expected is Verdict.PROVED]
    originals = _decisive({index: subjects[index].job for index in to_prove}, runner)
    return [
        _report(subject, originals.get(index), runner, seconds)
        for index, subject in enumerate(subjects)
    ]


def _report(
    subject: Subject, original: Result | None, runner: Runner, seconds: float | None
) -> MutationReport:
    job = subject.job
    report = MutationReport(job.name, job.source)
    if original is None:
        return replace(report, refusal=Diagnostic("it is not expected to prove"))
    if original.verdict is not Verdict.PROVED:
        said = f"{original.backend.full_name} says {original.verdict} of the model itself"
        reason = f"{said}: {original.detail}" if original.verdict is Verdict.ERROR else said
        return replace(report, refusal=subject.job.fault or Diagnostic(reason), ok=False)
    try:
        mutants = runner.pool.in_slot(_mutants, subject)
    except RefusalError as refusal:
        return replace(report, refusal=refusal.diagnostic)
    runner.listener.notice(f"{job.name}: checking {len(mutants)} mutants.")
    budget = seconds or min(job.timeout, MUTANT_TIMEOUT)
    brief = replace(subject, job=replace(job, timeout=budget))
    return replace(report, mutants=_check_mutants(brief, mutants, runner))


def _mutants(slot: WorkerSlot, subject: Subject) -> list[Mutant]:
    """Returns the mutants. It gets more time than a proof, whose budget may be too short."""
    patient = replace(subject.job, timeout=subject.job.timeout + DEFAULT_TIMEOUT)
    return replace(subject, job=patient).ask(slot, mutants_of)


def _decisive(jobs: dict[int, Job], runner: Runner) -> dict[int, Result]:
    """Returns one result for each job, under the job's key."""
    results = runner.run_all(list(jobs.values()))
    return dict(zip(jobs, map(_most_decisive, results), strict=True))


def _most_decisive(results: list[Result]) -> Result:
    """Returns the first result that decides, or an error if the back ends contradict each other."""
    decided = [result for result in results if result.verdict in _DECIDED]
    if len({result.verdict for result in decided}) > 1:
        detail = "the back ends contradict each other"
        return replace(decided[0], verdict=Verdict.ERROR, detail=detail)
    return decided[0] if decided else results[-1]


def _check_mutants(subject: Subject, mutants: list[Mutant], runner: Runner) -> list[MutantResult]:
    plain = replace(
        subject.job, expected=Verdict.REFUTED, pinned=None, witness=None, saved=SavedSearch()
    )
    jobs = [
        replace(plain, name=f"{plain.name}, mutant {number}", entry=each.entry, exports_proof=False)
        for number, each in enumerate(mutants, 1)
    ]
    results = _decisive(dict(enumerate(jobs)), runner)
    tried = [MutantResult(mutant, results[index]) for index, mutant in enumerate(mutants)]

    def effect(slot: WorkerSlot, index: int) -> Limited[Effect]:
        identity = ["effect", jobs[index].digest, repr(subject.roles), *cache.checker_identity()]
        key = cache.cache_key(subject.job, identity)
        if runner.options.cache and (stored := cache.lookup(key, Effect)):
            return Limited(stored, cut_short=False)
        try:
            found = subject.ask(slot, effect_of, mutants[index].entry)
        except RefusalError:
            return Limited(Effect.OTHER, cut_short=True)
        if not found.cut_short:
            cache.store(key, found.value)
        return found

    alive = [index for index, each in enumerate(tried) if each.outcome is not MutantOutcome.KILLED]
    for index, found in runner.pool.map(effect, alive):
        tried[index] = replace(tried[index], effect=found.value, effect_cut_short=found.cut_short)
    # The model's own invariant may not suit a mutant that is safe all the same.
    again = {
        index: replace(jobs[index], invariant=AUTO)
        for index, each in enumerate(tried)
        if each.outcome is MutantOutcome.UNDECIDED and each.result.verdict is Verdict.UNPROVED
    }
    for index, result in _decisive(again, runner).items():
        if tried[index].result.cut_short and result.verdict not in _DECIDED:
            result = replace(result, cut_short=True)
        tried[index] = replace(tried[index], result=result)
    return tried
