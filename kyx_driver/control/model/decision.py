"""What a model says of the moment at which its controller decides, in the model's own words."""

from dataclasses import dataclass, replace

from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.controller import Controller, branches
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_inference import Role
from kyx_driver.control.model.role_names import Roles
from kyx_driver.control.model.roles import cast_of
from kyx_driver.control.model.source_names import Wording
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import AUTO, Job

Values = dict[str, s.Term]


@dataclass(frozen=True)
class Condition:
    written: s.Formula
    formula: s.Formula  # with what the cycle has worked out so far put in
    is_stale: bool = False  # it speaks of a value that is gone by the time of the decision

    @property
    def words(self) -> str:
        return show(self.written)


@dataclass(frozen=True)
class Way:
    """A straight way through the controller, from its decision on."""

    tests: list[Condition]
    values: Values
    picks: frozenset[str]


class Moment:
    def __init__(self, job: Job, roles: Roles) -> None:
        self._model, self._job = model_of(job, roles), job
        self.claim = self._model.claim
        self.wording = Wording(self.claim)
        self.cycle = self.wording.expanded
        self.cast = cast_of(self.cycle, roles)
        self.steps = tree.statements(self.cycle.body)
        self.changing = tree.bound_variables(self.cycle.body)
        self._roles = {
            id(step): role
            for role, parts in self.cast.parts.items()
            for part in parts
            for step in tree.statements(part)
        }
        controlling = [n for n, e in enumerate(self.steps) if self.role(e) is Role.CONTROLLER]
        choices = [n for n in controlling if isinstance(self.steps[n], s.Choice)]
        self.index = next(iter(choices or controlling), 0)  # of the decision, among the steps
        self.values: Values = {}  # of what the steps before it work out
        self.tests: list[tuple[s.Program, Condition]] = []  # among those steps
        self.followed_from = 0  # the steps before this one branch, and were not followed
        self._stale: set[str] = set()
        for index, step in enumerate(self.steps[: self.index]):
            self._follow(index, step)

    def role(self, step: s.Program) -> Role | None:
        return self._roles.get(id(step))

    def _follow(self, index: int, step: s.Program) -> None:
        match self.wording.source(step):
            case s.Test(condition):
                self.tests += ((step, e) for e in self.conditions(condition, self.values))
            case s.Assign(var, s.Term() as term):
                is_stale = self.wording.names(term) & self._stale
                self._stale = self._stale | {var.name} if is_stale else self._stale - {var.name}
                self.values[var.name] = tree.substitute(term, self.values)
            case _:
                self._forget(tree.bound_variables(step))
                if not isinstance(step, s.Assign):
                    self.values, self._stale, self.followed_from = {}, set(), index + 1

    def _forget(self, names: set[str]) -> None:
        self.values = {name: term for name, term in self.values.items() if name not in names}
        self._stale -= names
        self._stale |= {n for n, term in self.values.items() if self.wording.names(term) & names}
        self.tests = [
            (
                step,
                replace(each, is_stale=True) if self.wording.names(each.formula) & names else each,
            )
            for step, each in self.tests
        ]

    def condition(self, formula: s.Formula, values: Values) -> Condition:
        is_stale = bool(self.wording.names(formula) & self._stale & values.keys())
        is_quantifier_free = tree.is_quantifier_free(formula)
        return Condition(
            formula, tree.substitute(formula, values) if is_quantifier_free else formula, is_stale
        )

    def conditions(self, formula: s.Formula, values: Values) -> list[Condition]:
        return [self.condition(each, values) for each in self.wording.conjuncts(formula)]

    @property
    def derived(self) -> Values:
        """What each cycle works out afresh, so that nobody need supply it."""
        live = tree.free_variables(self.cycle.body) | self.cast.dynamics.clocks | self._stale
        return {name: term for name, term in self.values.items() if name not in live}

    def assumptions(self, about_parameters: bool) -> list[Condition]:
        """Or else those about the initial state."""
        found = self.conditions(s.conjunction(self.wording.written.assumptions), {})
        changing = tree.bound_variables(self.claim.formula)
        return [
            e for e in found if about_parameters != bool(self.wording.names(e.formula) & changing)
        ]

    def invariant(self) -> s.Formula | None:
        given, stated = self._job.invariant, self.wording.written.invariants
        if given not in (None, AUTO):
            return parse_formula(given or "")
        if stated and given is None:
            return s.conjunction(stated)
        found = self._model.invariant if self.cycle.repeats else None
        return found and self.claim.spelt(found)

    def domain(self) -> list[s.Formula]:
        """The conjuncts that all evolution domains share."""
        odes = (
            self.wording.source(e) for e in tree.programs(self.cycle.body) if isinstance(e, s.Ode)
        )
        domains = [self.wording.conjuncts(e.domain) for e in odes if isinstance(e, s.Ode)]
        return [each for each in next(iter(domains), []) if all(each in other for other in domains)]

    def sides(self) -> list[s.Program]:
        """The nominal branch, which else is the one that tests most, and then likely fallbacks."""
        controller = replace(Controller.of(self.cast), safe=self._model.controller.safe)
        if controller.decision is None or controller.decision is not self.steps[self.index]:
            raise NotApplicableError("the cycle has no one choice between a request and a fallback")

        def rank(branch: s.Program) -> tuple[bool, int]:
            tests = (each for each in tree.programs(branch) if isinstance(each, s.Test))
            is_fallback = any(branch is each for each in controller.fallbacks())
            return not is_fallback, len(set[str]().union(*map(tree.variables, tests)))

        sides = branches(controller.decision)
        nominal = controller.nominal or max(sides, key=rank)
        if not rank(nominal)[1]:
            raise NotApplicableError("the controller has no branch with a guard")
        return [nominal, *sorted((each for each in sides if each is not nominal), key=rank)]

    @property
    def has_known_fallback(self) -> bool:
        return bool(self._model.controller.fallbacks())

    def way(self, steps: list[s.Program], values: Values, live: set[str]) -> Way:
        """A free choice has its variable's name, or a new one if the old value is `live`."""
        values, tests, picks = dict(values), list[Condition](), set[str]()
        for step in steps:
            match self.wording.source(step):
                case s.Test(condition):
                    tests += (self.condition(each, values) for each in s.conjuncts(condition))
                case s.Assign(var, s.Term() as term):
                    values[var.name] = tree.substitute(term, values)
                case s.Assign(s.Var(name), None):
                    is_taken = name in live | picks
                    values[name] = s.Var(self.wording.fresh(name, "New") if is_taken else name)
                    picks |= tree.variables(values[name])
                case _:
                    raise NotApplicableError("the controller decides more than once in a cycle")
        return Way(tests, values, frozenset(picks))

    def is_computable(self, node: s.Node) -> bool:
        try:
            parts = list(tree.walk(self.wording.meaning(node)))
            for each in parts:
                if isinstance(each, s.Arith) and each.op == "^":
                    exponent(each)
        except UnsupportedError:
            return False
        return not any(isinstance(e, s.Quantified | s.Modal | s.Call | s.Pred) for e in parts)
