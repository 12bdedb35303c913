"""Sorts what a model takes as given: assumptions to check, ranges of requests, and the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

from kyx_driver.control.model.dataflow import picked, tracks
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.shield.arithmetic import is_computable, settled, with_rational_roots
from kyx_driver.control.shield.call import CallSite
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.control.shield.facts import GivenFact, StepsBeforeCall
from kyx_driver.control.shield.outputs import neighbours
from kyx_driver.control.shield.parameters import fixed_parameters, parameter_assumptions
from kyx_driver.control.shield.program import Check, names_in
from kyx_driver.control.shield.runs import Run, runs_of, with_named_choices
from kyx_driver.control.shield.world import World, world_of
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.verdicts import Verdict


@dataclass(frozen=True)
class Givens:
    """What the model takes as given at the call, by what the shield does about it."""

    assumptions: tuple[Check, ...]  # if one fails, the state is outside the model
    ranges: tuple[Check, ...]  # about requests, so a branch that reads those checks them
    unchecked: tuple[str, ...]


class Situation:
    """A call with its requests, its runs and its givens, from which a program is put together."""

    def __init__(self, call: CallSite, fallback_reads: set[str]) -> None:
        self.call = call
        self._sampling = StepsBeforeCall(call)
        self.parameters = parameter_assumptions(call)
        self.fixed = fixed_parameters(self.parameters)
        # A parameter that a double cannot hold is no input, and its exact value stands for it.
        self._exact = {name: term for name, term in self.fixed.items() if not is_exact(term)}
        derived = {name: in_state(t, self._exact) for name, t in self._sampling.derived.items()}
        self.known = derived | self._exact
        self._facts = [*self._sampling.tests, *self._sampling.alternatives]
        spoken_for = names_in(fact.formula for fact in self._facts if fact.formula)
        spoken_for |= self._sampling.written | fallback_reads
        self.runs = with_named_choices(call, runs_of(call, self.known), spoken_for)
        self.choices = frozenset[str]().union(*(run.choices for run in self.runs))
        self._read = set[str]().union(*(run.reads - run.choices for run in self.runs))
        self._read |= fallback_reads

    @cached_property
    def passed_on(self) -> set[str]:
        """The environment's choices that the outputs are made from, and that are no readings."""
        terms = [term for run in self.runs for term in run.outputs.values()]
        copied = names_in(term for term in terms if is_exact(term))
        computed = {name for name in names_in(terms) if not self._tracked(name)}
        return self._unbound & (copied | computed)

    @cached_property
    def commands(self) -> set[str]:
        """The environment's choices that only select a branch, and say nothing about the state."""
        formulas = [check.formula for run in self.runs for check in run.checks]
        formulas += (fact.formula for fact in self._facts if fact.formula)
        atoms = [e for formula in formulas for e in tree.walk(formula) if isinstance(e, s.Compare)]
        state = self.call.changing - self._unbound - self.choices
        measured = names_in(atom for atom in atoms if tree.variables(atom) & state)
        for fact in self._facts:
            if fact.formula and tree.free_variables(fact.formula) & state:
                measured |= tree.variables(fact.formula)
        in_outputs = names_in(term for run in self.runs for term in run.outputs.values())
        return (self._unbound & self._read) - measured - in_outputs

    @property
    def requests(self) -> frozenset[str]:
        """All inputs for which the caller may give any number."""
        return self.choices | self.passed_on | self.commands

    @cached_property
    def world(self) -> World:
        """The loop that the shield stands in."""
        premises = [check.formula for check in self.parameters]
        invariant = self._widened(self.call.invariant)
        dependent = {n for n, term in self.known.items() if tree.variables(term) & self.requests}
        return world_of(self.call, premises, invariant, self.passed_on | self.commands, dependent)

    @cached_property
    def _unbound(self) -> set[str]:
        """The environment's choices on which nothing but the controller depends."""
        others = self.call.needed.difference(self.call.outputs)
        values = (ending.value(name) for ending in self._sampling.endings for name in others)
        bound = others | names_in(filter(None, values))
        for ending in self._sampling.endings:
            feeding = names_in(ending.path.result(name) for name in others)
            bound |= {e.variable or "" for e in ending.path.choices if e.name in feeding}
        return self._sampling.chosen - bound

    def _tracked(self, name: str) -> set[str]:
        """Returns the variables of which this one is a reading."""
        steps = self.call.model.roles.statements(Role.ENVIRONMENT).values()
        limits: list[s.Node] = [
            e for e in steps if isinstance(e, s.Test) and name in tree.variables(e)
        ]
        return {other for other in self.call.changing if tracks(name, limits, {other})}

    @cached_property
    def _unseen(self) -> set[str]:
        """The true values of which the controller has only a reading, and what others do next."""
        call = self.call
        chosen = picked(call.cycle.body) & call.model.roles.writes(Role.ENVIRONMENT)
        chosen |= self._sampling.chosen
        unseen = chosen - tree.free_variables(call.invariant)
        for reading in (chosen & self._read) - tree.variables(call.cycle.guarantee):
            unseen |= self._tracked(reading)
        return unseen - self._read

    def _widened(self, node: Any) -> Any:
        """Returns a formula in which an output equals a number if it is a double next to it."""
        if not isinstance(node, s.Compare):
            return tree.rebuild(node, self._widened)
        for side, other in ((node.left, node.right), (node.right, node.left)):
            is_output = isinstance(side, s.Var) and side.name in self.call.outputs
            number = constant(in_state(other, self._exact))
            if node.op == "=" and is_output and number and not is_exact(s.number(number)):
                low, high = map(s.number, sorted(neighbours(number)))
                return s.Logic("&", s.Compare("<=", low, side), s.Compare("<=", side, high))
        return node

    @cached_property
    def givens(self) -> Givens:
        """The givens, sorted."""
        assumptions, ranges = dict[s.Formula, Check](), dict[s.Formula, Check]()
        unchecked = list[str]()
        stated = [GivenFact(check.words, check.formula) for check in self.parameters]
        for fact in [*stated, *self._domain(), *self._invariant(), *self._facts]:
            formula = fact.formula and with_rational_roots(in_state(fact.formula, self._exact))
            if formula is None or not is_computable(formula):
                unchecked.append(fact.words)
                continue
            names, check = tree.variables(formula), Check(fact.words, formula)
            # That a sensor's branch was taken rightly is not worth a further input.
            is_extra = fact in self._sampling.alternatives and not (
                names <= self._read | names_in(assumptions)
            )
            if names & (self.passed_on | self.commands):
                ranges.setdefault(formula, check)
                if not names & self.passed_on:
                    assumptions.setdefault(formula, check)
            elif names & self._unseen or is_extra or _needs_a_non_double(formula):
                unchecked.append(fact.words)
            elif not settled(formula):
                assumptions.setdefault(formula, check)
        return Givens((*assumptions.values(),), (*ranges.values(),), (*dict.fromkeys(unchecked),))

    @cached_property
    def _worked_out(self) -> dict[str, s.Term]:
        """The derived values that no cycle hands on to the next."""
        kept = tree.free_variables(self.call.cycle.body) | self.call.model.roles.dynamics.clocks
        return {name: term for name, term in self._sampling.derived.items() if name not in kept}

    def _domain(self) -> Iterator[GivenFact]:
        """Yields the conjuncts of all evolution domains that the call can do nothing about."""
        call, wording = self.call, self.call.wording
        odes = (e for e in tree.programs(wording.written.body) if isinstance(e, s.Ode))
        domains = [wording.conjuncts(ode.domain) for ode in odes]
        discrete = takewhile(lambda at: not tree.contains(call.step(at), s.Ode), call.after)
        unsettled = tree.bound_variables(call.program([*call.controller, *discrete]))
        unsettled |= call.model.roles.dynamics.clocks | self.requests
        for part in next(iter(domains), []):
            if all(part in other for other in domains) and not wording.names(part) & unsettled:
                yield GivenFact(show(part), in_state(wording.meaning(part), self._worked_out))

    def _invariant(self) -> Iterator[GivenFact]:
        """Yields the conjuncts of the invariant, as far as they are still true at the call."""
        call = self.call
        for part in call.wording.conjuncts(call.written_invariant):
            meaning = self._widened(call.wording.meaning(part))
            is_gone = tree.free_variables(meaning) & self.requests or self._may_lapse(meaning)
            yield GivenFact(show(part), None if is_gone else in_state(meaning, self._worked_out))

    def _may_lapse(self, formula: s.Formula) -> bool:
        before = self.call.program(self.call.before)
        if not tree.free_variables(formula) & tree.bound_variables(before):
            return False
        asked: Cycle = replace(self.world.cycle, body=before, repeats=False, guarantee=formula)
        return self.call.model.verdict(asked) is Verdict.UNPROVED

    def with_ranges(self, run: Run) -> Run:
        """Returns the run with the ranges of the requests checked first."""
        return replace(run, checks=(*self.givens.ranges, *run.checks))

    def admitted(self, run: Run) -> Run:
        """Returns the run with a last check that the plant takes its outputs."""
        taken = in_state(in_state(self.world.admission, run.outputs), self._exact)
        if taken == s.TRUE or settled(taken) or not is_computable(taken):
            return run
        return replace(run, checks=(*run.checks, Check(show(self.world.admission), taken)))


def _needs_a_non_double(formula: s.Formula) -> bool:
    """Says whether it has an equation of an input with a number that no double equals."""
    for atom in tree.walk(formula):
        if isinstance(atom, s.Compare) and atom.op == "=":
            for side, other in ((atom.left, atom.right), (atom.right, atom.left)):
                if isinstance(side, s.Var) and constant(other) and not is_exact(other):
                    return True
    return False
