"""Compares controllers: does one accept a request whenever the other does?"""

from dataclasses import dataclass
from itertools import combinations

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.worker import WorkerError
from kyx_driver.control.model.acceptance import Acceptance, acceptance, can_hold
from kyx_driver.control.model.subject import Subject
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables, walk
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result, Verdict


@dataclass(frozen=True)
class Direction:
    """The claim that `wider` accepts whenever `narrower` does, with each back end's result."""

    narrower: str
    wider: str
    results: list[Result]

    @property
    def holds(self) -> bool | None:
        shown = {each.verdict for each in self.results} & {Verdict.PROVED, Verdict.REFUTED}
        return Verdict.PROVED in shown if len(shown) == 1 else None


@dataclass(frozen=True)
class Comparison:
    assuming: str
    forth: Direction
    back: Direction

    @property
    def relation(self) -> str:
        both = {self.forth.holds, self.back.holds}
        if None in both:
            return "undecided"
        return "ordered" if len(both) == 2 else "equivalent" if True in both else "incomparable"

    @property
    def summary(self) -> str:
        if self.relation == "ordered":
            true = self.forth if self.forth.holds else self.back
            return f"{true.wider} accepts whenever {true.narrower} does, and in more states"
        return f"{self.forth.narrower} and {self.forth.wider} are {self.relation}"


def compare(controllers: list[Subject], runner: Runner) -> list[Comparison]:
    if len(controllers) < 2:
        raise KyxError("a comparison needs at least two controllers")
    accepts = {id(each): found for each, found in runner.pool.map(acceptance_of, controllers)}
    pairs = []
    for one, other in combinations(controllers, 2):
        a, b = accepts[id(one)], accepts[id(other)]
        context = list(dict.fromkeys(a.context + b.context))
        if not runner.pool.in_slot(_can_hold, (context, one.job.timeout)):
            raise KyxError(
                f"found no state that both `{one.job.name}` and `{other.job.name}` allow"
            )
        forth = _job(one.job, other.job, context, s.Logic("->", a.condition, b.condition))
        back = _job(other.job, one.job, context, s.Logic("->", b.condition, a.condition))
        pairs.append((one.job.name, other.job.name, context, forth, back))
    results: dict[int, list[Result]] = {}
    for job, result in runner.run([job for pair in pairs for job in pair[3:]]):
        results.setdefault(id(job), []).append(result)
        results[id(job)].sort(key=lambda each: each.backend is Backend.BUILTIN)
    return [
        Comparison(
            show(s.conjunction(context)),
            Direction(one, other, results[id(forth)]),
            Direction(other, one, results[id(back)]),
        )
        for one, other, context, forth, back in pairs
    ]


def acceptance_of(slot: WorkerSlot, subject: Subject) -> Acceptance:
    if isinstance(found := subject.ask(slot, acceptance), str):
        raise KyxError(f"cannot tell when `{subject.job.name}` accepts: {found}")
    return found


def _can_hold(slot: WorkerSlot, question: tuple[list[s.Formula], float]) -> bool:
    try:
        return slot.builtin.call(question[1], can_hold, *question)
    except WorkerError:
        return False


def _job(narrower: Job, wider: Job, context: list[s.Formula], ordering: s.Formula) -> Job:
    claim = s.Logic("->", s.conjunction(context), ordering)
    math = sorted({node.name for node in walk(claim) if isinstance(node, s.Math)})
    text = "\n".join([
        'ArchiveEntry "ordering"',
        f"Definitions {' '.join(f'import kyx.math.{name};' for name in math)} End.",
        f"ProgramVariables {' '.join(f'Real {name};' for name in sorted(variables(claim)))} End.",
        f"Problem {show(claim)} End.",
        'Tactic "Arithmetic" QE End.',
        "End.",
    ])  # fmt: skip
    name = f"{wider.name} accepts whenever {narrower.name} does"
    (entry,) = read_archive(Excerpt.of(text, name)).entries
    return Job(name, entry, name, timeout=max(narrower.timeout, wider.timeout))
