"""Puts a model's shield together, and picks a fallback and roundings that are likely to prove.

This runs in a worker. Nothing here is trusted: only the certificate, proved later, counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from kyx_driver.archives.fingerprints import formula_digest
from kyx_driver.base.diagnostics import Place, listed
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.arithmetic import is_computable
from kyx_driver.control.shield.call import CallSite
from kyx_driver.control.shield.certificate import Printer, certificate, obligations
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.control.shield.conditions import Situation
from kyx_driver.control.shield.given_fallback import given_fallback
from kyx_driver.control.shield.outputs import Rounder, size_checks
from kyx_driver.control.shield.plans import Plan, accepting_runs, plans
from kyx_driver.control.shield.program import ShieldBranch, ShieldProgram
from kyx_driver.control.shield.runs import Run
from kyx_driver.control.shield.world import World, expectations
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT, Deadline
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Verdict

_MAX_UNTRIED = 2  # simple fallbacks to prove in full, where no quick try has proved one
_MAX_PLANS = 12


@dataclass(frozen=True)
class Design:
    """A program with its certificate, and what its files must tell their reader."""

    program: ShieldProgram
    world: World
    certificate: str
    claim_sha256: str
    fixed: dict[str, float]  # the doubles nearest to the parameters that the model fixes
    remarks: list[str]
    rounds: bool  # some output of the model is no double
    place: Place | None  # of the controller


def designs_of(
    job: Job, roles: RoleNames, fallback: str | None = None, cpu_seconds: float = DEFAULT_TIMEOUT
) -> list[Design]:
    """Returns the designs whose certificates are worth a proof, or raises RefusalError."""
    call = CallSite(job, roles, Deadline.on_cpu(cpu_seconds))
    given = given_fallback(call, fallback) if fallback else []
    situation = Situation(call, set[str]().union(*(run.reads for run in given)))
    if not situation.runs:
        raise call.refusal("no path through the controller can be taken", call.position)
    accepting = accepting_runs(situation)
    if not any(run.is_computable for run in accepting):
        raise _not_computable(call, accepting[0])
    designer = _Designer(situation)
    if given:
        plan = Plan(accepting, [run.given(situation.known) for run in given])
        return _hinted_first(call, designer.designs([plan]))
    candidates = list(islice(plans(situation), _MAX_PLANS))
    if not candidates or (len(situation.runs) == 1 and situation.choices):
        example = " ".join(f"{name} := 0;" for name in call.outputs)
        message = "the model names no fallback for a choice that fails its test"
        raise call.refusal(f"{message}; give one, as in --fallback '{example}'", call.position)
    return _hinted_first(call, designer.designs(candidates))


def _hinted_first(call: CallSite, designs: list[Design]) -> list[Design]:
    """Returns the designs, led by the first with the cuts of the model's own tactic, if any."""
    first, claim = designs[0], call.model.claim
    world = first.world.with_hints(claim.tactic_hints(("dC",)))
    if world == first.world:
        return designs
    text = certificate(first.program, world, call.cycle, claim)
    return [replace(first, certificate=text), *designs]


def _not_computable(call: CallSite, run: Run) -> RefusalError:
    advice = "write it without quantifiers, modalities, roots and undefined functions"
    for test in run.path.conditions:
        if not is_computable(test.formula):
            message = f"the test `{show(test.written)}` cannot be computed from one state"
            return call.refusal(f"{message}; {advice}", test.position)
    names = {name for name, term in run.outputs.items() if not is_computable(term)}
    advice = "let the model choose it with `:= *` and a test, and compute the request yourself"
    return call.refusal(f"the output {listed(names)} cannot be computed; {advice}", call.position)


