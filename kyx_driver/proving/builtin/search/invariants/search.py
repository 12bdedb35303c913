"""The order in which loop invariants are looked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import bound_variables, contains, is_quantifier_free, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.candidates import (
    alternatives,
    fallback_needs,
    stated,
    weakened,
)
from kyx_driver.proving.builtin.search.guessing import guesses, guessing
from kyx_driver.proving.builtin.search.invariants.horn import horn_invariant
from kyx_driver.proving.builtin.search.invariants.loop_equations import loop_equations

if TYPE_CHECKING:
    from kyx_driver.proving.builtin.search.adviser import Adviser

_Pool = Callable[[], list[s.Formula]]


@dataclass(frozen=True)
class Guess:
    """A loop invariant that the kernel accepted if it `suffices`, and else the best so far."""

    invariant: s.Formula
    suffices: bool


@dataclass
class InvariantSearch:
    """The search for an invariant that a loop keeps from one path on, and that implies `post`."""

    adviser: "Adviser"
    body: s.Program
    post: s.Formula
    path: SymbolicPath
    _facts: list[s.Formula] | None = None  # of the claim, that the loop is known to keep
    _learned: s.Formula | None = None  # that simulation upheld, and the kernel did not

    def result(self) -> Guess:
        """Returns the first invariant that suffices, or else the best that does not."""
        for attempt in self._attempts():
            with guessing():
                if found := attempt():
                    return Guess(found, suffices=True)
        goals = s.conjuncts(self.post) if is_quantifier_free(self.post) else []
        changing = bound_variables(self.body)
        facts = (each for each in self._facts or () if variables(each) & changing)
        return Guess(self._learned or s.conjunction(dict.fromkeys([*goals, *facts])), False)

    def _attempts(self) -> Iterator[Callable[[], s.Formula | None]]:
        """Yields the attempts. A sampled loop gets only a short look at its own formulas first."""
        deadline = self.adviser.deadline
        budgets, pools = deadline.budgets, list(self._pools())
        can_learn = is_quantifier_free(self.post) and not contains(self.body, s.Dual)
        if can_learn and _has_clock(self.body):
            yield lambda: self._selected(pools[:2], deadline.aside(budgets.quick), budgets.brief)
            yield lambda: self._horn(deadline.aside(budgets.quick))
            yield lambda: self._learn(deadline.share(budgets.kept_facts_share))
            can_learn = False
        undecided = deadline.undecided
        yield lambda: self._selected(pools, deadline, self.adviser.query_seconds)
        if can_learn:
            yield lambda: self._horn(deadline.aside(budgets.quick))
            yield lambda: self._learn(deadline.share(budgets.part_share))
        if deadline.undecided > undecided and deadline.left:
            yield lambda: self._selected(pools, deadline, budgets.patient)

    def _pools(self) -> Iterator[_Pool]:
        """Yields makers of further candidates, the cheapest and likeliest first."""
        body, candidates = self.body, self.adviser.candidates
        is_straight = not contains(body, s.Loop, s.Dual)
        yield lambda: candidates
        yield lambda: fallback_needs(body, stated(self.post))
        yield lambda: weakened(candidates)
        yield lambda: loop_equations(
            body, list(self.adviser.ends(body, SymbolicPath())) if is_straight else [], self.path
        )
        yield lambda: alternatives([*stated(self.post), *candidates], body)

    def _selected(self, pools: list[_Pool], deadline: Deadline, seconds: float) -> s.Formula | None:
        """Returns an invariant that Z3 selects from the pools, with no conjunct to spare."""
        adviser = replace(self.adviser, deadline=deadline, query_seconds=seconds)
        among: list[s.Formula] = []
        for pool in pools:
            if not deadline.left or (not (more := list(guesses(pool))) and among):
                continue
            among = list(dict.fromkeys(among + more))
            with guessing():
                parts = adviser.inductive(self.body, self.path, among)
                self._facts = parts if self._facts is None else self._facts
                havoc = self.path.forget(bound_variables(self.body)).assume(s.conjunction(parts))
                may_do = not is_quantifier_free(self.post) or adviser.follows(self.post, havoc)
                if may_do and self._suffices(parts, adviser):
                    return self._without_spares(parts, adviser)
        return None

    def _without_spares(self, parts: list[s.Formula], adviser: "Adviser") -> s.Formula:
        """Returns the conjuncts that are needed. A short first try gets more time for that."""
        root = adviser.deadline.root
        adviser = replace(adviser, deadline=root.aside(root.left * root.budgets.part_share))
        for spare in reversed(parts):
            fewer = [each for each in parts if each is not spare]
            parts = fewer if self._suffices(fewer, adviser) else parts
        return s.conjunction(parts)

    def _horn(self, deadline: Deadline) -> s.Formula | None:
        """Returns what Z3's Horn solver finds, if the kernel accepts it."""
        found = horn_invariant(self.body, self.post, self.path, deadline)
        adviser = replace(self.adviser, query_seconds=deadline.budgets.quick)
        return found if found and self._suffices([found], adviser) else None

    def _learn(self, deadline: Deadline) -> s.Formula | None:
        """Returns an invariant that is learned from simulated cycles."""
        if not deadline.left:
            return None
        # It needs scipy, which is slow to load.
        from kyx_driver.proving.builtin.search.invariants.learning import Learner
        from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop

        def judge(invariant: s.Formula) -> OpenObligationError | None:
            limit = deadline.share(deadline.budgets.judge_share)
            adviser = replace(self.adviser, deadline=limit, query_seconds=limit.budgets.quick)
            return self._objection(invariant, adviser)

        learner = Learner(SampledLoop(self.body, self.post, self.path), judge, deadline)
        found, self._learned = learner.invariant(), learner.best
        return found

    def _suffices(self, parts: list[s.Formula], adviser: "Adviser") -> bool:
        try:
            return self._objection(s.conjunction(parts), adviser) is None
        except UnsupportedError:
            return False

    def _objection(self, invariant: s.Formula, adviser: "Adviser") -> OpenObligationError | None:
        """Returns the obligation that the kernel leaves open with this invariant, if any."""
        claim = s.Modal(True, s.Loop(self.body, (invariant,)), self.post)
        try:
            replace(adviser, thorough=False, prunes=False).prover().show(claim, self.path, "")
        except OpenObligationError as failure:
            return failure
        return None


def _has_clock(body: s.Program) -> bool:
    return any(isinstance(each, s.Equation) and constant(each.rate) for each in walk(body))
