"""Has Z3 search for a trace that breaks a claim, shortest first (bounded model checking)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice
from random import Random

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.replay import (
    BRANCH,
    DURATION,
    Move,
    ReplayError,
    Trace,
    Witness,
    options,
    replay,
    requirement,
    subject,
)
from kyx_driver.dl.tree import (
    bound_variables,
    contains,
    free_variables,
    is_quantifier_free,
    substitute,
    variables,
    walk,
)
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solutions import Solution, solve
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import (
    SymbolicPath,
    can_evolve,
    fresh,
    refuse_differentials,
)
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.cores import all_hold, grown, is_large
from kyx_driver.proving.builtin.search.definedness import surely
from kyx_driver.proving.builtin.search.guessing import guessing
from kyx_driver.proving.builtin.search.readable import readable_model

MAX_CYCLES = 40
_MAX_CANDIDATES = 300
_MAX_SPECIAL_CASES = 4
_GUESSES = 2
_DRAWS = 100
_GUESSED = tuple(map(Fraction, (1, 1, 2, 4)))


@dataclass(frozen=True)
class _Candidate:
    """A trace with symbols for values. It breaks the claim if its facts can hold."""

    path: SymbolicPath
    picks: tuple[tuple[str, s.Var | Fraction], ...] = ()

    def picking(self, name: str, value: s.Var | Fraction) -> "_Candidate":
        return replace(self, picks=(*self.picks, (name, value)))


class BoundedSearch:
    """A search that can be taken up again. If it is to be `readable`, it rounds what it finds."""

    def __init__(self, claim: s.Formula, deadline: Deadline, readable: bool) -> None:
        self._readable = readable
        self._claim = claim
        self._deadline, self._budgets = deadline, deadline.budgets
        changing = bound_variables(claim)
        self._start = sorted(free_variables(claim), key=lambda name: (name in changing, name))
        self._parameters = set(self._start) - changing
        self._random = Random(0)
        self._undecided: list[_Candidate] = []
        self._has_ended = False
        self._queue = self._queued()

    @property
    def is_complete(self) -> bool:
        """Whether it has ruled out every run, so that a simulation could add nothing."""
        is_finite = not contains(self._claim, s.Loop) and not has_unsolved_ode(self._claim)
        return is_finite and self._has_ended and not self._undecided

    def continued(self, deadline: Deadline) -> Trace | None:
        """Returns the next trace that it finds before the deadline."""
        self._deadline = deadline
        with suppress(UnsupportedError), guessing():
            refuse_differentials(self._claim)
            while deadline.left and (task := next(self._queue, None)):
                with guessing():
                    if trace := self._realized(task[0], deadline.within(task[1])):
                        return trace
        return None

    def _queued(self) -> Iterator[tuple[_Candidate, float]]:
        """Yields each candidate with its seconds.

        Each round goes one cycle deeper, and gives the undecided candidates more time.
        """
        tried, start = 0, _Prefix(self._claim, _Candidate(SymbolicPath()))
        for cycles in range(MAX_CYCLES + 1):
            again, self._undecided = self._undecided, []
            yield from ((each, self._budgets.instant * 2**cycles) for each in again)
            for candidate in start.candidates(cycles) if tried <= _MAX_CANDIDATES else ():
                if (tried := tried + 1) > _MAX_CANDIDATES:
                    break
                yield candidate, self._budgets.instant
        self._has_ended = tried <= _MAX_CANDIDATES

    def _realized(self, candidate: _Candidate, deadline: Deadline) -> Trace | None:
        """Returns the candidate with numbers for its symbols, if Z3 finds some that replay."""
        facts = list(candidate.path.facts)
        plain = [fact for fact in facts if is_quantifier_free(fact)]
        for formulas in [plain] if len(plain) == len(facts) else [plain, facts]:
            reply = satisfy(formulas, deadline)
            if reply.answer is Answer.UNKNOWN and is_large(formulas):
                reply = self._with_parameters_guessed(formulas)
            if reply.answer is Answer.UNKNOWN and is_large(formulas):
                reply, _ = grown(formulas, self._deadline.within(self._budgets.brief))
            if reply.answer is Answer.UNKNOWN:
                self._undecided.append(candidate)
            if reply.answer is not Answer.SAT:
                return None
            raw = self._replayed(candidate, reply.model)
            if raw and not self._readable:
                return raw
            picked = [value.name for _, value in candidate.picks if isinstance(value, s.Var)]
            tidy = readable_model(formulas, reply.model, self._start + picked, self._deadline)
            if trace := self._replayed(candidate, tidy) or raw:
                return trace
        return None

    def _with_parameters_guessed(self, formulas: list[s.Formula]) -> Reply:
        """Returns a model with guessed numbers for the parameters, or else UNKNOWN.

        The numbers lower the degree, and most counterexamples exist for many values.
        """
        own = [
            each
            for each in formulas
            if is_quantifier_free(each) and variables(each) <= self._parameters
        ]
        for _ in range(_GUESSES):
            draws = (
                {name: self._random.choice(_GUESSED) for name in sorted(self._parameters)}
                for _ in range(_DRAWS)
            )
            if not (values := next((e for e in draws if all_hold(own, e)), None)):
                break
            fixed = (s.Compare("=", s.Var(name), s.number(each)) for name, each in values.items())
            reply = satisfy([*fixed, *formulas], self._deadline.within(self._budgets.instant))
            if reply.answer is Answer.SAT:
                return reply
        return Reply(Answer.UNKNOWN)

    def _replayed(self, candidate: _Candidate, model: dict[str, Fraction]) -> Trace | None:
        def valued(value: s.Var | Fraction) -> Fraction:
            return model.get(value.name, Fraction(0)) if isinstance(value, s.Var) else value

        start = {name: valued(s.Var(name)) for name in self._start}
        picks = tuple((name, valued(value)) for name, value in candidate.picks)
        with suppress(ReplayError):
            return replay(self._claim, Witness(start, picks))
        return None


def has_unsolved_ode(claim: s.Formula) -> bool:
    """Says whether some ODE of the claim has no polynomial solution."""
    with suppress(UnsupportedError):
        return not all(solve(each, {}) for each in walk(claim) if isinstance(each, s.Ode))
    return True


@dataclass
class _Prefix:
    """The start of symbolic traces. It keeps what follows it, for the rounds that go deeper."""

    focus: s.Formula
    so_far: _Candidate
    _next: "dict[int, list[_Prefix]]" = field(default_factory=dict)

    @cached_property
    def _ways(self) -> list[tuple[Move, s.Formula]]:
        return options(self.focus)

    def candidates(self, cycles: int) -> Iterator[_Candidate]:
        """Yields all symbolic traces that go on through loop bodies exactly `cycles` times."""
        for index, (move, _) in enumerate(self._ways):
            left = cycles - (move is Move.REPEAT)
            if left < 0 or (move is Move.BROKEN and left):
                continue
            with suppress(UnsupportedError):
                for after in self._following(index):
                    yield from [after.so_far] if move is Move.BROKEN else after.candidates(left)

    def _following(self, index: int) -> "list[_Prefix]":
        if index not in self._next:
            found = self._next[index] = []
            (move, rest), chosen = self._ways[index], self.so_far
            if len(self._ways) == 2:
                chosen = chosen.picking(BRANCH, Fraction(index))
            with suppress(UnsupportedError):
                for after in _after(move, self.focus, chosen):
                    found.append(_Prefix(rest, after))
        return self._next[index]


def _after(move: Move, focus: s.Formula, before: _Candidate) -> Iterator[_Candidate]:
    needed = requirement(move, focus)
    path = before.path.assume(surely(needed) if is_quantifier_free(needed) else needed)
    match move, subject(focus):
        case (Move.CHOOSE, s.Assign(var)) | (Move.INSTANTIATE, s.Quantified(_, var)):
            symbol = fresh(var.name)
            yield replace(before.picking(var.name, symbol), path=path.assign({var.name: symbol}))
        case Move.ASSIGN, s.Assign(var, s.Term() as term):
            value = substitute(term, path.values)
            yield replace(before, path=path.assume(defined(term)).assign({var.name: value}))
        case Move.EVOLVE, s.Ode() as ode:
            domain = s.conjunction([*map(defined, ode.equations), surely(ode.domain)])
            for start, solution in islice(_solutions(ode, path), _MAX_SPECIAL_CASES):
                time = fresh(DURATION)
                end = start.know(can_evolve(replace(ode, domain=domain), solution, time))
                yield replace(before.picking(DURATION, time), path=end.assign(solution.at(time)))
        case _:
            yield replace(before, path=path)


def _solutions(ode: s.Ode, path: SymbolicPath) -> Iterator[tuple[SymbolicPath, Solution]]:
    """Yields the ODE's polynomial solution, or else those where one or two symbols stay at 0."""
    if solution := solve(ode, path.values):
        yield path, solution
        return
    names = sorted(set[str]().union(*(variables(each.rate) for each in ode.equations)))
    for zero in islice((*combinations(names, 1), *combinations(names, 2)), _MAX_CANDIDATES):
        values = dict.fromkeys(zero, s.ZERO)
        rates = {each.var: tidied(substitute(each.rate, values)) for each in ode.equations}
        if all(rate == s.ZERO for var, rate in rates.items() if var.name in zero):
            rest = s.Ode(tuple(s.Equation(*each) for each in rates.items()), ode.domain)
            if solution := solve(rest, path.values):
                stay = (s.Compare("=", s.Var(name), s.ZERO) for name in zero)
                yield path.assume(s.conjunction(stay)), solution
