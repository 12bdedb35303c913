"""The one model of a control loop, from which every analysis starts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.structure import Entry
from kyx_driver.control.model.controller import Controller
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.model.roles import RoleAssignment, assign_roles
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import Cycle, cycle_of
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.replay import Trace
from kyx_driver.dl.positions import ROOT, StepPosition, execute, is_within, parts
from kyx_driver.dl.tree import bound_variables, contains, free_variables, rebuild, sequence
from kyx_driver.proving.budgets import Budgets, Deadline, Limited
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.proof_search import provable_form, prove
from kyx_driver.proving.builtin.search.adviser import Adviser
from kyx_driver.proving.builtin.search.candidates import unguarded
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.builtin.search.readable import readable_state
from kyx_driver.proving.builtin.search.relevance import likely_enough
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.verdicts import Verdict

T = TypeVar("T")


def _fact(work: Callable[["ControlModel"], T]) -> Callable[["ControlModel"], T]:
    """Makes a method that needs Z3 remember its result, and whether a limit cut it short."""

    @wraps(work)
    def remembered(model: "ControlModel") -> T:
        return model.recalled(work)

    return remembered


@dataclass(frozen=True)
class Site:
    """A part of a program, with one path that leads up to it."""

    position: StepPosition
    program: s.Program
    path: SymbolicPath


class ControlModel:
    """A claim read as a control loop: its cycle, its roles, its controller and its invariant.

    Each of these is worked out when it is first needed. Only `stated_cycle` and `roles` are sure
    to need no solver, so the rest is asked in a worker. Positions are those in `body`.
    """

    def __init__(self, job: Job, names: RoleNames) -> None:
        self.claim = read_claim(job.entry)
        self.deadline = Deadline(job.timeout)
        self.doubted: set[str] = set()  # the facts used under this deadline that were cut short
        self._given_invariant = job.invariant
        self._names = names
        self._facts: dict[str, tuple[Limited[Any], Budgets]] = {}

    @property
    def budgets(self) -> Budgets:
        """The time limits that go with the present deadline."""
        return self.deadline.budgets

    def recalled(self, work: Callable[["ControlModel"], T]) -> T:
        """Returns a fact, which is worked out again if shorter limits than these cut it short."""
        name, outer = work.__name__, self.deadline
        fact, budgets = self._facts.get(name, (None, self.budgets))
        if fact is None or (fact.cut_short and budgets.search < self.budgets.search):
            self.deadline = inner = outer.share(1)
            try:
                fact = Limited(work(self), inner.cut_short)
            finally:
                self.deadline = outer
            if outer.wall_left:  # else it is of this check's bad luck, and not of the limits
                self._facts[name] = fact, self.budgets
        if fact.cut_short:
            outer.note_cut_short()
            self.doubted.add(name)
        value: T = fact.value
        return value

    @cached_property
    def formula(self) -> s.Formula:
        """The claim as the kernel takes it. Raises UnsupportedError if it has differentials."""
        return provable_form(self.claim)

    @cached_property
    def stated_cycle(self) -> Cycle:
        """The cycle with the archive's own annotation, whether or not the kernel can take it."""
        return _cycle_in(unguarded(self.claim.formula))

    @cached_property
    def roles(self) -> RoleAssignment:
        """The role of each step of the body."""
        return assign_roles(self.stated_cycle, self._names)

    @cached_property
    def cycle(self) -> Cycle:
        """The cycle, with the invariant that the manifest or an annotation states, if any."""
        cycle = _cycle_in(self.formula)
        if (given := self._given_invariant) is None:
            return cycle
        return cycle.with_invariant(None if given == AUTO else self.claim.read(given))

    @property
    def body(self) -> s.Program:
        """The program of one cycle."""
        return self.cycle.body

    @property
    @_fact
    def invariant(self) -> s.Formula | None:
        """The stated invariant, else one that the search finds, else the tactic's."""
        if self.cycle.invariants or not self.cycle.repeats:
            return s.conjunction(self.cycle.invariants)
        search = replace(self._search, deadline=self.deadline.share(self.budgets.part_share))
        found = search.sufficient(self.body, self.cycle.guarantee, self.start)
        return found or self._invariant_of_tactics()

    def _invariant_of_tactics(self) -> s.Formula | None:
        """Returns the first that proves the claim, or else the first."""
        hints = list(dict.fromkeys(self.claim.tactic_hints(("loop",))))
        for each in hints if len(hints) > 1 else ():
            if self.verdict(self.cycle.with_invariant(each)) is Verdict.PROVED:
                return each
        return next(iter(hints), None)

    @property
    @_fact
    def controller(self) -> Controller:
        """The controller's decision.

        Where all branches have guards, the fallback is the first proved safe without its own.
        """
        found = Controller.of(self.roles)
        if not found.lacks_fallback:
            return found
        with suppress(UndecidedError, UnsupportedError):
            proved = self.cycle.with_invariant(self.invariant)
            for branch in found.branches:
                if self.verdict(replace(proved, body=found.always(branch))) is Verdict.PROVED:
                    return replace(found, safe=branch)
        return found

    @property
    @_fact
    def start(self) -> SymbolicPath:
        """The states in which the first cycle begins."""
        assumed = SymbolicPath().assume(s.conjunction(self.cycle.assumptions))
        first, *others = self.ends(sequence(list(self.cycle.setup)), assumed)
        if others:
            raise UndecidedError("the steps before the loop branch")
        return first

    @property
    def _search(self) -> Adviser:
        cycle = cycle_of(self.formula) and self.cycle
        hints = [*(cycle.invariants if cycle else ()), *self.claim.tactic_hints()]
        return Adviser.of(self.formula, self.deadline, hints)

    @property
    @_fact
    def _inductive_facts(self) -> list[s.Formula] | None:
        search = replace(self._search, deadline=self.deadline.share(self.budgets.kept_facts_share))
        facts = search.inductive(self.body, self.start, search.candidates)
        return facts if search.deadline.left else None

    @property
    @_fact
    def quick_inductive_facts(self) -> list[s.Formula]:
        """Those of the inductive facts that Z3 confirms at once."""
        short_cut = self.deadline.aside(self.deadline.left)
        search = replace(self._search, deadline=short_cut, query_seconds=self.budgets.short_cut / 2)
        return (
            search.inductive(self.body, self.start, search.candidates) if self.cycle.repeats else []
        )

    @property
    def inductive_facts(self) -> list[s.Formula]:
        """The facts that hold initially and that every cycle preserves."""
        if not self.cycle.repeats:
            return list(self.cycle.assumptions)
        if (
            self._inductive_facts is None
        ):  # some may be missing, and findings would follow from that
            raise UndecidedError("the budget ran out")
        return self._inductive_facts

    def require_ode(self) -> None:
        """Raises NotApplicableError unless the body has an ODE."""
        if not contains(self.body, s.Ode):
            raise NotApplicableError("there is no ODE")

    def havoc(self, known: list[s.Formula]) -> SymbolicPath:
        """Returns a path that covers every state with these facts in which a cycle can begin."""
        if not self.cycle.repeats:
            return self.start
        return self.start.forget(bound_variables(self.body)).assume(s.conjunction(known))

    def verdict(self, changed: Cycle, deadline: Deadline | None = None) -> Verdict:
        """Returns the verdict on a changed cycle. `unproved` means that an obligation fails."""
        deadline = deadline or self._question()
        return prove(changed.formula, self.claim, deadline, thorough=False).verdict

    def short_cut(self) -> Deadline:
        """Returns the deadline of a question that is put in full if it gets no answer."""
        return self.deadline.aside(self.budgets.short_cut)

    def _question(self) -> Deadline:
        return self.deadline.within(self.budgets.search)

    def ends(self, program: s.Program, path: SymbolicPath) -> Iterator[SymbolicPath]:
        """Yields paths that together cover every state in which the program can end."""
        return self._search.ends(program, path)

    def sites(
        self, program: s.Program, start: SymbolicPath, position: StepPosition = ROOT
    ) -> list[Site]:
        """Returns each part of the program, once for each path that leads up to it."""
        found: list[Site] = []
        followed = [(*at, 0) for at, part in parts(program, position) if isinstance(part, s.Seq)]

        def enter(part: s.Program, at: StepPosition, path: SymbolicPath) -> SymbolicPath:
            found.append(Site(at, part, path))
            return path

        def step(part: s.Program, at: StepPosition, path: SymbolicPath) -> Iterable[SymbolicPath]:
            if isinstance(part, s.Loop):
                found.extend(self.sites(part.body, next(self.ends(part, path)), (*at, 0)))
            # The end of an ODE takes questions to Z3, and a last step leads to no site.
            return self.ends(part, path) if any(is_within(at, p) for p in followed) else ()

        list(execute(program, start, step, position, enter))
        return found

    def is_satisfiable(self, path: SymbolicPath, deadline: Deadline | None = None) -> bool:
        """Says whether a state meets the path's facts, or raises UndecidedError."""
        return self._model(path, deadline) is not None

    def example_state(
        self, path: SymbolicPath, shown: SymbolicPath | None = None
    ) -> dict[str, str] | None:
        """Returns a state at the end of a satisfiable path, or at the point `shown` on it."""
        if (model := self._model(path)) is None:
            return None
        values = (shown or path).values
        names = free_variables(self.formula) | {name for name in values if "#" not in name}
        tidying = self.deadline.aside(self.budgets.quick)
        state = readable_state(SymbolicPath(values, path.facts), model, names, tidying)
        return {name: str(value) for name, value in state.items()}

    def _model(
        self, path: SymbolicPath, deadline: Deadline | None = None
    ) -> dict[str, Fraction] | None:
        *facts, last = path.facts or (s.TRUE,)
        reply = satisfy([*facts, last], deadline or self._question(), likely_enough(facts, last))
        if reply.answer is Answer.UNKNOWN:
            raise UndecidedError("Z3 could not decide it in time")
        return reply.model if reply.answer is Answer.SAT else None

    def counterexample(
        self,
        program: s.Program,
        against: s.Formula,
        deadline: Deadline | None = None,
        readable: bool = False,
    ) -> Trace | None:
        """Returns a run of the program from an initial state that breaks `against`, or None."""
        asked = replace(self.cycle, body=runnable(program), repeats=False, guarantee=against)
        deadline = deadline or self._question()
        search = deadline.aside(deadline.left)  # a run that is found owes nothing to the limits
        if not (found := find_counterexample(asked.formula, search, readable)) and search.cut_short:
            deadline.note_cut_short()
        return found


def _cycle_in(formula: s.Formula) -> Cycle:
    if (cycle := cycle_of(formula)) is None:
        raise NotApplicableError("the claim is not of the form init -> [...] guarantee")
    return cycle


def runnable(node: Any) -> Any:
    """Returns the program with the option of skipping each unsolved ODE, as if no time passed."""
    if isinstance(node, s.Ode) and solve(node, {}) is None:
        return s.Choice(s.Test(node.domain), node)
    return rebuild(node, runnable) if isinstance(node, s.Program) else node


def model_of(job: Job, names: RoleNames, deadline: Deadline | None = None) -> ControlModel:
    """Returns the job's model with a fresh budget, and with what was already worked out."""
    model = _latest_model(job.entry, job.invariant, job.timeout, names)
    model.deadline, model.doubted = deadline or Deadline(job.timeout), set()
    return model


@lru_cache(maxsize=1)
def _latest_model(
    entry: Entry, invariant: str | None, timeout: float, names: RoleNames
) -> ControlModel:
    return ControlModel(Job("", entry, timeout=timeout, invariant=invariant), names)
