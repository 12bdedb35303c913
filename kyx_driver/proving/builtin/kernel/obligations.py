"""Takes a claim apart rule by rule, and has Z3 discharge each obligation as it comes up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.tree import bound_variables, is_quantifier_free, substitute
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.advice import Advice
from kyx_driver.proving.builtin.kernel.boxes import box_premises
from kyx_driver.proving.builtin.kernel.derivation import Cut, Derivation, Plan, Reason, Rule, Solve
from kyx_driver.proving.builtin.kernel.diamonds import diamond_premises
from kyx_driver.proving.builtin.kernel.evolution import Evolution, Past
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import (
    SymbolicPath,
    first_order,
    refuse_differentials,
)
from kyx_driver.proving.builtin.kernel.unrolling import unrolled

CUT = "differential invariant"  # the name of a cut's obligation starts so


class OpenObligationError(Exception):
    """An obligation was not discharged. The reply's model is a state in which it fails."""

    def __init__(self, name: str, path: SymbolicPath, goal: s.Formula, reply: Reply) -> None:
        super().__init__(obligation(name, path))
        self.path = path
        self.goal = goal
        self.reply = reply


def obligation(name: str, path: SymbolicPath) -> str:
    """Returns an obligation's name for messages, with the branches that lead to it."""
    return f"{name}: {', '.join(path.branches)} branch" if path.branches else name


