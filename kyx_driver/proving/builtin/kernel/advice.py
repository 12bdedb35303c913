"""What the kernel asks of a search. It checks each answer, so any answer is safe."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Move, Plan
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.solver import Reply
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath


class Advice(Protocol):
    """The choices that the rules leave open, which a search makes for the kernel."""

    def invariant(self, loop: s.Loop, post: s.Formula, path: SymbolicPath) -> s.Formula:
        """Returns an invariant for a loop that has no annotation."""

    def seems_unreachable(self, goal: s.Modal, path: SymbolicPath) -> bool:
        """Says whether to close a box by showing that no run takes the path."""

    def plans(self, evolution: Evolution, post: s.Formula) -> Iterable[Plan]:
        """Returns ways through an ODE, the likeliest first."""

    def witnesses(self, goal: s.Quantified) -> Iterable[s.Term]:
        """Returns terms to try for the variable of an existential goal."""

    def unrollings(self) -> Iterable[int]:
        """Returns numbers of rounds to try for a loop that we may leave when we like."""

    def moves(self, goal: s.Modal, path: SymbolicPath) -> Iterable[Move]:
        """Returns moves to try on a diamond, the likeliest first."""

    def subsets(
        self, facts: Sequence[s.Formula], failure: s.Formula
    ) -> Sequence[Sequence[s.Formula]]:
        """Returns subsets of the facts, each with the negated goal, that may be unsatisfiable."""

    def core(self, formulas: Sequence[s.Formula], deadline: Deadline) -> Core | Reply:
        """Returns an unsatisfiable core of the formulas, or a reply, which proves nothing."""
