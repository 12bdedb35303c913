"""Whether the guarantee holds only because an evolution domain demands it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.control.audit.checks.evidence import Evidence, weigh
from kyx_driver.control.audit.checks.time_stops import is_moving, stays
from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.positions import StepPosition, parts, replace_at
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.odes.shortening import fewest

_THROUGH = s.Pred("through the fence", ())  # marks a branch in a run; no archive has this name
_PRESSED = s.Var("at the fence#0")  # 1 if the ODE last ended pressing against its fence


@dataclass(frozen=True)
class _Fence:
    """Conjuncts of an evolution domain from which a part of the guarantee follows."""

    position: StepPosition
    ode: s.Ode
    conjuncts: list[s.Formula]


def safe_by_domain(model: ControlModel) -> Found:
    """Yields a finding if the model presses against a domain that states the guarantee."""
    model.require_ode()
    obstacles = []
    for fence in _fences(model):
        words = show(s.conjunction(fence.conjuncts))
        if (evidence := _without(model, fence)).run:
            message = (
                f"the evolution domain `{words}` does the controller's work: nothing else stops "
                "the motion there, and without it a run breaks the claim"
            )
            run = _tidied(evidence.run, f"go on without {words}")
            end = evidence.end and _without_flag(evidence.end)
            yield Finding(FindingKind.SAFE_BY_DOMAIN, message, end, run, confirmed=True)
            return
        if not evidence.is_proved:
            obstacles.append(f"without the evolution domain `{words}`, {evidence.obstacle}")
    if obstacles:
        raise UndecidedError(obstacles[0])


def _without(model: ControlModel, fence: _Fence) -> Evidence:
    """Returns the evidence on the claim if the ODE may pass the fence where nothing reacts to it.

    That is where it ends pressing against the fence, and still presses when it next starts. No
    controller can react at the edge of an open domain, nor without a next cycle.
    """
    limit = negation_normal_form(s.conjunction(fence.conjuncts))
    rest = [each for each in s.conjuncts(fence.ode.domain) if each not in fence.conjuncts]
    unfenced = replace(fence.ode, domain=s.conjunction(rest), invariants=())

    def body(step: s.Program, passes: s.Formula | None = None) -> s.Program:
        if passes is not None:
            step = s.Choice(s.Seq(s.Test(passes, written=_THROUGH), unfenced), step)
        return replace_at(model.body, {fence.position: step})

    atoms = (each for each in tree.walk(limit) if isinstance(each, s.Compare))
    if not model.cycle.repeats or any(each.op in ("<", ">", "!=") for each in atoms):
        return weigh(model, body(fence.ode, s.TRUE), model.body)
    presses = s.Logic("&", is_moving(model), s.Not(stays(limit, fence.ode)))
    pressed, clear = s.Compare("=", _PRESSED, s.ONE), s.Assign(_PRESSED, s.ZERO)
    note = s.Seq(s.Test(presses, written=pressed), s.Assign(_PRESSED, s.ONE))
    noting = s.Seq(fence.ode, s.Choice(note, clear))
    passes = s.Logic("|", s.Not(limit), s.Logic("&", pressed, presses))
    if _never_holds(model, body(noting), fence.position, passes):
        return Evidence(is_proved=True)
    return weigh(model, body(noting, passes), s.Seq(clear, body(noting)))


def _never_holds(
    model: ControlModel, body: s.Program, position: StepPosition, condition: s.Formula
) -> bool:
    """Says whether the condition was shown false at a position, from the second cycle on."""
    with suppress(UndecidedError):
        ends = model.ends(body, model.havoc([*model.inductive_facts, model.invariant or s.TRUE]))
        sites = (each for end in ends for each in model.sites(body, end))
        paths = (each.path for each in sites if each.position == position)
        return not any(model.is_satisfiable(path.assume(condition)) for path in paths)
    return False


def _tidied(run: Counterexample, passage: str) -> Counterexample:
    """Returns the run without our flag, and with these words for each step through the fence."""
    steps = [
        replace(each, action=passage) if show(_THROUGH) in each.action else each
        for each in run.steps
        if _PRESSED.name not in each.action
    ]
    return replace(run, start=_without_flag(run.start), steps=steps)


def _without_flag(state: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in state.items() if name != _PRESSED.name}


def _fences(model: ControlModel) -> Iterator[_Fence]:
    odes = {at: part for at, part in parts(model.body) if isinstance(part, s.Ode)}
    promises = list(filter(tree.is_quantifier_free, s.conjuncts(model.cycle.guarantee)))
    for position, ode in odes.items():
        moved = tree.bound_variables(ode) & model.roles.dynamics.state
        limits = [each for each in s.conjuncts(ode.domain) if tree.variables(each) & moved]
        for promise in (each for each in promises if tree.variables(each) & moved):
            fence = _Fence(position, ode, _implying(model, limits, promise))
            others = (other for at, other in odes.items() if at != position)
            if fence.conjuncts and not any(_takes_over(model, e, fence, promise) for e in others):
                yield fence


def _implying(model: ControlModel, limits: list[s.Formula], promise: s.Formula) -> list[s.Formula]:
    """Returns the fewest of the limits from which the promise follows, or none."""
    changing = tree.bound_variables(model.body)
    limited = set[str]().union(*map(tree.variables, limits))
    if not tree.variables(promise) & changing & limited or not _implies(model, limits, promise):
        return []
    return fewest(limits, lambda some: _implies(model, some, promise))


def _implies(model: ControlModel, given: list[s.Formula], wanted: s.Formula) -> bool:
    return not model.is_satisfiable(_anywhere(model).assume(s.conjunction([*given, s.Not(wanted)])))


def _anywhere(model: ControlModel) -> SymbolicPath:
    """Returns a path to any state that has the claim's parameters."""
    return model.start.forget(tree.bound_variables(model.body))


def _takes_over(model: ControlModel, other: s.Ode, fence: _Fence, promise: s.Formula) -> bool:
    """Says whether another ODE goes on beyond the fence, as at an event or a new mode."""
    limit = s.conjunction(fence.conjuncts)
    if not tree.variables(limit) & tree.bound_variables(other):
        return False
    is_same_motion = other.equations == fence.ode.equations
    beyond = [other.domain] if is_same_motion else [other.domain, promise]
    return not _implies(model, beyond, limit)
