"""A controller's decision, and the branch of it that does not intervene."""

from dataclasses import dataclass
from typing import Any

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_inference import Role
from kyx_driver.control.model.roles import Cast
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import (
    bound_variables,
    rebuild,
    replace,
    sequence,
    statements,
    variables,
    walk,
)


def branches(choice: s.Program) -> list[s.Program]:
    if isinstance(choice, s.Choice):
        return branches(choice.left) + branches(choice.right)
    return [choice]


def is_conditional(choice: s.Choice) -> bool:
    """An `if`, so no free choice."""
    return s.Not(guard(choice.left)) == guard(choice.right)


def guard(branch: s.Program) -> s.Formula:
    steps = statements(branch)
    tests = steps[: len(steps) - len(_after_guard(branch))]
    return s.conjunction(step.condition for step in tests if isinstance(step, s.Test))


def _after_guard(branch: s.Program) -> list[s.Program]:
    steps = statements(branch)
    while steps and isinstance(steps[0], s.Test):
        steps.pop(0)
    return steps


@dataclass(frozen=True)
class Controller:
    cast: Cast
    decision: s.Choice | None  # its first choice
    nominal: s.Program | None  # the branch that lets the request through, if one stands out
    safe: int | None = None  # the number of a branch that was shown to need no guard

    @staticmethod
    def of(cast: Cast) -> "Controller":
        if not cast.parts[Role.CONTROLLER]:
            raise NotApplicableError("no controller was found")
        steps = statements(sequence(list(cast.parts[Role.CONTROLLER])))
        decision = next((step for step in steps if isinstance(step, s.Choice)), None)
        if decision is None:
            return Controller(cast, None, None)
        requests = cast.writes(Role.ENVIRONMENT)
        for step in steps[: steps.index(decision)]:
            requests |= bound_variables(step) if _passes_on(step, requests) else set()
        return Controller(cast, decision, _nominal(decision, requests))

    def accepting_branch(self) -> s.Program:
        """The nominal branch, else by convention the first with a guard."""
        sides = branches(self.decision) if self.decision else []
        if not (guarded := [each for each in sides if guard(each) != s.TRUE]):
            raise NotApplicableError("the controller has no branch with a guard")
        return self.nominal or guarded[0]

    def fallbacks(self) -> list[s.Program]:
        """The branches beside the nominal one, or else those that need no test of the state."""
        sides = branches(self.decision) if self.decision else []
        if self.nominal:
            return [each for each in sides if each is not self.nominal]
        return [e for n, e in enumerate(sides) if n == self.safe or self._blind(e) == e]

    def always(self, branch: s.Program) -> s.Program:
        """The cycle with this branch alone, whatever its guard says."""
        assert self.decision is not None
        return replace(self.cast.body, self.decision, sequence(_after_guard(branch)))

    def without_intervention(self) -> s.Program:
        """The cycle with the nominal branch alone, if there is one, and no test of the state."""
        own = {id(each) for each in self.cast.parts[Role.CONTROLLER]}

        def changed(node: Any) -> Any:
            if id(node) in own:
                return self._blind(node)
            return rebuild(node, changed) if isinstance(node, s.Program) else node

        body: s.Program = changed(self.cast.body)
        if body == self.cast.body:
            raise NotApplicableError("the controller has no test of the state to take out")
        return body

    def _blind(self, node: Any) -> Any:
        if node is self.decision and self.nominal:
            return self._blind(sequence(_after_guard(self.nominal)))
        if isinstance(node, s.Test):
            own_picks = picked(sequence(list(self.cast.parts[Role.CONTROLLER])))
            watched = (bound_variables(self.cast.body) - own_picks) | self.cast.dynamics.state
            parts = s.conjuncts(node.condition)
            ranges = [each for each in parts if not variables(each) & watched]
            return node if ranges == parts else s.Test(s.conjunction(ranges))
        return rebuild(node, self._blind) if isinstance(node, s.Program) else node


def _passes_on(program: s.Program, requests: set[str]) -> bool:
    copies = (step.value for step in walk(program) if isinstance(step, s.Assign))
    return any(isinstance(value, s.Var) and value.name in requests for value in copies)


def _nominal(decision: s.Choice, requests: set[str]) -> s.Program | None:
    def reads_request(branch: s.Program) -> bool:
        values = (step.value for step in walk(branch) if isinstance(step, s.Assign))
        return any(value and variables(value) & requests for value in values)

    def leaves_request(branch: s.Program) -> bool:
        return not _after_guard(branch) and bool(bound_variables(decision) & requests)

    def is_called_ok(branch: s.Program) -> bool:
        first = statements(branch)[0]
        written = first.as_written if isinstance(first, s.Test) else None
        return isinstance(written, s.Pred) and written.name == "ok"

    for sign in (is_called_ok, lambda b: _passes_on(b, requests), leaves_request, reads_request):
        if len(fitting := list(filter(sign, branches(decision)))) == 1:
            return fitting[0]
    return None
