"""The conditions on the state in one row: assumptions, the invariant and the guarantee."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.source_names import SourceNames
from kyx_driver.control.monitor.specification.conditions import (
    GuardedCase,
    MonitorCondition,
    MonitorKind,
)
from kyx_driver.control.monitor.specification.sampling import Sampling, TermsByName, obstacle_in
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.jobs import AUTO


class StateConditions:
    """The maker of a model's conditions on single rows."""

    def __init__(self, model: ControlModel, wording: SourceNames, sampling: Sampling) -> None:
        self._model, self._wording, self._sampling = model, wording, sampling
        kept = tree.free_variables(sampling.body) | sampling.roles.dynamics.clocks
        # A copy such as `x0 := x` is there to be compared with a later value, which no one row has.
        self._defaults: TermsByName = {
            name: term
            for name, term in sampling.derived.items()
            if name not in kept and not isinstance(term, s.Var)
        }

    def all(self, given_invariant: str | None) -> list[MonitorCondition]:
        """Returns the assumptions, the invariant's conjuncts and the guarantee, in that order."""
        premises = self._wording.conjuncts(s.conjunction(self._wording.written.assumptions))
        changing = tree.bound_variables(self._model.claim.formula)
        initial = [part for part in premises if self._wording.names(part) & changing]
        assumed = [self._assumption(part) for part in premises if part not in initial]
        assumed += self._tests()
        assumed += map(self._assumption, self._shared_domain())
        distinct = {(part.words, part.cases, part.obstacle): part for part in assumed}
        conditions = [*distinct.values(), *self._invariant(given_invariant)]
        always = {condition.cases for condition in conditions if not condition.obstacle}
        for written in initial:
            if (condition := self._assumption(written)).cases not in always:
                conditions.append(self._at_start(condition, written))
        return [
            *conditions,
            self._condition(MonitorKind.GUARANTEE, self._wording.written.guarantee),
        ]

    def _condition(self, kind: MonitorKind, written: s.Formula) -> MonitorCondition:
        formula = self._wording.meaning(written)
        words, cases = show(self._wording.unfolded(written)), (GuardedCase(s.TRUE, formula),)
        return MonitorCondition(kind, words, cases, obstacle_in(cases), defaults=self._defaults)

    def _assumption(self, written: s.Formula) -> MonitorCondition:
        return self._condition(MonitorKind.ASSUMPTION, written)

    def _before_call(self, condition: MonitorCondition) -> MonitorCondition:
        """Returns the condition as one about the values with which the controller is called."""
        if condition.obstacle:
            return condition
        cases = tuple(in_state(case, self._sampling.values_at_call) for case in condition.cases)
        return replace(condition, cases=cases)

    def _at_start(self, condition: MonitorCondition, written: s.Formula) -> MonitorCondition:
        sampling = self._sampling
        earlier = tree.must_bound_variables(sampling.program(sampling.before))
        earlier -= sampling.derived.keys()
        earlier |= tree.bound_variables(tree.sequence(list(self._wording.expanded.setup)))
        if self._wording.names(written) & earlier:
            condition = replace(condition, obstacle="it speaks of a value before the first row")
        return replace(self._before_call(condition), only_at_start=True)

    def _tests(self) -> Iterator[MonitorCondition]:
        """Yields the conjuncts of the tests that every cycle passes outside the controller."""
        sampling = self._sampling
        olds = {name: term for name, term in sampling.defaults.items() if name.startswith("old(")}
        for at in sampling.steps:
            test = self._wording.source(at)
            if not isinstance(test, s.Test) or sampling.roles.role_at(at) is Role.CONTROLLER:
                continue
            for written in self._wording.conjuncts(test.condition):
                condition, names = self._assumption(written), self._wording.names(written)
                if at in sampling.after and not names & self._written_around(at)[0]:
                    yield condition
                elif names & self._written_around(at)[1]:
                    yield replace(condition, obstacle="it speaks of an earlier value")
                else:
                    yield replace(self._before_call(condition), defaults=self._defaults | olds)

    def _written_around(self, step: StepPosition) -> tuple[set[str], set[str]]:
        """Returns what changes between a row and the step, and from there to the next decision."""
        sampling = self._sampling
        if step in sampling.controller:
            return set(), sampling.controlled
        order = [*sampling.after, *sampling.before]
        index = order.index(step)
        return sampling.written_by(order[:index]), sampling.written_by(order[index:])

    def _shared_domain(self) -> list[s.Formula]:
        odes = (p for p in tree.programs(self._wording.written.body) if isinstance(p, s.Ode))
        first, *others = [self._wording.conjuncts(ode.domain) for ode in odes] or [[]]
        return [part for part in first if all(part in other for other in others)]

    def _invariant(self, given: str | None) -> list[MonitorCondition]:
        """Returns the invariant's conjuncts, in the author's words where it was stated."""
        cycle, invariant = self._wording.written, None
        if given and given != AUTO:
            invariant = parse_formula(given)
        elif not cycle.repeats or (cycle.invariants and not given):
            invariant = s.conjunction(cycle.invariants)
        else:
            with suppress(UndecidedError):
                invariant = self._model.invariant and self._model.claim.spelt(self._model.invariant)
        if invariant is None:
            obstacle = "the model states none, and none was found"
            return [MonitorCondition(MonitorKind.INVARIANT, "", obstacle=obstacle)]
        return [self._condition(MonitorKind.INVARIANT, part) for part in s.conjuncts(invariant)]
