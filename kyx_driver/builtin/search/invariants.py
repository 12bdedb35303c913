"""Searches for loop invariants. What it finds is a suggestion until a back end proves with it."""

from collections.abc import Sequence
from dataclasses import dataclass

from kyx_driver.builtin.kernel.obligations import OpenObligationError, Prover
from kyx_driver.builtin.kernel.solver import Answer, Deadline
from kyx_driver.builtin.kernel.symbolic import Path
from kyx_driver.builtin.search.candidates import fallback_needs, stated
from kyx_driver.builtin.search.polynomials import guess_cofactor
from kyx_driver.builtin.search.relevance import likely_enough
from kyx_driver.dl import syntax as s
from kyx_driver.dl.shapes import ControlLoop
from kyx_driver.dl.tree import variables, written

_QUESTION_SECONDS = 3.0


@dataclass
class InvariantSearch:
    candidates: list[s.Formula]
    deadline: Deadline

    @staticmethod
    def of(
        claim: s.Formula, deadline: Deadline, hints: Sequence[s.Formula] = ()
    ) -> "InvariantSearch":
        parts = s.conjuncts(s.conjunction(hints))
        return InvariantSearch(list(dict.fromkeys([*parts, *stated(claim)])), deadline)

    def prover(self, prefer_solutions: bool = False) -> Prover:
        return Prover(self.deadline, self, prefer_solutions)

    def cuts(self) -> Sequence[s.Formula]:
        return self.candidates

    def cofactor(self, rate: s.Term, margin: s.Term) -> s.Term | None:
        return guess_cofactor(rate, margin)

    def subsets(self, facts: Sequence[s.Formula], failure: s.Formula) -> list[list[s.Formula]]:
        return likely_enough(facts, failure)

    def invariant(self, loop: s.Loop, path: Path) -> s.Formula:
        wider = self.candidates + fallback_needs(loop.body, self.candidates)
        return s.conjunction(self.inductive(loop.body, path, wider))

    def inductive(self, body: s.Program, path: Path, among: list[s.Formula]) -> list[s.Formula]:
        """The largest subset that holds on entry and that the body keeps (Houdini)."""
        changing = written(body)
        kept = [each for each in among if self.follows(each, path)]
        anywhen = path.forget(changing)
        while True:
            still = kept
            try:
                for end in self.prover(True).run(body, anywhen.assume(s.conjunction(kept))):
                    still = [
                        each
                        for each in still
                        if not variables(each) & changing or self.follows(each, end)
                    ]
            except OpenObligationError:  # an annotation inside the body does not hold
                still = [each for each in kept if not variables(each) & changing]
            if len(still) == len(kept):
                return kept
            kept = still

    def follows(self, goal: s.Formula, path: Path) -> bool:
        reply = self.prover().ask(goal, path, self.deadline.within(_QUESTION_SECONDS))
        return reply.answer is Answer.IMPOSSIBLE

    def for_guarantee(self, shape: ControlLoop) -> s.Formula | None:
        """An inductive invariant that implies the guarantee, with no conjunct to spare."""
        start = Path().assume(s.conjunction(shape.assumptions))
        needs = fallback_needs(shape.loop.body, stated(shape.guarantee))
        for among in [self.candidates, self.candidates + needs] if needs else [self.candidates]:
            kept = self.inductive(shape.loop.body, start, among)
            if self._suffices(shape, kept):
                for spare in reversed(kept):
                    fewer = [each for each in kept if each is not spare]
                    kept = fewer if self._suffices(shape, fewer) else kept
                return s.conjunction(kept)
        return None

    def _suffices(self, shape: ControlLoop, parts: list[s.Formula]) -> bool:
        prover = self.prover(True)
        prover.deadline = self.deadline.within(3 * _QUESTION_SECONDS)
        try:
            prover.prove(shape.with_invariant(s.conjunction(parts)).formula)
        except OpenObligationError:
            return False
        return True
