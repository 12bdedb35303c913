"""Compares controllers: does one accept a request whenever the other does?"""

from dataclasses import dataclass
from itertools import combinations

from kyx_driver.archives.writing import new_entry
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.worker import WorkerError
from kyx_driver.control.model.acceptance import Acceptance, acceptance, can_hold
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.subject import Subject
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Result, Verdict


@dataclass(frozen=True)
class Direction:
    """The claim that `wider` accepts whenever `narrower` does, with each back end's result."""

    narrower: str
    wider: str
    results: list[Result]

    @property
    def holds(self) -> bool | None:
        """Whether the claim is true, or None if no back end decided it or they disagree."""
        shown = {each.verdict for each in self.results} & {Verdict.PROVED, Verdict.REFUTED}
        return Verdict.PROVED in shown if len(shown) == 1 else None


@dataclass(frozen=True)
class Comparison:
    """Both directions between two controllers, under what both models know when they decide."""

    assuming: str
    forth: Direction
    back: Direction

    @property
    def relation(self) -> str:
        """One of `ordered`, `equivalent`, `incomparable` and `undecided`."""
        both = {self.forth.holds, self.back.holds}
        if None in both:
            return "undecided"
        return "ordered" if len(both) == 2 else "equivalent" if True in both else "incomparable"

    @property
    def summary(self) -> str:
        """The relation as a sentence."""
        if self.relation == "ordered":
            true = self.forth if self.forth.holds else self.back
            return f"{true.wider} accepts whenever {true.narrower} does, and in more states"
        return f"{self.forth.narrower} and {self.forth.wider} are {self.relation}"


def compare(controllers: list[Subject], runner: Runner) -> list[Comparison]:
    """Returns a comparison of each pair of controllers."""
    if len(controllers) < 2:
        raise KyxError("a comparison needs at least two controllers")

    def work(slot: WorkerSlot, index: int) -> Acceptance:
        return acceptance_of(slot, controllers[index])

    accepts = dict(runner.pool.map(work, range(len(controllers))))
    pairs: list[tuple[str, str, s.Formula]] = []
    jobs: list[Job] = []
    for first, second in combinations(range(len(controllers)), 2):
        one, other = controllers[first], controllers[second]
        a, b = accepts[first], accepts[second]
        context = list(dict.fromkeys(a.context + b.context))
        if not runner.pool.in_slot(_can_hold, (context, one.job.timeout)):
            raise KyxError(
                f"found no state that both `{one.job.name}` and `{other.job.name}` allow"
            )
        pairs.append((one.job.name, other.job.name, s.conjunction(context)))
        jobs.append(_job(one.job, other.job, context, s.Logic("->", a.condition, b.condition)))
        jobs.append(_job(other.job, one.job, context, s.Logic("->", b.condition, a.condition)))
    results = runner.run_all(jobs)
    return [
        Comparison(show(assumed), Direction(one, other, forth), Direction(other, one, back))
        for (one, other, assumed), forth, back in zip(
            pairs, results[::2], results[1::2], strict=True
        )
    ]


def acceptance_of(slot: WorkerSlot, subject: Subject) -> Acceptance:
    """Returns when a subject's controller accepts, or raises KyxError with the reason."""
    try:
        return subject.ask(slot, acceptance)
    except RefusalError as refusal:
        message = f"cannot tell when `{subject.job.name}` accepts: {refusal.diagnostic.message}"
        raise KyxError(message, refusal.diagnostic.place) from None


def _can_hold(slot: WorkerSlot, question: tuple[list[s.Formula], float]) -> bool:
    try:
        return slot.builtin.call(question[1], can_hold, *question)
    except WorkerError:
        return False


def _job(narrower: Job, wider: Job, context: list[s.Formula], ordering: s.Formula) -> Job:
    claim = s.Logic("->", s.conjunction(context), ordering)
    name = f"{wider.name} accepts whenever {narrower.name} does"
    entry = new_entry("ordering", claim, tactics={"Arithmetic": "QE"}, source=name).entry
    return Job(name, entry, name, timeout=max(narrower.timeout, wider.timeout))
