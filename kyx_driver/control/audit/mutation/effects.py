"""What a mutation changes in the states that the model can reach. This runs in a worker."""

from collections.abc import Iterator
from contextlib import suppress
from enum import StrEnum

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.structure import Entry
from kyx_driver.control.model.control_model import ControlModel, model_of
from kyx_driver.control.model.errors import (
    NotApplicableError,
    RefusalError,
    UndecidedError,
    refusals,
)
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.positions import ROOT, StepPosition, is_within, subprograms
from kyx_driver.proving.budgets import Deadline, Limited, in_rounds
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.jobs import Job


class Effect(StrEnum):
    """How a mutant's behaviour differs from the model's, in the states that the model reaches."""

    NONE = "none"
    STRICTER = "stricter"  # the controller's tests pass in no new state
    OTHER = "other"  # or it was not shown to be one of those


def effect_of(job: Job, roles: RoleNames, mutant: Entry) -> Limited[Effect]:
    """Returns a mutant's effect. It has none if each changed step acts alike where reached."""

    def work(deadline: Deadline) -> Effect:
        with suppress(RefusalError), refusals(job):
            return _effect(model_of(job, roles, deadline), read_claim(mutant).formula)
        return Effect.OTHER

    return in_rounds(job.timeout, work, lambda effect: effect is Effect.NONE)


def _effect(model: ControlModel, formula: s.Formula) -> Effect:
    old, new = cycle_of(model.formula), cycle_of(formula)
    if not (old and new) or old.setup != new.setup:
        return Effect.OTHER
    before, after = s.conjunction(old.assumptions), s.conjunction(new.assumptions)
    if before != after and not _follows(model, s.Logic("<->", before, after), [SymbolicPath()]):
        return Effect.OTHER
    changed = list(_differences(old.body, new.body, ROOT))
    sites = model.sites(model.body, model.havoc(model.inductive_facts)) if changed else []

    def holds(position: StepPosition, formula: s.Formula) -> bool:
        paths = [site.path for site in sites if site.position == position]
        return bool(paths) and _follows(model, formula, paths)

    if all(holds(at, _same(step, other)) for at, step, other in changed):
        return Effect.NONE
    fallbacks = model.controller.fallbacks
    others = [each for each in changed if not any(is_within(each[0], at) for at in fallbacks)]
    if others and all(isinstance(step, s.Test) for _, step, _ in changed):
        stricter = (
            isinstance(one, s.Test)
            and isinstance(other, s.Test)
            and holds(at, s.Logic("->", other.condition, one.condition))
            for at, one, other in others
        )
        return Effect.STRICTER if before == after and all(stricter) else Effect.OTHER
    return Effect.OTHER


def _follows(model: ControlModel, formula: s.Formula, paths: list[SymbolicPath]) -> bool:
    """Says whether Z3 quickly shows that the formula holds at the end of every path."""
    with suppress(UndecidedError):
        failing = (each.assume(s.Not(formula)) for each in paths)
        quick = model.budgets.quick
        return not any(model.is_satisfiable(each, model.deadline.within(quick)) for each in failing)
    return False


def _differences(
    old: s.Program, new: s.Program, position: StepPosition
) -> Iterator[tuple[StepPosition, s.Program, s.Program]]:
    """Yields each step that differs, with its position, as it was and as it is."""
    if old == new:
        return
    if isinstance(old, s.Test | s.Assign | s.Ode):
        yield position, old, new
    elif type(old) is type(new):
        for index, (one, other) in enumerate(zip(subprograms(old), subprograms(new), strict=True)):
            yield from _differences(one, other, (*position, index))
    else:
        raise NotApplicableError("the mutant has another shape")


def _same(old: s.Program, new: s.Program) -> s.Formula:
    """Returns a condition under which the two steps have the same runs."""
    match old, new:
        case s.Test(one), s.Test(other):
            return s.Logic("<->", one, other)
        case s.Assign(_, s.Term() as one), s.Assign(_, s.Term() as other):
            return s.Compare("=", one, other)
        case s.Assign(var, s.Term() as one), s.Test(s.TRUE):
            return s.Compare("=", one, var)
        case s.Ode(equations, one), s.Ode(others, other):
            pairs = zip(equations, others, strict=True)
            rates = [s.Compare("=", a.rate, b.rate) for a, b in pairs if a != b]
            same = s.conjunction([*rates, s.Logic("<->", one, other)])
            for each in equations:
                same = s.Quantified(True, each.var, same)
            return same
    raise NotApplicableError("the mutant has another shape")
