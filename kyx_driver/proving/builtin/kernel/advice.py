"""What the kernel asks of a search. It checks each answer, so any answer is safe."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Plan
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.solver import Reply
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath


class Advice(Protocol):
    def invariant(self, loop: s.Loop, post: s.Formula, path: SymbolicPath) -> s.Formula:
        """For a loop with no annotation."""

    def plans(self, evolution: Evolution, post: s.Formula) -> Iterable[Plan]:
        """Ways through an ODE, the likeliest first."""

    def witnesses(self, goal: s.Quantified) -> Iterable[s.Term]:
        """For an existential goal."""

    def unrollings(self) -> Iterable[int]:
        """How often to go round a loop that is ours to leave."""

    def subsets(
        self, facts: Sequence[s.Formula], failure: s.Formula
    ) -> Sequence[Sequence[s.Formula]]:
        """Parts of the facts, each with the failure, that may be contradictory already."""

    def core(self, formulas: Sequence[s.Formula], deadline: Deadline) -> Core | Reply:
        """Why they cannot all hold, where Z3 does not see it at once. A reply proves nothing."""
