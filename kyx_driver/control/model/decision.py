"""What a model says of the point at which its controller decides, in the model's own words."""

from collections.abc import Sequence
from dataclasses import dataclass

from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.control.model.source_names import SourceNames
from kyx_driver.control.model.transition import SymbolicState, TransitionPath
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.jobs import AUTO, Job

NamedTerms = dict[str, s.Term]


@dataclass(frozen=True)
class Condition:
    """A condition as it is written, and as it reads in the values at the decision."""

    written: s.Formula
    formula: s.Formula  # with what the cycle has worked out so far put in
    is_stale: bool = False  # it speaks of a value that is gone by the time of the decision

    @property
    def words(self) -> str:
        """The condition as the model's author would quote it."""
        return show(self.written)


@dataclass(frozen=True)
class StraightPath:
    """A path without branches through the controller, from its decision on."""

    tests: list[Condition]
    values: NamedTerms
    picks: frozenset[str]


class DecisionPoint:
    """A cycle seen from its controller's decision, where a variable means its latest choice."""

    def __init__(self, job: Job, names: RoleNames) -> None:
        self.model, self._job = model_of(job, names), job
        self.claim, self.roles = self.model.claim, self.model.roles
        self.changing = tree.bound_variables(self.model.body)
        self.wording = SourceNames(self.claim)
        self.cycle = self.wording.expanded
        self.steps = positions.steps(self.cycle.body)
        controlling = self.roles.statements(Role.CONTROLLER)
        choices = [at for at, step in controlling.items() if isinstance(step, s.Choice)]
        candidates = [*choices, *controlling, *self.steps]
        self.position = next(at for at in candidates if at in self.steps)  # of the decision
        self.before = [at for at in self.steps if at < self.position]
        self.after = [at for at in self.steps if at > self.position]
        self.followed: list[StepPosition] = []  # the steps before it, since the last that branches
        self.values: NamedTerms = {}  # of what those steps work out
        self.tests: list[tuple[StepPosition, Condition]] = []  # among all steps before it
        self._stale: set[str] = set()  # the values that speak of one that is gone
        for at in self.before:
            if isinstance(self.steps[at], s.Test | s.Assign):
                self.followed.append(at)
            else:
                self._follow(self.followed, self._overwritten_from(at))
                self.followed = []
        self._follow(self.followed, set())

    def program(self, steps: Sequence[StepPosition]) -> s.Program:
        """Returns the expanded steps at these positions as one sequence."""
        return tree.sequence([positions.part_at(self.cycle.body, at) for at in steps])

    def _overwritten_from(self, start: StepPosition) -> set[str]:
        """Returns what gets a value with no term for it, between this step and the decision."""
        later = (self.steps[at] for at in self.before if at >= start)
        opaque = (step for step in later if not (isinstance(step, s.Assign) and step.value))
        return set[str]().union(*map(tree.bound_variables, opaque))

    def _follow(self, steps: list[StepPosition], overwritten: set[str]) -> None:
        """Notes the tests and the results of steps that do not branch."""
        path = self._path(steps)
        latest = {choice.variable: choice for choice in path.choices if choice.variable}
        own_names = {c.name: s.Var(c.variable) for c in path.choices if c.variable}
        current = {choice.name for name, choice in latest.items() if name not in overwritten}
        gone = overwritten | latest.keys() | (own_names.keys() - current)
        for test in path.conditions:
            for written in self.wording.conjuncts(test.written):
                formula = in_state(written, test.state)
                is_stale = bool(tree.free_variables(formula) & gone)
                condition = Condition(written, in_state(formula, own_names), is_stale)
                self.tests.append((test.position, condition))
        computed = {
            name: term
            for name, term in path.results.items()
            if name not in latest or term != latest[name].term
        }
        self.values = {name: in_state(term, own_names) for name, term in computed.items()}
        self._stale = {name for name, term in computed.items() if tree.variables(term) & gone}

    def _path(self, steps: Sequence[StepPosition]) -> TransitionPath:
        if not all(isinstance(e, s.Test | s.Assign) for e in tree.statements(self.program(steps))):
            raise NotApplicableError("the controller decides more than once in a cycle")
        (path,) = self.wording.transition(steps).paths
        return path

    def condition(self, formula: s.Formula, values: SymbolicState) -> Condition:
        """Returns a formula as a condition, with these values put in."""
        is_stale = bool(self.wording.names(formula) & self._stale & values.keys())
        return Condition(formula, in_state(formula, values), is_stale)

    def conditions(self, formula: s.Formula, values: SymbolicState) -> list[Condition]:
        """Returns a condition for each conjunct of a formula."""
        return [self.condition(part, values) for part in self.wording.conjuncts(formula)]

    @property
    def derived(self) -> NamedTerms:
        """The values that each cycle works out afresh, so that nobody need supply them."""
        live = tree.free_variables(self.cycle.body) | self.roles.dynamics.clocks | self._stale
        return {name: term for name, term in self.values.items() if name not in live}

    def assumptions(self, about_parameters: bool) -> list[Condition]:
        """Returns the assumptions about parameters alone, or else those about the initial state."""
        found = self.conditions(s.conjunction(self.wording.written.assumptions), {})
        changing = tree.bound_variables(self.claim.formula)
        return [
            e for e in found if about_parameters != bool(self.wording.names(e.formula) & changing)
        ]

    def invariant(self) -> s.Formula | None:
        """Returns the model's invariant, in the author's words where it was stated."""
        given, stated = self._job.invariant, self.wording.written.invariants
        if given not in (None, AUTO):
            return parse_formula(given or "")
        if stated and given is None:
            return s.conjunction(stated)
        found = self.model.invariant if self.cycle.repeats else None
        return found and self.claim.spelt(found)

    def domain(self) -> list[s.Formula]:
        """Returns the conjuncts that all evolution domains share."""
        odes = (e for e in tree.programs(self.wording.written.body) if isinstance(e, s.Ode))
        domains = [self.wording.conjuncts(ode.domain) for ode in odes]
        return [part for part in next(iter(domains), []) if all(part in other for other in domains)]

    def branches(self) -> list[StepPosition]:
        """Returns the accepting branch and then the others, the likeliest fallback first."""
        controller = self.model.controller
        if controller.decision != self.position:
            raise NotApplicableError("the cycle has no one choice between a request and a fallback")
        if not tree.contains(controller.branches[controller.accepting], s.Test):
            raise NotApplicableError("the controller has no branch with a guard")
        return [controller.accepting, *controller.interventions]

    def way(self, steps: list[StepPosition], values: NamedTerms, live: set[str]) -> StraightPath:
        """Returns the path through these steps, starting from these values.

        A free choice has its variable's name, or a new one if the old value is `live`.
        """
        path = self._path(steps)
        chosen: dict[str, str] = {}
        for choice in path.choices:
            name = choice.variable or choice.name
            is_taken = name in live or name in chosen.values()
            chosen[choice.name] = self.wording.fresh(name, "New") if is_taken else name
        meanings = values | {symbol: s.Var(name) for symbol, name in chosen.items()}

        def continued(state: SymbolicState) -> NamedTerms:
            return values | {name: in_state(term, meanings) for name, term in state.items()}

        tests = [
            self.condition(part, continued(test.state))
            for test in path.conditions
            for part in s.conjuncts(test.written)
        ]
        return StraightPath(tests, continued(path.results), frozenset(chosen.values()))

    def is_computable(self, node: s.Node) -> bool:
        """Says whether arithmetic on one state gives the value of a term or formula."""
        try:
            parts = list(tree.walk(self.wording.meaning(node)))
            for part in parts:
                if isinstance(part, s.Arith) and part.op == "^":
                    exponent(part)
        except UnsupportedError:
            return False
        return not any(isinstance(e, s.Quantified | s.Modal | s.Call | s.Pred) for e in parts)
