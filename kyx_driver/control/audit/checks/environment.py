"""Whether a proof needs the world to make way."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from kyx_driver.base.diagnostics import listed
from kyx_driver.control.audit.findings import Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import is_conditional
from kyx_driver.control.model.dataflow import closure, picked, sources
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.roles import Component
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import (
    part_at,
    replace_at,
)
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, fresh


def exploits_environment(model: ControlModel) -> Found:
    """Yields a finding if some state forces the environment to change a choice that should last."""
    if not model.cycle.repeats:
        raise NotApplicableError("there is no loop, and so no earlier choice to keep")
    components = model.roles.parts[Role.ENVIRONMENT]
    if not components and (model.roles.doubts or not model.roles.parts[Role.CONTROLLER]):
        raise NotApplicableError("no environment was found")
    for env in components:
        held = _lasting(model, env.program)
        if held and not _is_optional(model.body, env, held) and _stuck(model, env, held):
            held = {name for name in held if not _is_reading(model, env.program, name)}
            held = {name for name in held if _stuck(model, env, {name})} or held
            if held and (found := _stuck(model, env, held)):
                message = (
                    f"the invariant allows a state in which the environment cannot keep its "
                    f"{listed(held)}, so the proof may rely on the world making way"
                )
                yield message, model.example_state(*found)
                return
    if mixed := _tested_by_controller(model):
        raise UndecidedError(f"the controller's own test limits the choice of {listed(mixed)}")


def excused(model: ControlModel) -> str:
    """Returns a note on the choices that the state limits and that need not last, or nothing."""
    names = {
        name
        for env in (component.program for component in model.roles.parts[Role.ENVIRONMENT])
        for name in picked(env)
        if _limits(env, name) & tree.bound_variables(model.body)
        and (name not in _lasting(model, env) or _is_reading(model, env, name))
    }
    if not names:
        return ""
    return f"taken for a reading or a request, and so chosen afresh: {listed(names)}"


def _conditions(env: s.Program, name: str) -> Iterator[s.Formula]:
    """Yields the conjuncts of the environment's tests that mention a variable."""
    for test in (each for each in tree.walk(env) if isinstance(each, s.Test)):
        yield from (each for each in s.conjuncts(test.condition) if name in tree.variables(each))


def _limits(env: s.Program, name: str) -> set[str]:
    """Returns the other variables that the environment's tests on a variable mention."""
    return set[str]().union(*map(tree.variables, _conditions(env, name))) - {name}


def _lasting(model: ControlModel, env: s.Program) -> set[str]:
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


def _is_optional(body: s.Program, env: Component, held: set[str]) -> bool:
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


def _is_reading(model: ControlModel, env: s.Program, name: str) -> bool:
    """Says whether a choice's tests allow some variable's true value, within two bounds."""
    start = model.havoc(
        [each for each in model.inductive_facts if name not in tree.variables(each)]
    )
    reading, test = s.Var(name), s.conjunction(_conditions(env, name))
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


def _tested_by_controller(model: ControlModel) -> set[str]:
    """Returns the free choices in the guarantee that only the controller's tests limit."""
    roles = model.roles
    inputs = set[str]().union(*roles.dynamics.rates.values())
    names = picked(model.body) & tree.must_bound_variables(model.body) - inputs
    names &= tree.free_variables(model.cycle.guarantee)
    environment = roles.program(Role.ENVIRONMENT)
    unlimited = {name for name in names if not any(_conditions(environment, name))}
    tested: set[str] = set()
    for (_, before), (position, step) in pairwise(positions.steps(model.body).items()):
        is_controllers = roles.steps.get(position) is Role.CONTROLLER
        if isinstance(step, s.Test) and is_controllers and picked(before):
            tested |= tree.variables(step)
    return unlimited & tested


def _stuck(
    model: ControlModel, component: Component, held: set[str]
) -> tuple[SymbolicPath, SymbolicPath] | None:
    """Returns a path on which the component cannot keep these variables, and its prefix."""
    env = component.program
    if held <= picked(env) and not any(list(_conditions(env, name)) for name in held):
        return None
    if model.invariant is None:
        raise UndecidedError("there is no invariant to look at, and the search found none")
    skipped = dict.fromkeys(component.positions, s.Test(s.TRUE))
    elsewhere = tree.bound_variables(replace_at(model.body, skipped))
    background = [fact for fact in model.inductive_facts if not tree.variables(fact) & held]
    known = s.conjunction([model.invariant, *background])
    # The previous choice is one that env could make in some state, after which the rest moved on.
    for chose in model.ends(env, model.havoc([known])):
        later = chose.forget(elsewhere).assume(known)
        for site in model.sites(model.body, later):
            if site.position == component.positions[0]:
                stuck = _cannot_keep(env, held, site.path)
                if model.is_satisfiable(stuck):
                    return stuck, site.path
    return None


def _cannot_keep(env: s.Program, held: set[str], path: SymbolicPath) -> SymbolicPath:
    """Returns the path with the fact that every run of `env` changes one of the held variables."""
    steps = tree.statements(env)
    last = max(n for n, each in enumerate(steps) if tree.variables(each) & held)
    env = tree.sequence(steps[: last + 1])
    targets = [node.var.name for node in tree.walk(env) if isinstance(node, s.Assign)]

    def unpicked(node: Any) -> Any:
        """Drops `:= *` of held variables. That keeps the old value, and spares Z3 a quantifier."""
        if isinstance(node, s.Assign) and node.value is None and node.var.name in held:
            return s.Test(s.TRUE) if targets.count(node.var.name) == 1 else node
        return tree.rebuild(node, unpicked)

    before = {name: fresh(name) for name in sorted(held)}
    path = path.assign(
        {old.name: path.values.get(name, s.Var(name)) for name, old in before.items()}
    )
    same = s.conjunction(s.Compare("=", s.Var(name), old) for name, old in before.items())
    return path.assume(s.Modal(True, unpicked(env), s.Not(same)))
