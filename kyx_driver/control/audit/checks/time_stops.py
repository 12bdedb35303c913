"""States in which a model ends, though the real system would move on."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.dataflow import sources
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.model.role_names import Role
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.differential import derivatives, margin_of
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, fresh

_ORDER = 3  # of the highest derivative that decides whether an ODE leaves its domain at once


def time_stops(model: ControlModel) -> Found:
    """Yields a finding if no choice lets time pass from some state that is not at rest."""
    model.require_ode()
    body, moving = model.body, s.Logic("&", is_moving(model), _in_domain(model))
    simply = s.conjunction([moving, *(_stalls(each, s.TRUE) for each in _strategies(body))])

    def is_ruled_out(facts: list[s.Formula], deadline: Deadline | None = None) -> bool:
        with suppress(UndecidedError):
            return not model.is_satisfiable(model.havoc(facts).assume(simply), deadline)
        return False

    if is_ruled_out([], model.short_cut()) or is_ruled_out(
        model.quick_inductive_facts, model.short_cut()
    ):
        return
    known = model.havoc(model.inductive_facts).assume(simply)
    soon = model.deadline.within(2 * model.budgets.quick)  # Z3 answers this soon or never
    try:
        if not model.is_satisfiable(known.assume(_stalls(body, s.TRUE)), soon):
            return
    except UndecidedError:  # the short cuts may only have wanted time
        if any(is_ruled_out(facts) for facts in ([], model.inductive_facts)):
            return
        raise
    start = model.start.assume(moving)
    if not model.is_satisfiable(_can_run(model, model.start)):
        yield _finding("any state", model.example_state(model.start))
        return
    if (state := model.example_state(_can_run(model, _for_ever(model, start)), start)) is not None:
        yield _finding("an initial state", state)
        return
    allowed = known.assume(model.invariant or s.TRUE)
    if (
        state := model.example_state(_can_run(model, _for_ever(model, allowed)), allowed)
    ) is not None:
        if model.invariant is None:
            raise UndecidedError("there is no invariant to look at, and the search found none")
        yield _finding("a state that the invariant allows and", state)
    elif model.is_satisfiable(
        _can_run(model, allowed.assume(_stalls(body, _stalls(body, s.TRUE))))
    ):
        raise UndecidedError("from some state no time passes for two cycles, but the state changes")


def _finding(where: str, state: dict[str, str] | None) -> Finding:
    message = f"no choice lets time pass from {where} that is not at rest, so the proof ends there"
    return Finding(FindingKind.TIME_STOPS, message, state)


def _can_run(model: ControlModel, path: SymbolicPath) -> SymbolicPath:
    """Returns the path restricted to parameters with which time passes from some state.

    With others, such as a cycle of length 0, that time stops is no flaw of the model.
    """
    elsewhere = path.forget(tree.bound_variables(model.body))
    return elsewhere.assume(s.Not(_stalls(model.body, s.TRUE)))


def _in_domain(model: ControlModel) -> s.Formula:
    """Returns the condition that a state is in some evolution domain. No other is modelled."""
    assigned = {each.var.name for each in tree.walk(model.body) if isinstance(each, s.Assign)}
    assigned -= model.roles.dynamics.state
    domains = (each.domain for each in tree.programs(model.body) if isinstance(each, s.Ode))
    lasting = (
        [e for e in s.conjuncts(each) if not tree.variables(e) & assigned] for each in domains
    )
    return s.disjunction(map(s.conjunction, lasting))


def is_moving(model: ControlModel) -> s.Formula:
    """Returns the condition that the system is not at rest.

    A position that the controller steers must have a speed. Where a choice is the speed, any state
    counts as moving.
    """
    dynamics = model.roles.dynamics
    state = dynamics.driven_by(model.roles.writes(Role.CONTROLLER), model.body) or dynamics.state
    speeds = set[str]().union(*(dynamics.rates[name] - {name} for name in state))
    chosen = tree.bound_variables(model.body) - dynamics.state
    rates = [
        each.rate
        for each in tree.walk(model.body)
        if isinstance(each, s.Equation) and each.var.name in (state - speeds or state)
        if not tree.variables(each.rate) & chosen
    ]
    return (
        s.disjunction(s.Compare("!=", e, s.ZERO) for e in dict.fromkeys(rates)) if rates else s.TRUE
    )


def _for_ever(model: ControlModel, path: SymbolicPath) -> SymbolicPath:
    """Returns the path with the fact that a cycle takes no time, and the next is the same."""
    if not model.cycle.repeats:
        return path.assume(_stalls(model.body, s.TRUE))
    body = model.body
    deciding = (e for e in tree.walk(body) if isinstance(e, s.Test | s.Ode))
    read = set[str]().union(*map(tree.variables, deciding))
    read = read.union(*(each - {name} for name, each in sources(body).items()))
    live = sorted(tree.free_variables(body) & tree.bound_variables(body) & read)
    before = {name: fresh(name) for name in live}
    path = path.assign({old.name: path.values.get(n, s.Var(n)) for n, old in before.items()})
    same = s.conjunction(s.Compare("=", s.Var(name), old) for name, old in before.items())
    return path.assume(_stalls(body, same))


def _stalls(program: s.Program, post: s.Formula) -> s.Formula:
    """Returns the formula that no run of the program takes time, and each ends in `post`."""
    match program:
        case s.Loop(body):  # an inner loop counts as one round at most
            return s.Logic("&", post, _stalls(body, post))
        case _ if not tree.contains(program, s.Ode, s.Loop):
            return s.Modal(True, program, post)
        case s.Ode(_, domain):
            stops = s.Not(stays(negation_normal_form(domain), program))
            return s.Logic("->", domain, s.Logic("&", stops, post))
        case s.Seq(first, second):
            return _stalls(first, _stalls(second, post))
        case s.Choice(left, right):
            return s.Logic("&", _stalls(left, post), _stalls(right, post))
        case s.Named(_, body):
            return _stalls(body, post)
    raise UnsupportedError("an ODE inside a game or a test")


def stays(domain: s.Formula, ode: s.Ode) -> s.Formula:
    """Returns a formula that is false only if the ODE leaves the domain right after now."""
    match domain:
        case _ if not tree.variables(domain) & tree.bound_variables(ode):
            return domain
        case s.Logic("&" | "|" as op, left, right):
            return s.Logic(op, stays(left, ode), stays(right, ode))
        case s.Compare("!="):
            return s.TRUE
        case s.Compare(op) if rates := derivatives(margin_of(domain, op), ode, _ORDER):
            rest: s.Formula = s.TRUE
            for each in reversed(rates):  # the first that is not 0 is positive
                rest = s.conjunction([s.Compare("=", each, s.ZERO), rest])
                rest = rest if op == "=" else s.Logic("|", s.Compare(">", each, s.ZERO), rest)
            return rest
    raise UnsupportedError(f"the evolution domain `{show(domain)}`")


def _strategies(body: s.Program) -> list[s.Program]:
    """Returns bodies without `:= *`, in which each such choice stays, is 0 or goes to a bound."""
    atoms = [each for each in tree.walk(body) if isinstance(each, s.Compare)]
    sides = [pair for each in atoms for pair in ((each.left, each.right), (each.right, each.left))]

    def bound(var: s.Var, index: int) -> s.Term:
        bounds = [other for side, other in sides if side == var][:2]
        return bounds[index] if bounds else var

    def settled(node: Any, rule: Callable[[s.Var], s.Term]) -> Any:
        if isinstance(node, s.Assign) and node.value is None:
            return s.Assign(node.var, rule(node.var))
        is_program = isinstance(node, s.Program)
        return tree.rebuild(node, lambda each: settled(each, rule)) if is_program else node

    rules = (lambda v: v, lambda _: s.ZERO, lambda v: bound(v, 0), lambda v: bound(v, -1))
    return list(dict.fromkeys(settled(body, rule) for rule in rules))
