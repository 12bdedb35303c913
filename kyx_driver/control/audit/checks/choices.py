"""Which of the environment's choices should last, and which are readings or requests."""

from collections.abc import Iterator
from itertools import pairwise

from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import is_conditional
from kyx_driver.control.model.dataflow import closure, picked, sources
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.roles import Component
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import part_at


def excused_choices(model: ControlModel) -> set[str]:
    """Returns the choices that the state limits and that need not last."""
    return {
        name
        for env in (component.program for component in model.roles.parts[Role.ENVIRONMENT])
        for name in picked(env)
        if _limits(env, name) & tree.bound_variables(model.body)
        and (name not in lasting_choices(model, env) or is_reading(model, env, name))
    }


def conditions_on(env: s.Program, name: str) -> Iterator[s.Formula]:
    """Yields the conjuncts of the environment's tests that mention a variable."""
    for test in (each for each in tree.walk(env) if isinstance(each, s.Test)):
        yield from (each for each in s.conjuncts(test.condition) if name in tree.variables(each))


def _limits(env: s.Program, name: str) -> set[str]:
    """Returns the other variables that the environment's tests on a variable mention."""
    return set[str]().union(*map(tree.variables, conditions_on(env, name))) - {name}


def lasting_choices(model: ControlModel, env: s.Program) -> set[str]:
    """Returns the variables that the environment should be able to leave as they are.

    These are what the guarantee is about, and how another agent moves if our own state limits that.
    """
    roles = model.roles
    controller = roles.program(Role.CONTROLLER)
    copied = {e.value for e in tree.walk(controller) if isinstance(e, s.Assign)}
    ours = roles.dynamics.driven_by(tree.bound_variables(controller), model.body)
    derived = {
        name: read
        for name, read in sources(model.body).items()
        if name not in tree.bound_variables(controller) | roles.dynamics.state
    }
    guaranteed = closure(tree.free_variables(model.cycle.guarantee), derived)
    lasting = set()
    for name in tree.bound_variables(env):
        moves = roles.dynamics.driven_by({name}, model.body)
        is_request = s.Var(name) in copied and moves & ours
        gives_way = moves & guaranteed and not moves & ours and _limits(env, name) & ours
        if (name in guaranteed and not is_request) or gives_way:
            lasting.add(name)
    return lasting


def is_optional(body: s.Program, env: Component, held: set[str]) -> bool:
    """Says whether the cycle can go round this component, and leave the held variables alone."""
    first = env.positions[0]
    around = (part_at(body, first[:depth]) for depth in range(len(first)))
    return any(
        isinstance(each, s.Loop)
        or (
            isinstance(each, s.Choice)
            and not (is_conditional(each) or held & tree.must_bound_variables(each))
        )
        for each in around
    )


def is_reading(model: ControlModel, env: s.Program, name: str) -> bool:
    """Says whether a choice's tests allow some variable's true value, within two bounds."""
    start = model.havoc(
        [each for each in model.inductive_facts if name not in tree.variables(each)]
    )
    reading, test = s.Var(name), s.conjunction(conditions_on(env, name))
    if name not in picked(env) or not tree.is_quantifier_free(test):
        return False
    for true in map(s.Var, sorted(_limits(env, name) & tree.bound_variables(model.body))):
        if not model.is_satisfiable(start.assume(s.Not(tree.substitute(test, {name: true})))):
            return not any(
                model.is_satisfiable(start.assume(e)) for e in _unbounded(test, reading, true)
            )
    return False


def _unbounded(test: s.Formula, reading: s.Var, true: s.Var) -> Iterator[s.Formula]:
    """Yields the claims that the test allows all values above the true one, and all below."""
    sides: tuple[s.Relation, ...] = (">", "<")
    for op in sides:
        yield s.Quantified(True, reading, s.Logic("->", s.Compare(op, reading, true), test))


def tested_by_controller(model: ControlModel) -> set[str]:
    """Returns the free choices in the guarantee that only the controller's tests limit."""
    roles = model.roles
    inputs = set[str]().union(*roles.dynamics.rates.values())
    names = picked(model.body) & tree.must_bound_variables(model.body) - inputs
    names &= tree.free_variables(model.cycle.guarantee)
    environment = roles.program(Role.ENVIRONMENT)
    unlimited = {name for name in names if not any(conditions_on(environment, name))}
    tested: set[str] = set()
    for (_, before), (position, step) in pairwise(positions.steps(model.body).items()):
        is_controllers = roles.steps.get(position) is Role.CONTROLLER
        if isinstance(step, s.Test) and is_controllers and picked(before):
            tested |= tree.variables(step)
    return unlimited & tested
