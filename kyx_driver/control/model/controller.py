"""A controller's decision: the branch that accepts, and those that it falls back on."""

from dataclasses import dataclass
from itertools import dropwhile, takewhile

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.roles import RoleAssignment
from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import StepPosition, alternatives, map_subprograms, part_at, replace_at
from kyx_driver.dl.tree import bound_variables, programs, sequence, statements, variables, walk


def is_conditional(choice: s.Choice) -> bool:
    """Says whether the choice is an `if`, which leaves nothing to choose."""
    return s.Not(guard(choice.left)) == guard(choice.right)


def guard(branch: s.Program) -> s.Formula:
    """Returns the conjunction of the tests with which a branch begins."""
    tests = takewhile(_is_test, statements(branch))
    return s.conjunction(step.condition for step in tests if isinstance(step, s.Test))


def _after_guard(branch: s.Program) -> list[s.Program]:
    return list(dropwhile(_is_test, statements(branch)))


def _is_test(step: s.Program) -> bool:
    return isinstance(step, s.Test)


@dataclass(frozen=True)
class Controller:
    """The branches of a controller's decision. All positions are in the cycle's body."""

    roles: RoleAssignment
    decision: StepPosition | None  # of its first choice
    nominal: StepPosition | None  # of the branch that lets the request through, if one stands out
    safe: StepPosition | None = None  # of a branch that was proved to need no guard

    @staticmethod
    def of(roles: RoleAssignment) -> "Controller":
        """Returns what the structure alone tells. `ControlModel.controller` may know more."""
        steps = roles.statements(Role.CONTROLLER)
        if not steps:
            raise NotApplicableError("no controller was found")
        requests = roles.writes(Role.ENVIRONMENT)
        for position, step in steps.items():
            if isinstance(step, s.Choice):
                return Controller(roles, position, _nominal(step, position, requests))
            if _passes_on(step, requests):
                requests |= bound_variables(step)
        return Controller(roles, None, None)

    @property
    def branches(self) -> dict[StepPosition, s.Program]:
        """The branches of the decision in the order written, or none if there is no decision."""
        if self.decision is None:
            return {}
        return alternatives(part_at(self.roles.body, self.decision), self.decision)

    @property
    def fallbacks(self) -> list[StepPosition]:
        """The branches beside the nominal one, or else those that need no test of the state."""
        if self.nominal is not None:
            return [position for position in self.branches if position != self.nominal]
        return [
            position
            for position, branch in self.branches.items()
            if position == self.safe or self._without_state_tests(branch, position) == branch
        ]

    @property
    def lacks_fallback(self) -> bool:
        """Whether there is a decision of which no branch is known to be a fallback."""
        return self.decision is not None and not self.fallbacks

    @property
    def accepting(self) -> StepPosition:
        """The branch in which the controller does not intervene.

        It is the nominal one, or else the first that is no fallback and tests the most variables.
        """
        if not any(map(_tested_variables, self.branches.values())):
            raise NotApplicableError("the controller has no branch with a guard")
        return self.nominal or max(self.branches, key=self._rank)

    @property
    def interventions(self) -> list[StepPosition]:
        """The branches beside the accepting one, the likeliest fallback first."""
        return sorted(self.branches.keys() - {self.accepting}, key=lambda p: (self._rank(p), p))

    def _rank(self, branch: StepPosition) -> tuple[bool, int]:
        return branch not in self.fallbacks, len(_tested_variables(self.branches[branch]))

    def always(self, branch: StepPosition) -> s.Program:
        """Returns the cycle's body with this branch alone, whatever its guard says."""
        assert self.decision is not None
        unguarded = sequence(_after_guard(self.branches[branch]))
        return replace_at(self.roles.body, {self.decision: unguarded})

    def without_intervention(self) -> s.Program:
        """Returns the body with only the nominal branch, if any, and no test of the state."""
        body = self.roles.body if self.nominal is None else self.always(self.nominal)
        own = self.roles.statements(Role.CONTROLLER)
        body = replace_at(body, {p: self._without_state_tests(part_at(body, p), p) for p in own})
        if body == self.roles.body:
            raise NotApplicableError("the controller has no test of the state to take out")
        return body

    def _without_state_tests(self, program: s.Program, position: StepPosition) -> s.Program:
        """Returns the program with only those tests that give the controller's choices a range."""
        if not isinstance(program, s.Test):
            return map_subprograms(program, position, self._without_state_tests)
        own_choices = picked(self.roles.program(Role.CONTROLLER))
        watched = (bound_variables(self.roles.body) - own_choices) | self.roles.dynamics.state
        conjuncts = s.conjuncts(program.condition)
        ranges = [part for part in conjuncts if not variables(part) & watched]
        return program if ranges == conjuncts else s.Test(s.conjunction(ranges))


def _tested_variables(branch: s.Program) -> set[str]:
    return set[str]().union(*map(variables, filter(_is_test, programs(branch))))


def _passes_on(program: s.Program, requests: set[str]) -> bool:
    copies = (step.value for step in walk(program) if isinstance(step, s.Assign))
    return any(isinstance(value, s.Var) and value.name in requests for value in copies)


def _nominal(decision: s.Choice, position: StepPosition, requests: set[str]) -> StepPosition | None:
    """Returns the only branch that shows some sign of acceptance, trying the surest sign first."""

    def reads_request(branch: s.Program) -> bool:
        values = (step.value for step in walk(branch) if isinstance(step, s.Assign))
        return any(value and variables(value) & requests for value in values)

    def leaves_request(branch: s.Program) -> bool:
        return not _after_guard(branch) and bool(bound_variables(decision) & requests)

    def is_called_ok(branch: s.Program) -> bool:
        first = statements(branch)[0]
        written = first.as_written if isinstance(first, s.Test) else None
        return isinstance(written, s.Pred) and written.name == "ok"

    branches = alternatives(decision, position)
    for sign in (is_called_ok, lambda b: _passes_on(b, requests), leaves_request, reads_request):
        fitting = [at for at, branch in branches.items() if sign(branch)]
        if len(fitting) == 1:
            return fitting[0]
    return None
