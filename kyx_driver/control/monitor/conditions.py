"""What a model expects of each moment of a run. This runs in a worker."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum

from kyx_driver.control.model.decision import DecisionPoint
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job


class Kind(StrEnum):
    ASSUMPTION = "assumption"
    INVARIANT = "invariant"
    GUARANTEE = "guarantee"
    CONTROLLER = "controller"


@dataclass(frozen=True)
class Expectation:
    kind: Kind
    words: str
    formula: s.Formula  # expanded
    obstacle: str = ""  # why no log can tell
    only_at_start: bool = False


@dataclass(frozen=True)
class Expectations:
    items: list[Expectation]
    names: set[str]
    derived: dict[str, s.Term]  # where the log does not have them
    clocks: set[str]


def expectations_of(job: Job, roles: RoleNames) -> Expectations:
    """Returns what the model expects of each row of a log."""
    moment = DecisionPoint(job, roles)
    wording = moment.wording

    def expected(
        kind: Kind, formula: s.Formula, obstacle: str = "", once: bool = False
    ) -> Expectation:
        if not moment.is_computable(formula):
            obstacle = "it cannot be computed from one state"
        return Expectation(
            kind, show(wording.unfolded(formula)), wording.meaning(formula), obstacle, once
        )

    # A copy such as `x0 := x` is there to be compared with a later value, which no one row has.
    derived = {name: term for name, term in moment.derived.items() if not isinstance(term, s.Var)}
    gone = {each.written for _, each in moment.tests if each.is_stale}
    tests = (
        wording.source(e) for e in moment.steps if moment.roles.role_at(e) is not Role.CONTROLLER
    )
    assumed = [each.written for each in moment.assumptions(about_parameters=True)]
    assumed += (c for e in tests if isinstance(e, s.Test) for c in wording.conjuncts(e.condition))
    items = [
        expected(Kind.ASSUMPTION, each, "it speaks of an earlier value" * (each in gone))
        for each in dict.fromkeys([*assumed, *moment.domain()])
    ]
    invariant = None
    with suppress(UndecidedError):
        invariant = moment.invariant()
    items += (expected(Kind.INVARIANT, each) for each in s.conjuncts(invariant or s.TRUE))
    if invariant is None and moment.cycle.repeats:
        items.append(
            Expectation(Kind.INVARIANT, "", s.TRUE, "the model states none, and none was found")
        )
    always = {each.formula for each in items}
    initially = (each.written for each in moment.assumptions(about_parameters=False))
    first = (expected(Kind.ASSUMPTION, each, once=True) for each in initially)
    items += (each for each in first if each.formula not in always)
    items.append(expected(Kind.GUARANTEE, wording.written.guarantee))
    try:
        steps = moment.branches()[:1]
        if moment.model.controller.lacks_fallback:
            raise NotApplicableError("it is unclear which branch is the fallback")
        carried = {name: e for name, e in moment.values.items() if name not in derived}
        conditions = moment.way(steps, carried, set()).tests
        guard = s.conjunction(each.formula for each in conditions)
        words = show(s.conjunction(each.written for each in conditions))
        items.append(replace(expected(Kind.CONTROLLER, guard), words=words))
    except NotApplicableError as error:
        items.append(Expectation(Kind.CONTROLLER, "", s.TRUE, str(error)))
    derived = {name: wording.meaning(term) for name, term in derived.items()}
    names = tree.variables(moment.claim.formula)
    return Expectations(items, names, derived, moment.roles.dynamics.clocks)
