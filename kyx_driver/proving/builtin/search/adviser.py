"""The search's answers to the kernel, and loop invariants in particular."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import (
    bound_variables,
    contains,
    free_variables,
    sequence,
    substitute,
    variables,
    walk,
)
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.boxes import branch_name
from kyx_driver.proving.builtin.kernel.derivation import Derivation, Move, Plan
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError, Prover
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.candidates import fallback_needs, stated
from kyx_driver.proving.builtin.search.cores import Cores, is_large
from kyx_driver.proving.builtin.search.diamonds.moves import moves
from kyx_driver.proving.builtin.search.guessing import GuardedAdvice, guessing
from kyx_driver.proving.builtin.search.invariants.search import Guess, InvariantSearch
from kyx_driver.proving.builtin.search.odes.plans import plans, widest_plan
from kyx_driver.proving.builtin.search.relevance import likely_enough
from kyx_driver.proving.builtin.search.roots import plans_without_roots

_MAX_UNROLLING = 6
_MIN_BRANCHES = 2  # before a path is worth asking Z3 about


@dataclass
class Adviser:
    """The search behind the kernel's `Advice`. It builds invariants from candidate formulas."""

    candidates: list[s.Formula]
    deadline: Deadline
    query_seconds: float  # for any one query
    thorough: bool = True  # it guesses beyond what the claim says
    prunes: bool = False  # it drops the cuts that nothing rests on, which shortens a tactic
    cores: Cores = field(default_factory=Cores)
    _possible: Sequence[s.Formula] | None = None  # the last facts that were found satisfiable

    @staticmethod
    def of(claim: s.Formula, deadline: Deadline, hints: Sequence[s.Formula] = ()) -> "Adviser":
        """Returns an adviser whose candidates are the hints and what the claim states."""
        parts = s.conjuncts(s.conjunction(hints))
        candidates = list(dict.fromkeys([*parts, *stated(claim)]))
        return Adviser(candidates, deadline, deadline.budgets.question)

    def prover(self) -> Prover:
        """Returns a kernel that takes this adviser's advice."""
        return Prover(self.deadline, GuardedAdvice(self), self.query_seconds)

    def derivation(self, claim: s.Formula, annotated: s.Formula) -> Derivation:
        """Returns the kernel's proof of the claim, or raises why there is none.

        If there are witnesses or moves to try, each gets a quick turn before any gets a long one.
        """
        if any(map(_is_existential, walk(claim))):
            with suppress(OpenObligationError, UnsupportedError):
                return replace(self, thorough=False).prover().prove(claim, annotated)
        return self.prover().prove(claim, annotated)

    def seems_unreachable(self, goal: s.Modal, path: SymbolicPath) -> bool:
        """Says whether the tests of a controller's modes have ruled the rest of a cycle out.

        Most paths through a row of `if`s are such, and each would cost KeYmaera X an ODE.
        """
        has_parts = isinstance(goal.program, s.Seq | s.Choice | s.Ode)
        return has_parts and contains(goal, s.Ode) and self._is_dead_end(path)

    def _is_dead_end(self, path: SymbolicPath) -> bool:
        if len(path.branches) < _MIN_BRANCHES or path.facts is self._possible:
            return False
        instant = self.deadline.aside(self.deadline.budgets.instant)
        if (answer := satisfy(path.facts, instant, with_model=False).answer) is Answer.SAT:
            self._possible = path.facts  # which the assignments that follow leave as they are
        return answer is Answer.UNSAT

    def plans(self, evolution: Evolution, post: s.Formula) -> Iterator[Plan]:
        """Yields ways through an ODE to the postcondition, the likeliest first."""
        prover = self.prover()
        yield from plans_without_roots(evolution, post, self.candidates, prover, self.prunes)
        yield from plans(evolution, post, self.candidates, prover, self.thorough, self.prunes)

    def subsets(self, facts: Sequence[s.Formula], failure: s.Formula) -> list[list[s.Formula]]:
        """Returns subsets of the facts that may be enough to rule the failure out."""
        return likely_enough(facts, failure)

    def core(self, formulas: Sequence[s.Formula], deadline: Deadline) -> Core | Reply:
        """Returns an unsatisfiable core of a query with many symbols, or else a reply."""
        if not is_large(formulas):
            return Reply(Answer.UNKNOWN)
        return self.cores.find(formulas, deadline)

    def witnesses(self, goal: s.Quantified) -> Iterator[s.Term]:
        """Yields 0, 1 and the goal's own symbols, give or take 1, as values for its variable."""
        yield from (s.ZERO, s.ONE)
        for symbol in map(s.Var, sorted(free_variables(goal))[:6]):
            yield from (symbol, s.Arith("+", symbol, s.ONE), s.Arith("-", symbol, s.ONE))

    def unrollings(self) -> Iterator[int]:
        """Yields growing numbers of rounds, until Z3 fails to answer: more would only be harder."""
        undecided = self.deadline.undecided
        for times in range(_MAX_UNROLLING + 1):
            if self.deadline.left and self.deadline.undecided == undecided:
                yield times

    def moves(self, goal: s.Modal, path: SymbolicPath) -> Iterator[Move]:
        """Yields moves to try on a diamond, the likeliest first."""
        return moves(goal, path, self.candidates, self.prover())

    def invariant(self, loop: s.Loop, post: s.Formula, path: SymbolicPath) -> s.Formula:
        """Returns an invariant that implies `post`, or else the best so far."""
        return InvariantSearch(self, loop.body, post, path).result().invariant

    def for_guarantee(self, cycle: Cycle) -> Guess | None:
        """Returns the best invariant for the loop, or None unless its setup has one path."""
        assumed = SymbolicPath().assume(s.conjunction(cycle.assumptions))
        starts = list(self.ends(sequence(list(cycle.setup)), assumed)) if cycle.setup else [assumed]
        if len(starts) != 1:
            return None
        assigned = (step for step in cycle.setup if isinstance(step, s.Assign))
        equations = [s.Compare("=", step.var, step.value) for step in assigned if step.value]
        search = replace(self, candidates=[*self.candidates, *equations])
        return InvariantSearch(search, cycle.body, cycle.guarantee, starts[0]).result()

    def sufficient(self, body: s.Program, post: s.Formula, path: SymbolicPath) -> s.Formula | None:
        """Returns an inductive invariant that implies `post`, or None."""
        guess = InvariantSearch(self, body, post, path).result()
        return guess.invariant if guess.suffices else None

    def inductive(
        self, body: s.Program, path: SymbolicPath, among: list[s.Formula]
    ) -> list[s.Formula]:
        """Returns the largest subset that holds on entry and that the body preserves (Houdini)."""
        changing = bound_variables(body)
        conjuncts = [each for each in among if self.follows(each, path)]
        havoc = path.forget(changing)
        while True:
            moving = [each for each in conjuncts if variables(each) & changing]
            still = self._preserved(body, havoc.assume(s.conjunction(conjuncts)), moving)
            if len(still) == len(moving):
                return conjuncts
            conjuncts = [each for each in conjuncts if each in still or each not in moving]

    def _preserved(
        self, body: s.Program, start: SymbolicPath, goals: list[s.Formula]
    ) -> list[s.Formula]:
        try:
            if contains(body, s.Dual):
                return [each for each in goals if self.follows(s.Modal(True, body, each), start)]
            for end in self.ends(body, start):
                goals = [each for each in goals if self.follows(each, end)]
        except OpenObligationError:  # an annotation inside the body does not hold
            return []
        return goals

    def follows(self, goal: s.Formula, path: SymbolicPath) -> bool:
        """Returns whether Z3 shows that the goal holds on the path."""
        return self.prover().ask(goal, path).answer is Answer.UNSAT

    def ends(self, program: s.Program, path: SymbolicPath) -> Iterator[SymbolicPath]:
        """Yields paths that together cover every state in which the program can end."""
        match program:
            case s.Assign(var, None):
                yield path.forget([var.name])
            case s.Assign(var, s.Term() as term):
                yield path.assign({var.name: substitute(term, path.values)})
            case s.Test(condition):
                yield path.assume(condition)
            case s.Seq(first, second):
                for middle in self.ends(first, path):
                    if not self._is_dead_end(middle):
                        yield from self.ends(second, middle)
            case s.Choice(left, right):
                for side in (left, right):
                    yield from self.ends(side, path.enter(*branch_name(side)))
            case s.Named(_, body):
                yield from self.ends(body, path)
            case s.Loop(body, invariants):
                wider = self.candidates + fallback_needs(body, self.candidates)
                invariant = s.conjunction(invariants or self.inductive(body, path, wider))
                yield self.prover().induction(program, invariant, path)[2]
            case s.Ode():
                yield self._end_of(Evolution(program, path))
            case _:
                raise UnsupportedError(f"the game `{show(program)}`")

    def _end_of(self, evolution: Evolution) -> SymbolicPath:
        hasty = replace(
            self.prover(), query_seconds=min(self.query_seconds, self.deadline.budgets.quick)
        )
        with guessing():
            return self.prover().end_of(evolution, widest_plan(evolution, self.candidates, hasty))
        return self.prover().end_of(evolution, ())


def _is_existential(node: s.Node) -> bool:
    return isinstance(node, s.Quantified | s.Modal) and not (
        node.box if isinstance(node, s.Modal) else node.universal
    )
