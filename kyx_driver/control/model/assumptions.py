"""What a model takes as given."""

from collections.abc import Iterator
from dataclasses import dataclass

from kyx_driver.archives.claim import Claim
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.control.model.roles import RoleAssignment, assign_roles
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import cycle_of, premises
from kyx_driver.dl.positions import ROOT, StepPosition, is_within, subprograms
from kyx_driver.dl.tree import bound_variables, variables


@dataclass(frozen=True)
class Assumption:
    """A formula that a model takes as given, and the part of the model that it is about."""

    about: str
    formula: s.Formula


def assumptions_of(claim: Claim, names: RoleNames) -> list[Assumption]:
    """Returns all that a claim assumes, which leaves out the controller's own tests."""
    given, conclusion = premises(claim.formula)
    changing = bound_variables(conclusion)
    found = [
        Assumption("initial state" if variables(part) & changing else "parameters", part)
        for part in given
    ]
    if cycle := cycle_of(claim.formula):
        for step in cycle.setup:
            found += _in_program(step, ROOT, "model", None)
        found += _in_program(cycle.body, ROOT, "model", assign_roles(cycle, names))
    elif isinstance(conclusion, s.Modal):
        found += _in_program(conclusion.program, ROOT, "model", None)
    return list(dict.fromkeys(found))


def _in_program(
    program: s.Program, position: StepPosition, component: str, roles: RoleAssignment | None
) -> Iterator[Assumption]:
    """Yields the tests, rates and domains. A test is about the innermost name or role around it."""
    role = roles.role_at(position) if roles else None
    if role is Role.CONTROLLER:
        return
    if roles and role and any(position in part.positions for part in roles.parts[role]):
        component = str(role)
    match program:
        case s.Test(condition):
            for part in s.conjuncts(condition):
                yield Assumption(f"component {component}", part)
        case s.Ode(equations, domain):
            for each in equations:
                yield Assumption("dynamics", s.Compare("=", s.Var(f"{each.var.name}'"), each.rate))
            yield from (Assumption("operating domain", part) for part in s.conjuncts(domain))
        case s.Named(name):
            spans_roles = roles and not role and any(is_within(at, position) for at in roles.steps)
            component = component if spans_roles else name
        case s.Choice() if not component.endswith("branch"):
            component = f"{component}, on one branch"
        case s.Dual():
            return
    for index, child in enumerate(subprograms(program)):
        yield from _in_program(child, (*position, index), component, roles)