class _Designer:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._call = situation, situation.call
        self._rounder = Rounder(self._call.wording.fresh)
        self._trials = self._call.model.deadline.aside(self._call.model.deadline.left / 2)
        self._verdicts: dict[s.Formula, Verdict] = {}

    def designs(self, candidates: list[Plan]) -> list[Design]:
        """Returns the first design whose fallback a quick try does not fault, and a few reserves.

        A quick try misses some proofs, so if it faults them all, the first and the last remain.
        """
        for index, plan in enumerate(candidates):
            fallbacks = self._fallbacks(plan)
            if len(candidates) == len(fallbacks) == 1:
                break
            for fallback in fallbacks:
                verdict = self._verdict(self._program((), fallback))
                if verdict is Verdict.PROVED:
                    return [self._design(plan, fallback)]
                if verdict is not Verdict.UNPROVED:
                    reserves = self._untried(candidates[index + 1 :])
                    return [self._design(plan, fallback), *reserves]
        return self._untried(candidates)

    def _untried(self, candidates: list[Plan]) -> list[Design]:
        own = [plan for plan in candidates if plan.is_the_controller]
        simple = [plan for plan in candidates if not plan.is_the_controller]
        chosen = [*simple[:_MAX_UNTRIED], *own[:1]]
        return [self._design(plan, self._fallbacks(plan)[0]) for plan in chosen]

    def _fallbacks(self, plan: Plan) -> list[tuple[ShieldBranch, ...]]:
        """Returns the plan's fallback with each way to round its last branch."""
        guarded = [self._best(run) for run in plan.fallback[:-1]]
        return [(*guarded, last) for last in self._rounder.variants(plan.fallback[-1])]

    def _best(self, run: Run) -> ShieldBranch:
        """Returns the first way to round a run's outputs that keeps the loop safe, or else any."""
        variants = self._rounder.variants(run)
        safe = (each for each in variants if len(variants) == 1 or self._is_safe(each))
        return next(safe, variants[0])

    def _is_safe(self, branch: ShieldBranch) -> bool:
        program = self._program((branch,), (replace(branch, checks=()),))
        alone = [Printer(program, self._situation.world).branch(branch)]
        return self._verdict(program, alone) is Verdict.PROVED

    def _verdict(self, program: ShieldProgram, only: list[s.Program] | None = None) -> Verdict:
        model = self._call.model
        for cycle in obligations(program, self._situation.world, only).values():
            if cycle.formula not in self._verdicts:
                deadline = self._trials.aside(model.budgets.search)
                self._verdicts[cycle.formula] = model.verdict(cycle, deadline)
            if self._verdicts[cycle.formula] is not Verdict.PROVED:
                return self._verdicts[cycle.formula]
        return Verdict.PROVED

    def _program(
        self, accepting: tuple[ShieldBranch, ...], fallback: tuple[ShieldBranch, ...]
    ) -> ShieldProgram:
        call, situation = self._call, self._situation
        names = tree.variables(call.model.claim.formula) | tree.variables(call.invariant)
        declared = list(call.model.claim.problem.definitions)
        last = situation.choices | situation.passed_on

        def rank(name: str) -> tuple[bool, bool, int, str]:
            place = declared.index(name) if name in declared else len(declared)
            return name in last, name in call.changing, place, name

        sizes = (check for branch in (*accepting, *fallback) for check in size_checks(branch))
        return ShieldProgram(
            order=tuple(sorted(names | situation.choices, key=rank)),
            parameters=frozenset(names - call.changing),
            requests=situation.requests,
            assumptions=(*situation.givens.assumptions, *dict.fromkeys(sizes)),
            accepting=accepting,
            fallback=fallback,
        )

    def _design(self, plan: Plan, fallback: tuple[ShieldBranch, ...]) -> Design:
        call, situation = self._call, self._situation
        usable = [run for run in situation.runs if run.is_computable]
        accepting = [self._permitted(run) for run in plan.accepting if run.is_computable]
        others = [self._permitted(run) for run in usable if run not in plan.accepting]
        covered = [e for e in others if not e.roundings or self._is_safe(e)]
        proposed = {
            term.name: name
            for run in reversed(usable)
            for name, term in reversed([*run.outputs.items()])
            if isinstance(term, s.Var) and term.name in situation.requests
        }
        fixed = {name: float(value(term, {})) for name, term in situation.fixed.items()}
        program = replace(
            self._program(tuple(accepting), fallback),
            others=tuple(replace(e, checks=(*e.checks, *size_checks(e))) for e in covered),
            proposed=proposed,
            choices=situation.choices.intersection(proposed),
            defaults={name: fixed[name] for name, t in situation.fixed.items() if is_exact(t)},
        )
        left_out = len(situation.runs) - len(program.permitted)
        claim = call.model.claim
        return Design(
            program,
            situation.world,
            certificate(program, situation.world, call.cycle, claim),
            formula_digest(claim.formula),
            fixed,
            list(dict.fromkeys(self._remarks(program, left_out))),
            not all(is_exact(term) for run in usable for term in run.outputs.values()),
            call.place(call.position),
        )

    def _permitted(self, run: Run) -> ShieldBranch:
        return self._best(self._situation.admitted(self._situation.with_ranges(run)))

    def _remarks(self, program: ShieldProgram, left_out: int) -> Iterator[str]:
        call = self._call
        for words in (*self._situation.givens.unchecked, *expectations(call)):
            yield f"It assumes, and cannot check: {words}"
        if any(isinstance(e, s.Ode) and e.domain != s.TRUE for e in tree.programs(call.cycle.body)):
            yield (
                "Call it again before any of these conditions would fail, "
                "since each that must hold up to the next call is a deadline or an event."
            )
        for at in (*call.before, *call.after):
            if call.is_controllers(at) and tree.bound_variables(call.step(at)) & call.needed:
                when = "before" if at in call.before else "after"
                step = show(call.wording.source(at))
                yield f"It leaves this step to its caller, {when} the call: {step}"
        if memory := set(program.outputs).intersection(program.all_inputs) - program.requests:
            yield (
                f"Keep the output {listed(memory)}, let it change as the plant says, if at all, "
                "and pass it to the next call."
            )
        if sensed := set(program.fallback_inputs) - program.parameters:
            yield (
                f"Its fallback reads {listed(sensed)}, and takes 0 for a value that is not finite. "
                "If that is unsafe when a sensor fails, give a --fallback that does not read it."
            )
        if rounded := {
            rounding.term
            for e in (*program.permitted, *program.fallback)
            for rounding in e.roundings
        }:
            yield f"It rounds {listed(set(map(show, rounded)))}, and the certificate covers that."
        if left_out:
            yield f"It never takes {left_out} of the controller's paths, which code cannot follow."
