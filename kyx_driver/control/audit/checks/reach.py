"""What a claim never gets to: any state, a whole cycle, a branch, or a second cycle."""

from dataclasses import replace

from kyx_driver.control.audit.findings import Found
from kyx_driver.control.model.control_model import Model
from kyx_driver.control.model.controller import branches
from kyx_driver.control.model.cycle import cycle_of, premises
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.model.role_inference import Role
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show
from kyx_driver.proving.builtin.kernel.obligations import branch_name
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, fresh
from kyx_driver.proving.builtin.search.odes.shortening import fewest


def _can_hold(model: Model, assumptions: list[s.Formula]) -> bool:
    return model.possible(SymbolicPath().assume(s.conjunction(assumptions)))


def can_start(model: Model) -> bool:
    return _can_hold(model, premises(model.formula)[0])


def vacuous(model: Model) -> Found:
    for claim in s.conjuncts(model.formula):
        if not _can_hold(model, assumptions := premises(claim)[0]):
            core = s.conjunction(fewest(assumptions, lambda some: not _can_hold(model, some)))
            yield f"the assumptions cannot hold, so anything follows: {show(core)}", None


def single_cycle(model: Model) -> Found:
    if cycle_of(model.formula) and not tree.contains(model.formula, s.Loop):
        parts = model.cast.parts
        if parts[Role.PLANT] and (parts[Role.CONTROLLER] or parts[Role.ENVIRONMENT]):
            yield (
                "the claim is about one cycle, and says nothing of the next; a loop ends in `}*`",
                None,
            )


def blocked(model: Model) -> Found:
    if model.run(model.body, s.FALSE):
        return
    if any(map(model.possible, model.ends(model.body, model.start))):
        raise UndecidedError("found neither a complete cycle nor a proof that there is none")
    if model.cycle.repeats:
        message = "no cycle can complete from any initial state, so the claim is about those alone"
    else:
        message = "the program cannot complete from any initial state, so anything follows"
    yield message, model.example(model.start)


def dead_branches(model: Model) -> Found:
    choices = (node for node in tree.programs(model.body) if isinstance(node, s.Choice))
    sides = {id(side): side for choice in choices for side in branches(choice)}.values()
    doubtful = [each for each in sides if not _is_taken(model, each)]
    sites = list(model.sites(model.body, model.havoc(model.kept))) if doubtful else []
    unsettled, inside_dead = [], set[int]()
    for branch in doubtful:
        if id(branch) in inside_dead:
            continue
        name = branch_name(branch)[0]
        ends = (end for node, path in sites if node is branch for end in model.ends(branch, path))
        if not any(map(model.possible, ends)):
            inside_dead.update(map(id, tree.walk(branch)))
            yield f"the branch `{name}` can never be taken, so nothing is proved about it", None
        else:
            unsettled.append(f"`{name}`")
    if unsettled:
        raise UndecidedError(
            f"found neither a run through {', '.join(unsettled)} nor that none exists"
        )


def _is_taken(model: Model, branch: s.Program) -> bool:
    flag = fresh("taken")
    body = tree.replace(model.body, branch, s.Seq(branch, s.Assign(flag, s.ONE)))
    marked = s.Seq(s.Assign(flag, s.ZERO), replace(model.cycle, body=body).program)
    return model.run(marked, s.Compare("=", flag, s.ZERO)) is not None