@dataclass
class Prover:
    """The kernel's proof rules. A method that shows something raises if it cannot."""

    deadline: Deadline
    advice: Advice
    query_seconds: float = float("inf")  # seconds for any one obligation
    has_moved: bool = False  # into a diamond that Z3 could not decide as a whole

    def prove(self, claim: s.Formula, annotated: s.Formula | None = None) -> Derivation:
        """Returns a derivation only if the claim is valid.

        `annotated` is the same claim with other annotations, which are then used in place of its
        own.
        """
        if annotated is not None and not same_claim(claim, annotated):
            raise ValueError("the annotated claim is another claim")
        refuse_differentials(annotated or claim)
        return self.show(annotated or claim, SymbolicPath(), "claim")

    def show(self, goal: s.Formula, path: SymbolicPath, name: str) -> Derivation:
        """Returns a derivation of the goal on the path. `name` names the obligation in messages."""

        def by(rule: Rule, *premises: tuple[s.Formula, SymbolicPath]) -> Derivation:
            shown = tuple([self.show(each, on, name) for each, on in premises])
            return Derivation(rule, goal, obligation(name, path), shown)

        match goal:
            case s.Logic("&", left, right):
                return by(Rule.BOTH, (left, path), (right, path))
            case _ if is_quantifier_free(goal):
                return self._arithmetic(goal, path, name)
            case _ if fact := path.fact_for(goal):
                return Derivation(Rule.KNOWN, goal, obligation(name, path), (), fact)
            case s.Logic("->", left, right) if not is_quantifier_free(right):
                return by(Rule.ASSUME, (right, path.assume(left)))
            case s.Logic("|", left, right):
                rest, other = (left, right) if is_quantifier_free(right) else (right, left)
                return by(Rule.EITHER, (rest, path.assume(s.Not(other))))
            case s.Logic("<->", left, right):
                return by(Rule.BOTH_WAYS, (right, path.assume(left)), (left, path.assume(right)))
            case s.Not(s.Modal(False, program, post)):
                return by(Rule.DUALIZE, (s.Modal(True, program, s.Not(post)), path))
            case s.Quantified(True, var, body):
                return by(Rule.FOR_ALL, (body, path.forget([var.name])))
            case s.Modal(True, s.Named(_, body), post):
                return self.show(s.Modal(True, body, post), path, name)
            case s.Modal(True, program, post) if not isinstance(program, s.Dual):
                name = "postcondition" if name == "claim" else name
                if self.advice.seems_unreachable(goal, path) and self._is_unreachable(path):
                    return by(Rule.UNREACHABLE)
                if isinstance(program, s.Loop):
                    return self._loop(goal, program, post, path, name)
                if isinstance(program, s.Ode):
                    evolution = Evolution(program, path)
                    plans = self.advice.plans(evolution, post)
                    return _first(partial(self._evolve, goal, evolution, p, name) for p in plans)
                rule, premises = box_premises(program, post, path)
                return by(rule, *premises)
        return _first(self._other_ways(goal, path, name))

    def ask(self, goal: s.Formula, path: SymbolicPath, with_model: bool = False) -> Reply:
        """Returns whether the goal can fail on the path. UNSAT means that it holds."""
        if unknown := [each for each in s.conjuncts(goal) if not path.fact_for(each)]:
            goal = goal if unknown == s.conjuncts(goal) else s.conjunction(unknown)
        else:
            return Reply(Answer.UNSAT)
        failure = s.Not(first_order(goal, path.values))
        formulas, subsets = [*path.facts, failure], self.advice.subsets(path.facts, failure)
        deadline, budgets = self.deadline.within(self.query_seconds), self.deadline.budgets
        # All but the last are short cuts, which leave nothing undecided if they get no answer.
        first_try = deadline.aside(budgets.first_try)
        if not (reply := satisfy(formulas, first_try, subsets, with_model)).wants_time:
            return reply
        advised = self.advice.core(formulas, deadline.aside(deadline.left * budgets.core_share))
        if isinstance(advised, Core):
            afresh = self.deadline.aside(self.query_seconds)
            reply = satisfy(advised.of(formulas), afresh, (), False)
            if reply.answer is Answer.UNSAT:
                return reply
        elif advised.answer is Answer.SAT:
            return advised
        return satisfy(formulas, deadline, subsets, with_model)

    def _is_unreachable(self, path: SymbolicPath) -> bool:
        return self.ask(s.FALSE, path).answer is Answer.UNSAT

    def _arithmetic(self, goal: s.Formula, path: SymbolicPath, name: str) -> Derivation:
        reply = self.ask(goal, path, with_model=True)
        if reply.answer is not Answer.UNSAT:
            raise OpenObligationError(name, path, goal, reply)
        return Derivation(Rule.ARITHMETIC, goal, obligation(name, path))

    def _other_ways(
        self, goal: s.Formula, path: SymbolicPath, name: str
    ) -> Iterator[Callable[[], Derivation]]:
        def by_witness(body: s.Formula, var: s.Var, term: s.Term) -> Derivation:
            premise = self.show(body, path.assign({var.name: substitute(term, path.values)}), name)
            return Derivation(Rule.WITNESS, goal, obligation(name, path), (premise,), term)

        def by_unrolling(times: int) -> Derivation:
            premises = (whole._arithmetic(unrolled(goal, times), path, name),)
            return Derivation(Rule.UNROLL, goal, obligation(name, path), premises, s.number(times))

        whole, by_moves = self, []
        if isinstance(goal, s.Modal) and not goal.box:
            by_moves = [partial(replace(self, has_moved=True)._diamond, goal, path, name)]
        if self.has_moved:  # KeYmaera X seldom decides a part whose whole is too hard for Z3
            yield from by_moves
            seconds = self.query_seconds * self.deadline.budgets.guess_share
            whole, by_moves = replace(self, query_seconds=seconds), []
        yield partial(whole._arithmetic, goal, path, name)
        if isinstance(goal, s.Quantified) and not goal.universal:
            for term in self.advice.witnesses(goal):
                yield partial(by_witness, goal.body, goal.var, term)
        for times in self.advice.unrollings() if unrolled(goal, 0) != goal else ():
            yield partial(by_unrolling, times)
        yield from by_moves

    def _diamond(self, goal: s.Modal, path: SymbolicPath, name: str) -> Derivation:
        """Returns a derivation by the first move that works. Why a guess fails is not reported."""
        undecided = self.deadline.undecided
        for move in self.advice.moves(goal, path):
            with suppress(OpenObligationError, UnsupportedError):
                premises = diamond_premises(goal.program, goal.post, move)
                shown = tuple([self.show(each, path, name) for each in premises])
                return Derivation(Rule.MOVE, goal, obligation(name, path), shown, move)
        if self.deadline.undecided > undecided or not self.deadline.left:
            raise OpenObligationError(name, path, goal, Reply(Answer.UNKNOWN, wants_time=True))
        raise UnsupportedError("a diamond for which no move works")

    def _loop(
        self, goal: s.Formula, loop: s.Loop, post: s.Formula, path: SymbolicPath, name: str
    ) -> Derivation:
        stated = s.conjunction(loop.invariants or [self.advice.invariant(loop, post, path)])
        initially, kept, havoc = self.induction(loop, stated, path)
        premises = (initially, self.show(post, havoc, name), kept)
        return Derivation(Rule.LOOP, goal, obligation(name, path), premises, stated)

    def induction(
        self, loop: s.Loop, stated: s.Formula, path: SymbolicPath
    ) -> tuple[Derivation, Derivation, SymbolicPath]:
        """Shows that an invariant holds initially and that the loop's body keeps it.

        It returns those two derivations, and a path that covers the start of any round.
        """
        past = Past(bound_variables(loop.body), path)
        invariant = past.grounded(stated)
        initially = self.show(invariant, past.path, "invariant holds initially")
        havoc = past.path.forget(bound_variables(loop.body)).assume(invariant)
        havoc = replace(havoc, origin=havoc.values, bounded=None)
        step = s.Modal(True, loop.body, invariant)
        return initially, self.show(step, replace(havoc, branches=()), "invariant kept"), havoc

    def _evolve(self, goal: s.Modal, evolution: Evolution, plan: Plan, name: str) -> Derivation:
        end = self.end_of(evolution, plan)
        premise = self.show(goal.post, end, name)
        return Derivation(Rule.EVOLVE, goal, obligation(name, end), (premise,), plan)

    def end_of(self, evolution: Evolution, plan: Plan) -> SymbolicPath:
        """Returns a path that covers the end of the ODE, having shown each cut of the plan."""
        if isinstance(plan, Solve):
            return evolution.solved(plan)
        return self._after_cuts(evolution, plan, ())

    def _after_cuts(
        self, evolution: Evolution, cuts: Sequence[Cut], shown: Sequence[Cut]
    ) -> SymbolicPath:
        for cut in cuts:  # each may lean on those before it, never on itself
            self.keeps(evolution, cut, shown)
            shown = [*shown, cut]
        return evolution.during(shown)

    def keeps(self, evolution: Evolution, cut: Cut, shown: Sequence[Cut]) -> None:
        """Returns only if the cut holds all along, given that the shown ones do."""
        name = f"{CUT} `{show(cut.formula)}`"
        by_cases = cut.reason is Reason.CASES
        at_start = s.disjunction(each.condition for each in cut.cases) if by_cases else cut.formula
        if cut.reason is not Reason.FOLLOWS:
            self.show(evolution.grounded(at_start), evolution.start, f"{name} holds initially")
        if by_cases:
            for case in cut.cases:
                end = self._after_cuts(evolution.assuming(case.condition), case.cuts, shown)
                self.show(evolution.grounded(cut.formula), end, f"{name} kept")
        else:
            self.show(evolution.condition(cut), evolution.during(shown), f"{name} kept")


def _first(ways: Iterable[Callable[[], Derivation]]) -> Derivation:
    """Returns the derivation of the first way that works.

    If none does, it raises the last open obligation, or else what is unsupported.
    """
    failure: Exception = UnsupportedError("a goal for which it has no rule")
    for index, way in enumerate(ways):
        try:
            return way()
        except OpenObligationError as error:
            failure = error
        except UnsupportedError as error:
            failure = failure if index else error
    raise failure
