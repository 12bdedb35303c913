"""Tells the jumps of the state that are physics from those by which a controller acts.

A bounce happens where every evolution domain ends, as at the floor `x = 0` of `x >= 0`. A paddle
hits in a region of the state, or at an event where one evolution domain hands over to another.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from kyx_driver.control.model.dataflow import sources
from kyx_driver.control.model.role_names import Role
from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import StepPosition, steps, subprograms
from kyx_driver.dl.tree import contains, programs, variables

Guards = tuple[s.Formula, ...]
_Bound = tuple[s.Term, s.Term]  # the lower side of a comparison, and the upper


@dataclass(frozen=True)
class Jumps:
    """The state of a cycle and the bounds in its evolution domains, by which jumps are judged."""

    state: set[str]
    bounds: set[_Bound]

    @staticmethod
    def of(body: s.Program, state: set[str]) -> "Jumps":
        """Returns what is needed to judge the jumps of a body. Without an ODE it has none."""
        domains = [each.domain for each in programs(body) if isinstance(each, s.Ode)]
        bounds = {bound for e in domains for part in s.conjuncts(e) for bound in _bounds(part)}
        return Jumps(state if domains else set(), bounds)

    def roles_in(self, program: s.Program, guards: Guards = ()) -> set[Role | None]:
        """Returns the roles of a program's jumps, with None for one that could be either."""
        if isinstance(program, s.Assign):
            name = program.var.name
            is_jump = name in self.state and name in sources(program).get(name, ())
            return {self._role(guards)} if is_jump else set()
        parts = _guarded_parts(program, (), guards)
        return set[Role | None]().union(*(self.roles_in(part, own) for _, part, own in parts))

    def placed(
        self, program: s.Program, position: StepPosition, guards: Guards = ()
    ) -> dict[StepPosition, Role]:
        """Returns the role of each largest choice or branch whose jumps all have the same."""
        found: dict[StepPosition, Role] = {}
        only_jumps = isinstance(program, s.Choice) and not contains(program, s.Ode)
        for at, part, own in _guarded_parts(program, position, guards):
            roles = self.roles_in(part, own)
            is_whole = isinstance(program, s.Choice) or isinstance(part, s.Choice | s.Assign)
            if only_jumps and isinstance(part, s.Choice) and roles == {Role.PLANT}:
                is_whole = False  # its branches are more of this choice's own
            if len(roles) == 1 and is_whole and not contains(part, s.Ode) and (role := roles.pop()):
                found[at] = role
            elif only_jumps and not contains(part, s.Assign):  # the controller holds still
                found[at] = Role.CONTROLLER
            elif roles:
                found |= self.placed(part, at, own)
        return found

    def _role(self, guards: Guards) -> Role | None:
        tests = [part for each in guards for part in s.conjuncts(each)]
        tests = [each for each in tests if variables(each) & self.state]
        reached = {(high, low) for each in tests for low, high in _bounds(each)} & self.bounds
        if any((high, low) not in self.bounds for low, high in reached):
            return Role.PLANT
        is_point = any(isinstance(each, s.Compare) and each.op == "=" for each in tests)
        return Role.CONTROLLER if reached or (tests and not is_point) else None


def _bounds(formula: s.Formula) -> list[_Bound]:
    match formula:
        case s.Compare("<=" | "<", low, high) | s.Compare(">=" | ">", high, low):
            return [(low, high)]
        case s.Compare("=", left, right):
            return [(left, right), (right, left)]
    return []


def _guarded_parts(
    program: s.Program, position: StepPosition, guards: Guards
) -> Iterator[tuple[StepPosition, s.Program, Guards]]:
    """Yields the steps or the branches of a program, each with the tests since the last ODE."""
    if not isinstance(program, s.Seq | s.Named):
        for index, part in enumerate(subprograms(program)):
            yield (*position, index), part, guards
        return
    for at, step in steps(program, position).items():
        yield at, step, guards
        if isinstance(step, s.Test):
            guards = (*guards, step.condition)
        elif contains(step, s.Ode):
            guards = ()
