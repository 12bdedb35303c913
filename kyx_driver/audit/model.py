"""A claim with what is known of its states. The audit and the comparison start from it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.structure import Entry
from kyx_driver.audit.controller import Controller, branches
from kyx_driver.audit.cycle import Cycle, cycle_of
from kyx_driver.audit.findings import NotApplicableError, Roles, UndecidedError
from kyx_driver.audit.roles import Cast, cast_of
from kyx_driver.builtin.checker import provable_form, prove
from kyx_driver.builtin.kernel.solutions import solve
from kyx_driver.builtin.kernel.solver import Answer, Deadline, satisfy
from kyx_driver.builtin.kernel.symbolic import Path
from kyx_driver.builtin.search.adviser import Adviser
from kyx_driver.builtin.search.readable import readable_state
from kyx_driver.builtin.search.relevance import likely_enough
from kyx_driver.builtin.search.runs import find_run
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.replay import Run
from kyx_driver.dl.tree import contains, free_variables, rebuild, sequence, written
from kyx_driver.protocol.jobs import AUTO, Job
from kyx_driver.protocol.verdicts import Verdict

QUESTION_SECONDS = 5.0
GLANCE_SECONDS = 0.4  # for a short cut, before the long way


class Model:
    """Each fact is worked out when it is first needed."""

    def __init__(self, job: Job, roles: Roles) -> None:
        self.claim = read_claim(job.entry)
        self.deadline = Deadline(job.timeout)
        self.formula = provable_form(self.claim)
        self._given_invariant = job.invariant
        self._roles = roles

    @cached_property
    def _as_written(self) -> Cycle:
        if (cycle := cycle_of(self.formula)) is None:
            raise NotApplicableError("the claim is not of the form init -> [...] guarantee")
        return cycle

    @cached_property
    def cast(self) -> Cast:
        return cast_of(self._as_written, self._roles)

    @cached_property
    def cycle(self) -> Cycle:
        """With the invariant that the manifest or an annotation states, if any."""
        cycle = replace(self._as_written, body=self.cast.body)
        if (given := self._given_invariant) is None:
            return cycle
        return cycle.with_invariant(None if given == AUTO else self.claim.read(given))

    @property
    def body(self) -> s.Program:
        return self.cast.body

    @cached_property
    def invariant(self) -> s.Formula | None:
        """The stated one, else one that the search finds, else the one in the entry's tactic."""
        if self.cycle.invariants or not self.cycle.repeats:
            return s.conjunction(self.cycle.invariants)
        search = replace(self._search, deadline=self.deadline.within(self.deadline.left / 2))
        found = search.sufficient(self.body, self.cycle.guarantee, self.start)
        return found or next(iter(self.claim.tactic_hints(("loop",))), None)

    @cached_property
    def controller(self) -> Controller:
        """Where every branch has a guard, the fallback is the one that is safe without it."""
        found = Controller.of(self.cast)
        if found.decision is None or found.fallbacks():
            return found
        with suppress(UndecidedError, UnsupportedError):
            proved = self.cycle.with_invariant(self.invariant)
            for number, branch in enumerate(branches(found.decision)):
                if self.verdict(replace(proved, body=found.always(branch))) is Verdict.PROVED:
                    return replace(found, safe=number)
        return found

    @cached_property
    def start(self) -> Path:
        """The states in which the first cycle begins."""
        assumed = Path().assume(s.conjunction(self.cycle.assumptions))
        first, *others = self.ends(sequence(list(self.cycle.setup)), assumed)
        if others:
            raise UndecidedError("the steps before the loop branch")
        return first

    @property
    def _search(self) -> Adviser:
        cycle = cycle_of(self.formula) and self.cycle
        hints = [*(cycle.invariants if cycle else ()), *self.claim.tactic_hints()]
        return Adviser.of(self.formula, self.deadline, hints)

    @cached_property
    def _kept(self) -> list[s.Formula] | None:
        search = replace(self._search, deadline=self.deadline.within(self.deadline.left * 0.8))
        kept = search.inductive(self.body, self.start, search.candidates)
        return kept if search.deadline.left else None

    @cached_property
    def plainly_kept(self) -> list[s.Formula]:
        """Those of the kept facts that Z3 sees at once."""
        search = replace(self._search, patience=GLANCE_SECONDS / 2)
        return (
            search.inductive(self.body, self.start, search.candidates) if self.cycle.repeats else []
        )

    @property
    def kept(self) -> list[s.Formula]:
        """Facts that hold initially and that every cycle keeps."""
        if not self.cycle.repeats:
            return list(self.cycle.assumptions)
        if self._kept is None:  # some may be missing, and findings would follow from that
            raise UndecidedError("the budget ran out")
        return self._kept

    def require_ode(self) -> None:
        if not contains(self.body, s.Ode):
            raise NotApplicableError("there is no ODE")

    def anywhen(self, known: list[s.Formula]) -> Path:
        """It covers every state in which a cycle can begin, if these facts hold there."""
        if not self.cycle.repeats:
            return self.start
        return self.start.forget(written(self.body)).assume(s.conjunction(known))

    def verdict(self, changed: Cycle, seconds: float = QUESTION_SECONDS) -> Verdict:
        """`unproved` means that an obligation fails."""
        deadline = self.deadline.within(seconds)
        return prove(changed.formula, self.claim, deadline, thorough=False).verdict

    def ends(self, program: s.Program, path: Path) -> Iterator[Path]:
        return self._search.ends(program, path)

    def sites(self, program: s.Program, path: Path) -> Iterator[tuple[s.Program, Path]]:
        """Each part of the program, with each path that leads up to it."""
        yield program, path
        match program:
            case s.Seq(first, second):
                yield from self.sites(first, path)
                for middle in self.ends(first, path):
                    yield from self.sites(second, middle)
            case s.Choice(left, right):
                yield from self.sites(left, path)
                yield from self.sites(right, path)
            case s.Named(_, body):
                yield from self.sites(body, path)
            case s.Loop(body):
                yield from self.sites(body, next(self.ends(program, path)))

    def possible(self, path: Path, seconds: float = QUESTION_SECONDS) -> bool:
        return self._model(path, seconds) is not None

    def example(self, path: Path, shown: Path | None = None) -> dict[str, str] | None:
        """A state at the path's end (or at `shown`, a point on it), if it is possible."""
        if (model := self._model(path)) is None:
            return None
        values = (shown or path).values
        names = free_variables(self.formula) | {name for name in values if "#" not in name}
        state = readable_state(Path(values, path.facts), model, names, self.deadline.within(1))
        return {name: str(value) for name, value in state.items()}

    def _model(self, path: Path, seconds: float = QUESTION_SECONDS) -> dict[str, Fraction] | None:
        *facts, last = path.facts or (s.TRUE,)
        deadline = self.deadline.within(seconds)
        reply = satisfy([*facts, last], deadline, likely_enough(facts, last))
        if reply.answer is Answer.UNKNOWN:
            raise UndecidedError("Z3 could not decide it in time")
        return reply.model if reply.answer is Answer.POSSIBLE else None

    def run(
        self,
        program: s.Program,
        against: s.Formula,
        seconds: float = QUESTION_SECONDS,
        readable: bool = False,
    ) -> Run | None:
        """A concrete run from an initial state that ends with `against` false."""
        asked = replace(self.cycle, body=runnable(program), repeats=False, guarantee=against)
        return find_run(asked.formula, self.deadline.within(seconds), readable)


def runnable(node: Any) -> Any:
    """An ODE that we cannot solve can still be followed in special cases, or for no time."""
    if isinstance(node, s.Ode) and solve(node, {}) is None:
        return s.Choice(s.Test(node.domain), node)
    return rebuild(node, runnable) if isinstance(node, s.Program) else node


def model_of(job: Job, roles: Roles) -> Model:
    """With a fresh budget. What an earlier check of the same job worked out is kept."""
    model = _latest_model(job.entry, job.invariant, job.timeout, roles)
    model.deadline = Deadline(job.timeout)
    return model


@lru_cache(maxsize=1)
def _latest_model(entry: Entry, invariant: str | None, timeout: float, roles: Roles) -> Model:
    return Model(Job("", entry, timeout=timeout, invariant=invariant), roles)
