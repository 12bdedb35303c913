"""A control loop with what is known of its states. The audit and the comparison start from it."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.structure import Entry
from kyx_driver.audit.controller import NotApplicableError
from kyx_driver.builtin.checker import Attempt, prove, with_invariant
from kyx_driver.builtin.kernel.solutions import solve
from kyx_driver.builtin.kernel.solver import Answer, Deadline, satisfy
from kyx_driver.builtin.kernel.symbolic import Path
from kyx_driver.builtin.search.adviser import Adviser
from kyx_driver.builtin.search.readable import readable_state
from kyx_driver.builtin.search.relevance import likely_enough
from kyx_driver.builtin.search.runs import find_run
from kyx_driver.dl import syntax as s
from kyx_driver.dl.shapes import ControlLoop, control_loop
from kyx_driver.dl.tree import free_variables, rebuild, written
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Verdict

_QUESTION_SECONDS = 5.0


class UndecidedError(Exception):
    """The analysis applies, and could not be settled."""


class Model:
    def __init__(self, job: Job) -> None:
        self.claim = read_claim(job.entry)
        self.deadline = Deadline(job.timeout)
        shape = control_loop(with_invariant(job, self.claim, self.deadline)[0])
        if shape is None:
            raise NotApplicableError("the claim is not of the form init -> [{...}*] guarantee")
        self.shape = shape
        self.body = shape.loop.body
        self.start = Path().assume(s.conjunction(shape.assumptions))

    @property
    def _search(self) -> Adviser:
        hints = [*self.shape.loop.invariants, *self.claim.tactic_hints()]
        return Adviser.of(self.shape.formula, self.deadline, hints)

    @cached_property
    def kept(self) -> list[s.Formula]:
        """Facts that hold initially and that every cycle keeps."""
        search = self._search
        kept = search.inductive(self.body, self.start, search.candidates)
        if not self.deadline.left:  # some may be missing, and findings would follow from that
            raise UndecidedError("the budget ran out")
        return kept

    @cached_property
    def anywhen(self) -> Path:
        """It covers every state in which a cycle can begin."""
        return self.start.forget(written(self.body)).assume(s.conjunction(self.kept))

    @cached_property
    def is_vacuous(self) -> bool:
        return not self.possible(self.start)

    @cached_property
    def attempt(self) -> Attempt:
        return prove(self.shape.formula, self.claim, self.deadline)

    def verdict(self, shape: ControlLoop) -> Verdict:
        """Of a changed claim. `unproved` means that an obligation fails."""
        return prove(shape.formula, self.claim, self.deadline.within(_QUESTION_SECONDS)).verdict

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

    def possible(self, path: Path) -> bool:
        return self._model(path) is not None

    def example(self, path: Path, shown: Path | None = None) -> dict[str, str] | None:
        """A state at the path's end (or at `shown`, a point on it), if it is possible."""
        if (model := self._model(path)) is None:
            return None
        values = (shown or path).values
        names = free_variables(self.shape.formula) | {name for name in values if "#" not in name}
        state = readable_state(Path(values, path.facts), model, names, self.deadline.within(1))
        return {name: str(value) for name, value in state.items()}

    def _model(self, path: Path) -> dict[str, Fraction] | None:
        *facts, last = path.facts or (s.TRUE,)
        deadline = self.deadline.within(_QUESTION_SECONDS)
        reply = satisfy([*facts, last], deadline, likely_enough(facts, last))
        if reply.answer is Answer.UNKNOWN:
            raise UndecidedError("Z3 could not decide it in time")
        return reply.model if reply.answer is Answer.POSSIBLE else None

    def has_run(self, program: s.Program, against: s.Formula) -> bool:
        """Is there a concrete run from an initial state that ends with `against` false?"""
        modal = s.Modal(True, _runnable(program), against)
        claim = s.Logic("->", s.conjunction(self.shape.assumptions), modal)
        return find_run(claim, self.deadline.within(_QUESTION_SECONDS), readable=False) is not None


def _runnable(node: Any) -> Any:
    """An ODE that we cannot solve can still be followed for no time at all."""
    if isinstance(node, s.Ode) and solve(node, {}) is None:
        return s.Test(node.domain)
    return rebuild(node, _runnable) if isinstance(node, s.Program) else node


def model_of(job: Job) -> Model:
    """With a fresh budget. What an earlier check of the same job worked out is kept."""
    model = _latest_model(job.entry, job.invariant, job.timeout)
    model.deadline = Deadline(job.timeout)
    return model


@lru_cache(maxsize=1)
def _latest_model(entry: Entry, invariant: str | None, timeout: float) -> Model:
    return Model(Job("", entry, timeout=timeout, invariant=invariant))
