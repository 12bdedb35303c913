"""What a shield checks and what it puts out, in terms of the model. This runs in a worker."""

from collections.abc import Iterator
from itertools import islice, product, takewhile

from kyx_driver.control.model.dataflow import picked, tracks
from kyx_driver.control.model.decision import Condition, DecisionPoint, NamedTerms, StraightPath
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.printer import show

_MAX_FALLBACKS = 4  # of one branch


class Blueprint:
    """Raises NotApplicableError with the reason for which there can be no shield."""

    def __init__(
        self, moment: DecisionPoint, nominal: StepPosition, fallback: StepPosition
    ) -> None:
        self.moment, self._names = moment, moment.wording.names
        if not moment.cycle.repeats:
            raise NotApplicableError("the claim has no loop, so it is about one cycle only")
        self.nominal, self.fallback = nominal, fallback
        self.before = moment.before
        if any(
            tree.bound_variables(moment.steps[e]) & moment.roles.dynamics.state
            for e in self.before
            if moment.roles.role_at(e) is Role.PLANT
        ):
            raise NotApplicableError("the plant runs before the controller decides")
        rest = moment.after
        self.after = list(
            takewhile(lambda each: moment.roles.role_at(each) is Role.CONTROLLER, rest)
        )
        self._rest = moment.program(rest[len(self.after) :])
        if (invariant := moment.invariant()) is None:
            raise NotApplicableError("it has no invariant, and the search found none")
        if not moment.is_computable(invariant):
            raise NotApplicableError(f"the invariant `{show(invariant)}` cannot be computed")
        self.invariant = invariant
        onwards = [
            s.Choice(moment.program([nominal]), moment.program([fallback])),
            moment.program(rest),
            moment.cycle.body,
        ]
        self._live = tree.free_variables(tree.sequence(onwards)) | self._names(invariant)
        self.accepting = self._way(nominal)
        own = [*(e for e in self.before if moment.roles.role_at(e) is Role.CONTROLLER), *self.after]
        self._controller = moment.program([*own, self.nominal, self.fallback])
        live = tree.free_variables(s.Seq(self._rest, moment.cycle.body))
        self.outputs = sorted(tree.bound_variables(self._controller) & live)
        if not self.outputs:
            raise NotApplicableError("the controller sets nothing that the plant reads")
        self.accepted = self._outputs(self.accepting)
        self.requests = self._requests()
        self._sort_conditions()

    def _way(self, branch: StepPosition) -> StraightPath:
        steps = [branch, *self.after]
        return self.moment.way(steps, self.moment.values, self._live)

    def _outputs(self, way: StraightPath) -> NamedTerms:
        outputs = {name: way.values.get(name, s.Var(name)) for name in self.outputs}
        for name, term in outputs.items():
            if not is_exact(self.moment.wording.meaning(term)):
                raise NotApplicableError(
                    f"the output `{name} := {show(term)}` would be rounded, and the proof is of "
                    f"its exact value; have the model choose it, with `{name} := *` and a test"
                )
        return outputs

    def fallbacks(self) -> Iterator[NamedTerms]:
        """Where the model leaves a range, each of its ends that needs no rounding."""
        way = self._way(self.fallback)
        outputs, free = self._outputs(way), sorted(way.picks)
        options = [list(self._bounds(name, way)) for name in free]
        if not all(options):
            raise NotApplicableError("the fallback is a free choice with no bound to take")
        for chosen in islice(product(*options), _MAX_FALLBACKS):
            ends = dict(zip(free, chosen, strict=True))
            yield {name: tree.substitute(term, ends) for name, term in outputs.items()}

    def _bounds(self, name: str, way: StraightPath) -> Iterator[s.Term]:
        for test in way.tests:
            for atom in self.moment.wording.conjuncts(test.formula):
                if isinstance(atom, s.Compare) and atom.op in ("<=", ">=", "="):
                    for side, other in ((atom.left, atom.right), (atom.right, atom.left)):
                        is_known = not self._names(other) & way.picks
                        if (
                            side == s.Var(name)
                            and is_known
                            and is_exact(self.moment.wording.meaning(other))
                        ):
                            yield other

    def _requests(self) -> set[str]:
        """The free choices that end up as an output, and that nothing else depends on."""
        passed_on = set[str]().union(*map(self._names, self.accepted.values()))
        elsewhere = tree.free_variables(self._rest) | self._names(self.invariant)
        return picked(self.moment.program(self.before)) & passed_on - (
            elsewhere - set(self.outputs)
        )

    def _unseen(self) -> set[str]:
        """True values of which the controller has only a reading, and what others do next."""
        moment, read = self.moment, tree.free_variables(self._controller)
        read = read.union(
            *(self._names(moment.values[name]) for name in read & moment.values.keys())
        )
        tests = [
            e
            for at, e in moment.steps.items()
            if isinstance(e, s.Test) and moment.roles.role_at(at) is Role.ENVIRONMENT
        ]
        chosen = picked(moment.cycle.body) & moment.roles.writes(Role.ENVIRONMENT)
        unseen = chosen - self._names(self.invariant)
        for reading in chosen & read - tree.variables(moment.cycle.guarantee):
            limits: list[s.Node] = [each for each in tests if reading in tree.variables(each)]
            unseen |= {each for each in moment.changing if tracks(reading, limits, {each})}
        return unseen - read - self.requests

    def _sort_conditions(self) -> None:
        moment, unseen = self.moment, self._unseen()
        before_motion = takewhile(_is_discrete, tree.statements(self._rest))
        later = tree.bound_variables(tree.sequence([self._controller, *before_motion]))
        unsettled = moment.roles.dynamics.clocks | later - moment.derived.keys()
        domain = [each for each in moment.domain() if not self._names(each) & unsettled]
        steps = map(moment.wording.source, moment.after[len(self.after) :])
        self.expected_later = [each for each in moment.domain() if each not in domain]
        self.expected_later += (each.condition for each in steps if isinstance(each, s.Test))
        self.request_tests = [e for _, e in moment.tests if self._names(e.formula) & self.requests]
        self.parameters = moment.assumptions(about_parameters=True)
        given = [
            *self.parameters,
            *moment.conditions(s.conjunction([*domain, self.invariant]), moment.derived),
            *(each for _, each in moment.tests if each not in self.request_tests),
        ]
        unique = list({moment.wording.meaning(e.formula): e for e in reversed(given)}.values())
        given = [each for each in dict.fromkeys(given) if each in unique]
        self.unchecked = [
            e for e in given if not self._can_check(e) or self._names(e.formula) & unseen
        ]
        self.assumed = [each for each in given if each not in self.unchecked]
        self.required = [*self.request_tests, *self.accepting.tests]
        for each in self.required:
            if not self._can_check(each):
                raise NotApplicableError(
                    f"the test `{each.words}` cannot be computed from one state"
                )

    def _can_check(self, condition: Condition) -> bool:
        return not condition.is_stale and self.moment.is_computable(condition.formula)

    def symbols(self, fallback: NamedTerms) -> list[str]:
        """All that the code reads: parameters, state and request, each in the order declared."""
        read = [*(e.formula for e in self.assumed + self.required), *self.accepted.values()]
        names = set[str]().union(*map(self._names, [*read, *fallback.values()]))
        declared = list(self.moment.claim.problem.definitions)

        def rank(name: str) -> tuple[bool, bool, int, str]:
            is_request = name in self.requests | self.accepting.picks
            place = declared.index(name) if name in declared else len(declared)
            return is_request, name in self.moment.changing, place, name

        return sorted(names, key=rank)


def _is_discrete(step: s.Program) -> bool:
    return not tree.contains(step, s.Ode)
