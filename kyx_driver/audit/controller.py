"""Finds the roles in a loop body, and in the controller the branch that does not intervene."""

from dataclasses import dataclass
from typing import Any

from kyx_driver.audit.findings import Roles
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import rebuild, replace, sequence, statements, variables, walk, written


class NotApplicableError(Exception):
    """The model lacks what the analysis is about."""


def role(body: s.Program, name: str) -> s.Named:
    for node in walk(body):
        if isinstance(node, s.Named) and node.name == name:
            return node
    raise NotApplicableError(f"the loop has no program named `{name}`")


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
    program: s.Named
    decision: s.Choice | None  # its first choice
    nominal: s.Program | None  # the branch that lets the request through, if one stands out

    @staticmethod
    def of(body: s.Program, roles: Roles) -> "Controller":
        program = role(body, roles.ctrl)
        steps = statements(program)
        decision = next((step for step in steps if isinstance(step, s.Choice)), None)
        if decision is None:
            return Controller(program, None, None)
        envs = [node for node in walk(body) if isinstance(node, s.Named) and node.name == roles.env]
        requests = written(envs[0]) if envs else set()
        for step in steps[: steps.index(decision)]:
            requests |= written(step) if _passes_on(step, requests) else set()
        return Controller(program, decision, _nominal(decision, requests))

    def accepting_branch(self) -> s.Program:
        """The nominal branch, else by convention the first with a guard."""
        guarded = (
            [b for b in branches(self.decision) if guard(b) != s.TRUE] if self.decision else []
        )
        if not guarded:
            raise NotApplicableError(f"`{self.program.name}` has no branch with a guard")
        return self.nominal or guarded[0]

    def without_intervention(self) -> s.Program:
        """Always the nominal branch; else any branch at any time; else no tests."""
        if self.decision and self.nominal:
            return replace(self.program, self.decision, sequence(_after_guard(self.nominal)))
        changed: s.Program = (_unguarded if self.decision else _untested)(self.program)
        if changed == self.program:
            raise NotApplicableError(f"`{self.program.name}` has no test to take out")
        return changed


def _passes_on(program: s.Program, requests: set[str]) -> bool:
    copies = (step.value for step in walk(program) if isinstance(step, s.Assign))
    return any(isinstance(value, s.Var) and value.name in requests for value in copies)


def _nominal(decision: s.Choice, requests: set[str]) -> s.Program | None:
    def reads_request(branch: s.Program) -> bool:
        values = (step.value for step in walk(branch) if isinstance(step, s.Assign))
        return any(value and variables(value) & requests for value in values)

    def leaves_request(branch: s.Program) -> bool:
        return not _after_guard(branch) and bool(written(decision) & requests)

    def is_called_ok(branch: s.Program) -> bool:
        return getattr(statements(branch)[0], "label", "") == "ok"

    for sign in (is_called_ok, lambda b: _passes_on(b, requests), leaves_request, reads_request):
        if len(fitting := list(filter(sign, branches(decision)))) == 1:
            return fitting[0]
    return None


def _unguarded(node: Any) -> Any:
    if isinstance(node, s.Choice):
        return rebuild(node, lambda side: _unguarded(sequence(_after_guard(side))))
    return rebuild(node, _unguarded) if isinstance(node, s.Seq | s.Named) else node


def _untested(node: Any) -> Any:
    return s.Test(s.TRUE) if isinstance(node, s.Test) else rebuild(node, _untested)
