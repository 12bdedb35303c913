"""Puts a model's shield together, and picks a fallback and roundings that are likely to prove.

This runs in a worker. Nothing here is trusted: only the certificate, proved later, counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from kyx_driver.base.diagnostics import Place, listed
from kyx_driver.base.files import sha256
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.arithmetic import is_computable
from kyx_driver.control.shield.call import Call
from kyx_driver.control.shield.certificate import Printer, certificate, obligations
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.control.shield.conditions import Situation
from kyx_driver.control.shield.given_fallback import given_fallback
from kyx_driver.control.shield.outputs import Rounder, size_checks
from kyx_driver.control.shield.plans import Plan, accepting_runs, plans
from kyx_driver.control.shield.program import Branch, Program
from kyx_driver.control.shield.runs import Run
from kyx_driver.control.shield.world import World, expectations
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Verdict

_MAX_UNTRIED = 3  # designs to prove in full, where no quick try has proved one
_MAX_PLANS = 12


@dataclass(frozen=True)
class Design:
    """A program with its certificate, and what its files must tell their reader."""

    program: Program
    world: World
    certificate: str
    claim_sha256: str
    fixed: dict[str, float]  # the doubles nearest to the parameters that the model fixes
    remarks: list[str]
    place: Place | None  # of the controller


def designs_of(job: Job, roles: RoleNames, fallback: str | None = None) -> list[Design]:
    """Returns the designs whose certificates are worth a proof, or raises RefusalError."""
    call = Call(job, roles)
    given = given_fallback(call, fallback) if fallback else []
    situation = Situation(call, set[str]().union(*(run.reads for run in given)))
    if not situation.runs:
        raise call.refusal("no path through the controller can be taken", call.position)
    accepting = accepting_runs(situation)
    if not any(run.is_computable for run in accepting):
        raise _not_computable(call, accepting[0])
    designer = _Designer(situation)
    if given:
        return designer.designs([Plan(accepting, [run.given(situation.known) for run in given])])
    candidates = list(islice(plans(situation), _MAX_PLANS))
    if not candidates or (len(situation.runs) == 1 and situation.choices):
        example = " ".join(f"{name} := 0;" for name in call.outputs)
        message = "the model names no fallback for a choice that fails its test"
        raise call.refusal(f"{message}; give one, as in --fallback '{example}'", call.position)
    return designer.designs(candidates)


def _not_computable(call: Call, run: Run) -> RefusalError:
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
        """Returns the first design whose fallback a quick try proves, or else the first few."""
        untried = []
        for plan in candidates:
            guarded = [self._best(run) for run in plan.fallback[:-1]]
            lasts = self._rounder.variants(plan.fallback[-1])
            for last in lasts:
                program = self._program((), (*guarded, last))
                if len(candidates) == len(lasts) == 1 or self._proves(program):
                    return [self._design(plan, program.fallback)]
            untried.append((plan, (*guarded, lasts[0])))
        return [self._design(*each) for each in untried[:_MAX_UNTRIED]]

    def _best(self, run: Run) -> Branch:
        """Returns the first way to round a run's outputs that keeps the loop safe, or else any."""
        variants = self._rounder.variants(run)
        safe = (each for each in variants if len(variants) == 1 or self._is_safe(each))
        return next(safe, variants[0])

    def _is_safe(self, branch: Branch) -> bool:
        program = self._program((branch,), (replace(branch, checks=()),))
        return self._proves(program, [Printer(program, self._situation.world).branch(branch)])

    def _proves(self, program: Program, only: list[s.Program] | None = None) -> bool:
        model = self._call.model
        for cycle in obligations(program, self._situation.world, only).values():
            if cycle.formula not in self._verdicts:
                deadline = self._trials.aside(model.budgets.search)
                self._verdicts[cycle.formula] = model.verdict(cycle, deadline)
            if self._verdicts[cycle.formula] is not Verdict.PROVED:
                return False
        return True

    def _program(self, accepting: tuple[Branch, ...], fallback: tuple[Branch, ...]) -> Program:
        call, situation = self._call, self._situation
        names = tree.variables(call.model.claim.formula) | tree.variables(call.invariant)
        declared = list(call.model.claim.problem.definitions)
        last = situation.choices | situation.passed_on

        def rank(name: str) -> tuple[bool, bool, int, str]:
            place = declared.index(name) if name in declared else len(declared)
            return name in last, name in call.changing, place, name

        sizes = (check for branch in (*accepting, *fallback) for check in size_checks(branch))
        return Program(
            order=tuple(sorted(names | situation.choices, key=rank)),
            parameters=frozenset(names - call.changing),
            requests=situation.requests,
            assumptions=(*situation.givens.assumptions, *dict.fromkeys(sizes)),
            accepting=accepting,
            fallback=fallback,
        )

    def _design(self, plan: Plan, fallback: tuple[Branch, ...]) -> Design:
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
            sha256(show(tree.without_annotations(claim.formula))),
            fixed,
            list(dict.fromkeys(self._remarks(program, left_out))),
            call.refusal("", call.position).diagnostic.place,
        )

    def _permitted(self, run: Run) -> Branch:
        return self._best(self._situation.admitted(self._situation.with_ranges(run)))

    def _remarks(self, program: Program, left_out: int) -> Iterator[str]:
        call = self._call
        for words in (*self._situation.givens.unchecked, *expectations(call)):
            yield f"It assumes, and cannot check: {words}"
        if any(isinstance(e, s.Ode) and e.domain != s.TRUE for e in tree.programs(call.cycle.body)):
            yield (
                "What must hold up to the next call is a deadline or an event: "
                "call again by the time that it is about to fail."
            )
        for at in (*call.before, *call.after):
            if call.is_controllers(at) and tree.bound_variables(call.step(at)) & call.needed:
                when = "before" if at in call.before else "after"
                step = show(call.wording.source(at))
                yield f"It leaves this step of the controller to its caller, {when} the call: {step}"
        if memory := set(program.outputs).intersection(program.all_inputs) - program.requests:
            yield f"The next call needs the then current value of the output {listed(memory)}."
        if rounded := {rounding.term for e in (*program.permitted, *program.fallback) for rounding in e.roundings}:
            yield f"It rounds {listed(set(map(show, rounded)))}, and the certificate covers that."
        if left_out:
            yield f"It never takes {left_out} of the controller's paths, which code cannot follow."
