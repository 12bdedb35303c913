"""What a claim never gets to: any state, a whole cycle, a branch, or a second cycle."""

from dataclasses import replace

from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.model.role_names import Role
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import cycle_of, premises
from kyx_driver.dl.positions import (
    StepPosition,
    alternatives,
    is_within,
    part_at,
    parts,
    replace_at,
)
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.builtin.kernel.boxes import branch_name
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, fresh
from kyx_driver.proving.builtin.search.odes.shortening import fewest


def _can_hold(model: ControlModel, assumptions: list[s.Formula]) -> bool:
    return model.is_satisfiable(SymbolicPath().assume(s.conjunction(assumptions)))


def can_start(model: ControlModel) -> bool:
    """Says whether some state meets the claim's assumptions."""
    return _can_hold(model, premises(model.formula)[0])


def vacuous(model: ControlModel) -> Found:
    """Yields a finding for each claim whose assumptions contradict each other."""
    for claim in s.conjuncts(model.formula):
        if not _can_hold(model, assumptions := premises(claim)[0]):
            core = s.conjunction(fewest(assumptions, lambda some: not _can_hold(model, some)))
            message = f"the assumptions cannot hold, so anything follows: {show(core)}"
            yield Finding(FindingKind.VACUOUS, message)


def single_cycle(model: ControlModel) -> Found:
    """Yields a note if the claim has a plant and something that drives it, but no loop."""
    if cycle_of(model.formula) and not tree.contains(model.formula, s.Loop):
        found = model.roles.parts
        if found[Role.PLANT] and (found[Role.CONTROLLER] or found[Role.ENVIRONMENT]):
            yield Finding(
                FindingKind.SINGLE_CYCLE,
                "the claim is about one cycle, and says nothing of the next; a loop ends in `}*`",
            )


def blocked(model: ControlModel) -> Found:
    """Yields a finding if no cycle can complete from any initial state."""
    if model.counterexample(model.body, s.FALSE):
        return
    if any(map(model.is_satisfiable, model.ends(model.body, model.start))):
        raise UndecidedError("found neither a complete cycle nor a proof that there is none")
    if model.cycle.repeats:
        message = "no cycle can complete from any initial state, so the claim is about those alone"
    else:
        message = "the program cannot complete from any initial state, so anything follows"
    yield Finding(FindingKind.BLOCKED, message, model.example_state(model.start))


def dead_branches(model: ControlModel) -> Found:
    """Yields a finding for each outermost branch that no run can complete."""
    branches: dict[StepPosition, s.Program] = {}
    for position, part in parts(model.body):
        if isinstance(part, s.Choice):
            branches |= alternatives(part, position)
    doubtful = {at: branch for at, branch in branches.items() if not _is_taken(model, at)}
    sites = model.sites(model.body, model.havoc(model.inductive_facts)) if doubtful else []
    unsettled: list[str] = []
    dead: list[StepPosition] = []
    for position, branch in doubtful.items():
        if any(is_within(position, outer) for outer in dead):
            continue
        name = branch_name(branch)[0]
        starts = [site.path for site in sites if site.position == position]
        ends = (end for path in starts for end in model.ends(branch, path))
        if not any(map(model.is_satisfiable, ends)):
            dead.append(position)
            message = f"the branch `{name}` can never be taken, so nothing is proved about it"
            yield Finding(FindingKind.DEAD_BRANCH, message)
        else:
            unsettled.append(f"`{name}`")
    if unsettled:
        raise UndecidedError(
            f"found neither a run through {', '.join(unsettled)} nor that none exists"
        )


def _is_taken(model: ControlModel, position: StepPosition) -> bool:
    """Says whether a run from an initial state was found that goes through this branch."""
    flag = fresh("taken")
    flagged = s.Seq(part_at(model.body, position), s.Assign(flag, s.ONE))
    body = replace_at(model.body, {position: flagged})
    marked = s.Seq(s.Assign(flag, s.ZERO), replace(model.cycle, body=body).program)
    return model.counterexample(marked, s.Compare("=", flag, s.ZERO)) is not None
