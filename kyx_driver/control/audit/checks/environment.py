"""Whether a proof needs the world to make way."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kyx_driver.base.diagnostics import listed
from kyx_driver.control.audit.checks.choices import (
    conditions_on,
    excused_choices,
    is_optional,
    is_reading,
    lasting_choices,
    tested_by_controller,
)
from kyx_driver.control.audit.checks.evidence import Evidence, weigh
from kyx_driver.control.audit.findings import Finding, Found, Remark
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.dataflow import closure, picked, sources
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.roles import Component
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.positions import StepPosition, replace_at
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, fresh


def exploits_environment(model: ControlModel) -> Found:
    """Yields a finding if the claim may fail once the environment can keep a lasting choice."""
    if not model.cycle.repeats:
        raise NotApplicableError("there is no loop, and so no earlier choice to keep")
    components = model.roles.parts[Role.ENVIRONMENT]
    if not components and (model.roles.doubts or not model.roles.parts[Role.CONTROLLER]):
        chosen = picked(model.body) | sources(model.body).keys() & tree.variables(
            model.cycle.guarantee
        )
        if chosen and model.roles.doubts:
            raise UndecidedError("no environment was found, and the roles are unclear")
        raise NotApplicableError("no environment was found")
    remarks = []
    if suspicions := [each for env in components if (each := _suspicion(model, env))]:
        if finding := _tried(model, suspicions):
            yield finding
            return
        held = listed(set[str]().union(*(each.held for each in suspicions)))
        remarks.append(Remark(f"the claim still proves if the environment may keep its {held}"))
    if mixed := tested_by_controller(model):
        raise UndecidedError(f"the controller's own test limits the choice of {listed(mixed)}")
    yield from remarks
    if excused := excused_choices(model):
        yield Remark(f"taken for a reading or a request, and so chosen afresh: {listed(excused)}")


@dataclass(frozen=True)
class _Suspicion:
    """Lasting choices that a part of the environment was not shown to be able to keep."""

    env: Component
    held: set[str]
    readings: set[str]  # among its other choices
    stuck: tuple[SymbolicPath, SymbolicPath] | None  # a state that the invariant allows


def _suspicion(model: ControlModel, env: Component) -> _Suspicion | None:
    held = lasting_choices(model, env.program)
    if not held or is_optional(model.body, env, held):
        return None
    with suppress(UndecidedError):
        if not _stuck(model, env, held):
            return None
    readings = {name for name in picked(env.program) if is_reading(model, env.program, name)}
    if not (held := held - readings):
        return None
    try:
        blamed = {name for name in held if _stuck(model, env, {name})} or held
        stuck = _stuck(model, env, blamed)
    except UndecidedError:  # a proof or a run can still settle it
        return _Suspicion(env, held, readings, None)
    return _Suspicion(env, blamed, readings, stuck) if stuck else None


def _tried(model: ControlModel, suspicions: list[_Suspicion]) -> Finding | None:
    """Checks the claim with the choices kept. Returns None if it is proved."""
    changes: dict[StepPosition, s.Program] = {}
    for each in suspicions:
        first, *others = each.env.positions
        changes[first] = s.Choice(_keeping(model, each), each.env.program)
        changes |= dict.fromkeys(others, s.Test(s.TRUE))
    evidence = weigh(model, replace_at(model.body, changes), model.body)
    if evidence.is_proved:
        if not any(_stuck(model, e.env, e.held, _keeping(model, e)) for e in suspicions):
            return None
        evidence = Evidence(obstacle="its other tests can still forbid that")
    kind = FindingKind.EXPLOITS_ENVIRONMENT
    held = listed(set[str]().union(*(each.held for each in suspicions)))
    stuck = next((each.stuck for each in suspicions if each.stuck), None)
    if evidence.run:
        message = f"the environment cannot keep its {held}, and if it may, a run breaks the claim"
        return Finding(kind, message, evidence.end, evidence.run, confirmed=True)
    if stuck is None or model.invariant is None:
        raise UndecidedError(f"if the environment may keep its {held}, {evidence.obstacle}")
    message = (
        f"unconfirmed: the invariant allows a state in which the environment cannot keep its "
        f"{held}, and if it may, {evidence.obstacle}"
    )
    return Finding(kind, message, model.example_state(*stuck), confirmed=False)


def _keeping(model: ControlModel, suspicion: _Suspicion) -> s.Program:
    """Returns the component with the held variables left alone, and no test that forces them.

    A range that does not depend on the state stays, and so does the tie of a reading to its value.
    """
    held = suspicion.held
    changing = tree.bound_variables(model.body) - held | model.roles.dynamics.state
    computed = sources(suspicion.env.program)

    def forces(condition: s.Formula) -> bool:
        names = closure(tree.variables(condition), computed)
        return bool(names & held and names & changing and not names & suspicion.readings)

    def kept(node: Any) -> Any:
        if isinstance(node, s.Assign) and node.var.name in held:
            return s.Assign(node.var, node.var)
        if isinstance(node, s.Test) and any(map(forces, parts := s.conjuncts(node.condition))):
            return s.Test(s.conjunction(each for each in parts if not forces(each)))
        return tree.rebuild(node, kept) if isinstance(node, s.Program) else node

    program: s.Program = kept(suspicion.env.program)
    return program


def _stuck(
    model: ControlModel, component: Component, held: set[str], instead: s.Program | None = None
) -> tuple[SymbolicPath, SymbolicPath] | None:
    """Returns a path on which the component cannot keep these variables, and its prefix.

    With `instead`, that program has to keep them after the component chose them.
    """
    env = component.program
    is_computed_from = held & set[str]().union(*sources(env).values())
    is_limited = is_computed_from or any(list(conditions_on(env, name)) for name in held)
    if held <= picked(env) and not is_limited:
        return None
    skipped = dict.fromkeys(component.positions, s.Test(s.TRUE))
    elsewhere = tree.bound_variables(replace_at(model.body, skipped))
    background = [fact for fact in model.inductive_facts if not tree.variables(fact) & held]
    known = s.conjunction([model.invariant or s.TRUE, *background])
    # The previous choice is one that env could make in some state, after which the rest moved on.
    for chose in model.ends(env, model.havoc([known])):
        later = chose.forget(elsewhere).assume(known)
        for site in model.sites(model.body, later):
            if site.position == component.positions[0]:
                stuck = _cannot_keep(instead or env, held, site.path)
                if model.is_satisfiable(stuck):
                    return stuck, site.path
    return None


def _cannot_keep(env: s.Program, held: set[str], path: SymbolicPath) -> SymbolicPath:
    """Returns the path with the fact that every run of `env` changes one of the held variables."""
    steps = tree.statements(env)
    computed = sources(env)
    last = max(n for n, e in enumerate(steps) if closure(tree.variables(e), computed) & held)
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
