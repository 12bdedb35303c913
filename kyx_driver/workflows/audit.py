"""The commands that ask what a proof is worth: `audit`, `compare` and `mutate`."""

from collections.abc import Mapping
from dataclasses import dataclass

from kyx_driver.control.audit import comparison, run
from kyx_driver.control.audit.comparison import Comparison
from kyx_driver.control.audit.findings import Audit
from kyx_driver.control.audit.mutation import run as mutation
from kyx_driver.control.audit.mutation.run import MutationReport
from kyx_driver.control.model.subject import subjects
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.running.runner import Runner


@dataclass(frozen=True)
class Audited:
    """The audit of each selected claim."""

    selection: Selection
    audits: list[Audit]

    @property
    def ok(self) -> bool:
        return all(each.ok for each in self.audits)


@dataclass(frozen=True)
class Compared:
    """The comparison of each pair of the selected controllers."""

    selection: Selection
    comparisons: list[Comparison]

    @property
    def ok(self) -> bool:
        return all(each.relation != "undecided" for each in self.comparisons)


@dataclass(frozen=True)
class Mutated:
    """The mutants of each selected claim, and what became of them."""

    selection: Selection
    trials: list[MutationReport]

    @property
    def ok(self) -> bool:
        return all(each.ok for each in self.trials) and any(each.mutants for each in self.trials)


def audit(
    request: Request, roles: Mapping[str, str], runner: Runner, *, notes: bool, strict: bool
) -> Audited:
    """Looks for proofs that hold for a wrong reason. With `strict`, a warning fails a claim too."""
    selection = select(request, runner.listener.notice)
    return Audited(selection, run.audit(subjects(selection, roles), runner, notes, strict))


def compare(request: Request, roles: Mapping[str, str], runner: Runner) -> Compared:
    """Shows which controller accepts whenever another does."""
    selection = select(request, runner.listener.notice)
    return Compared(selection, comparison.compare(subjects(selection, roles), runner))


def mutate(request: Request, roles: Mapping[str, str], runner: Runner) -> Mutated:
    """Makes small mistakes in each proved model, and has every such mutant checked."""
    selection = select(request, runner.listener.notice)
    return Mutated(selection, mutation.mutate(subjects(selection, roles), runner, request.timeout))
