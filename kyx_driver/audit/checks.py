"""The audit's checks. Each yields its findings, or raises if it cannot rule them out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from kyx_driver.audit.controller import (
    Controller,
    NotApplicableError,
    branches,
    is_conditional,
    role,
)
from kyx_driver.audit.findings import Check, Finding, Roles, Status
from kyx_driver.audit.model import Model, UndecidedError, model_of
from kyx_driver.builtin.kernel.obligations import OpenObligationError, branch_name
from kyx_driver.builtin.kernel.symbolic import Path, fresh
from kyx_driver.builtin.search.definedness import surely
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.project.finding_kinds import FindingKind
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Verdict

Found = Iterator[tuple[str, dict[str, str] | None]]


def run_check(job: Job, roles: Roles, kind: FindingKind) -> Check:
    """Runs in a worker."""
    findings: list[Finding] = []
    status, reason = Status.PASSED, ""
    try:
        model = model_of(job)
        if kind is not FindingKind.VACUOUS and model.is_vacuous:
            raise NotApplicableError("the assumptions cannot hold")
        for message, state in _CHECKS[kind](model, roles):
            findings.append(Finding(kind, message, state))
    except ArchiveError as error:
        status, reason = Status.ERROR, job.locate(error)
    except NotApplicableError as error:
        status, reason = Status.NOT_APPLICABLE, str(error)
    except UndecidedError as error:
        status, reason = Status.UNDECIDED, str(error)
    except UnsupportedError as error:
        status, reason = Status.UNDECIDED, f"the built-in checker does not handle {error}"
    except OpenObligationError as error:
        status, reason = Status.UNDECIDED, f"an annotation does not hold: {error}"
    return Check(kind, Status.FOUND if findings else status, reason, findings)


def _vacuous(model: Model, _: Roles) -> Found:
    if model.is_vacuous:
        core = list(model.shape.assumptions)
        for part in model.shape.assumptions:
            fewer = [each for each in core if each is not part]
            core = core if model.possible(Path().assume(s.conjunction(fewer))) else fewer
        yield f"the assumptions cannot hold, so anything follows: {show(s.conjunction(core))}", None


def _blocked(model: Model, _: Roles) -> Found:
    if model.has_run(model.body, s.FALSE):
        return
    if any(map(model.possible, model.ends(model.body, model.start))):
        raise UndecidedError("found neither a complete cycle nor a proof that there is none")
    message = "no cycle can complete from any initial state, so the claim is about those alone"
    yield message, model.example(model.start)


def _dead_branch(model: Model, _: Roles) -> Found:
    sites = list(model.sites(model.body, model.anywhen))
    choices = (node for node, _ in sites if isinstance(node, s.Choice))
    unsettled, inside_dead = [], set[int]()
    for branch in {id(side): side for choice in choices for side in branches(choice)}.values():
        if id(branch) in inside_dead:
            continue
        name = branch_name(branch)[0]
        ends = (end for node, path in sites if node is branch for end in model.ends(branch, path))
        if not any(map(model.possible, ends)):
            inside_dead.update(map(id, tree.walk(branch)))
            yield f"the branch `{name}` can never be taken, so nothing is proved about it", None
        elif not _is_taken(model, branch):
            unsettled.append(f"`{name}`")
    if unsettled:
        raise UndecidedError(
            f"found neither a run through {', '.join(unsettled)} nor that none exists"
        )


def _is_taken(model: Model, branch: s.Program) -> bool:
    flag = fresh("taken")
    body = tree.replace(model.body, branch, s.Seq(branch, s.Assign(flag, s.ONE)))
    return model.has_run(s.Seq(s.Assign(flag, s.ZERO), s.Loop(body)), s.Compare("=", flag, s.ZERO))


def _zero_divisor(model: Model, _: Roles) -> Found:
    reported: set[s.Term] = set()
    for where, node, path in _uses(model):
        for divisor in divisors(node):
            if divisor in reported:
                continue
            at_zero = path
            if isinstance(node, s.Formula) and tree.is_plain(node):
                at_zero = path.assume(s.Not(s.Logic("|", surely(node), surely(node, False))))
            if (
                state := model.example(at_zero.assume(s.Compare("=", divisor, s.ZERO)))
            ) is not None:
                reported.add(divisor)
                yield f"the divisor `{show(divisor)}` can be zero where it decides {where}", state


def _uses(model: Model) -> Iterator[tuple[str, s.Node, Path]]:
    yield "the assumptions", s.conjunction(model.shape.assumptions), Path()
    yield "the guarantee", model.shape.guarantee, model.anywhen
    for node, path in model.sites(model.body, model.anywhen):
        match node:
            case s.Test(condition, label):
                yield f"the test `{label}`", condition, path
            case s.Assign(_, s.Term() as value):
                yield f"`{show(node)}`", value, path
            case s.Ode(equations, domain):
                yield "an evolution domain", domain, path
                for during in model.ends(node, path):
                    yield "an evolution domain", domain, during
                    for each in equations:
                        yield f"the rate of `{each.var.name}`", each.rate, during


def _exploits_environment(model: Model, roles: Roles) -> Found:
    env = role(model.body, roles.env)
    if not model.shape.loop.invariants:
        raise UndecidedError("there is no invariant to look at, and the search found none")
    invariant = s.conjunction(model.shape.loop.invariants)
    elsewhere = tree.written(tree.replace(model.body, env, s.Test(s.TRUE)))
    relied_on = tree.free_variables(s.Logic("&", invariant, model.shape.guarantee))
    held = (_chosen(env) - elsewhere) | (tree.written(env) & relied_on)
    background = [fact for fact in model.kept if not tree.variables(fact) & held]
    known = s.conjunction([invariant, *background])
    # The previous choice is one that env could make in some state, after which the rest moved on.
    for chose in model.ends(env, model.start.forget(tree.written(model.body)).assume(known)):
        later = chose.forget(elsewhere).assume(known)
        for node, path in model.sites(model.body, later):
            if (
                node is env
                and (state := model.example(_cannot_keep(env, held, path), path)) is not None
            ):
                what = (
                    ", ".join(f"`{name}`" for name in sorted(held & relied_on or held)) or "choice"
                )
                yield (
                    f"the invariant allows a state in which `{env.name}` cannot keep its {what}, "
                    "so the proof may rely on the world making way",
                    state,
                )
                return


def _chosen(env: s.Program) -> set[str]:
    names: set[str] = set()
    for node in tree.walk(env):
        picks = isinstance(node, s.Assign) and node.value is None
        if picks or (isinstance(node, s.Choice) and not is_conditional(node)):
            names |= tree.written(node)
    return names


def _cannot_keep(env: s.Program, held: set[str], path: Path) -> Path:
    targets = [node.var.name for node in tree.walk(env) if isinstance(node, s.Assign)]

    def unpicked(node: Any) -> Any:
        """Picking the old value is as good as not picking, and spares Z3 a quantifier."""
        if isinstance(node, s.Assign) and node.value is None and node.var.name in held:
            return s.Test(s.TRUE) if targets.count(node.var.name) == 1 else node
        return tree.rebuild(node, unpicked)

    before = {name: fresh(name) for name in sorted(held)}
    path = path.assign(
        {old.name: path.values.get(name, s.Var(name)) for name, old in before.items()}
    )
    same = s.conjunction(s.Compare("=", s.Var(name), old) for name, old in before.items())
    return path.assume(s.Modal(True, unpicked(env), s.Not(same)))


def _unchallenged(model: Model, roles: Roles) -> Found:
    controller = Controller.of(model.body, roles)
    body = tree.replace(model.body, controller.program, controller.without_intervention())
    _require_proof(model)
    same_invariant = replace(model.shape, loop=replace(model.shape.loop, body=body))
    if model.verdict(same_invariant) is not Verdict.PROVED:
        if model.has_run(same_invariant.loop, model.shape.guarantee):
            return
        if model.verdict(same_invariant.with_invariant()) is not Verdict.PROVED:
            raise UndecidedError("without the intervention the claim neither proves nor breaks")
    yield f"the claim still proves if `{roles.ctrl}` never intervenes, so it does not test it", None


def _unused_assumption(model: Model, _: Roles) -> Found:
    _require_proof(model)
    unsettled = []
    for index, part in enumerate(assumptions := model.shape.assumptions):
        others = assumptions[:index] + assumptions[index + 1 :]
        verdict = model.verdict(replace(model.shape, assumptions=others))
        if verdict is Verdict.PROVED:
            yield f"the proof goes through without `{show(part)}`", None
        elif verdict is not Verdict.UNPROVED:
            unsettled.append(f"`{show(part)}`")
    if unsettled:
        raise UndecidedError(f"could not tell whether {', '.join(unsettled)} is needed")


def _require_proof(model: Model) -> None:
    if model.attempt.verdict is Verdict.UNPROVED:
        raise NotApplicableError("the built-in checker does not prove the claim")
    if model.attempt.verdict is not Verdict.PROVED:
        raise UndecidedError(model.attempt.detail)


_CHECKS: dict[FindingKind, Callable[[Model, Roles], Found]] = {
    FindingKind.VACUOUS: _vacuous,
    FindingKind.BLOCKED: _blocked,
    FindingKind.DEAD_BRANCH: _dead_branch,
    FindingKind.ZERO_DIVISOR: _zero_divisor,
    FindingKind.EXPLOITS_ENVIRONMENT: _exploits_environment,
    FindingKind.UNCHALLENGED: _unchallenged,
    FindingKind.UNUSED_ASSUMPTION: _unused_assumption,
}
