"""What a model takes as given."""

from collections.abc import Iterator
from dataclasses import dataclass

from kyx_driver.archives.claim import Claim
from kyx_driver.control.model.cycle import cycle_of, premises
from kyx_driver.control.model.role_inference import Role
from kyx_driver.control.model.role_names import Roles
from kyx_driver.control.model.roles import cast_of
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, children, sequence, variables


@dataclass(frozen=True)
class Assumption:
    about: str
    formula: s.Formula


def assumptions_of(claim: Claim, roles: Roles) -> list[Assumption]:
    """The controller's tests are left out: they are what is verified."""
    given, conclusion = premises(claim.formula)
    changing = bound_variables(conclusion)
    found = [
        Assumption("initial state" if variables(part) & changing else "parameters", part)
        for part in given
    ]
    if cycle := cycle_of(claim.formula):
        cast = cast_of(cycle, roles)
        verified = {id(each) for each in cast.parts[Role.CONTROLLER]}
        found += _in_program(sequence([*cycle.setup, cast.body]), "model", verified)
    elif isinstance(conclusion, s.Modal):
        found += _in_program(conclusion.program, "model", set())
    return list(dict.fromkeys(found))


def _in_program(node: s.Node, component: str, verified: set[int]) -> Iterator[Assumption]:
    match node:
        case s.Named(name, body) if id(node) not in verified:
            yield from _in_program(body, name, verified)
        case s.Test(condition):
            yield from (
                Assumption(f"component {component}", each) for each in s.conjuncts(condition)
            )
        case s.Ode(equations, domain):
            for each in equations:
                yield Assumption("dynamics", s.Compare("=", s.Var(f"{each.var.name}'"), each.rate))
            yield from (Assumption("operating domain", each) for each in s.conjuncts(domain))
        case s.Seq() | s.Loop():
            for child in children(node):
                yield from _in_program(child, component, verified)
        case s.Choice():
            where = component if component.endswith("branch") else f"{component}, on one branch"
            for child in children(node):
                yield from _in_program(child, where, verified)
