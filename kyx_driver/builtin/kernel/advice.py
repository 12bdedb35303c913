"""What the kernel asks of a search. It checks each answer, so any answer is safe."""

from collections.abc import Sequence
from typing import Protocol

from kyx_driver.builtin.kernel.symbolic import Path
from kyx_driver.dl import syntax as s


class Advice(Protocol):
    def invariant(self, loop: s.Loop, path: Path) -> s.Formula:
        """For a loop with no annotation."""

    def cuts(self) -> Sequence[s.Formula]:
        """What an ODE might keep."""

    def cofactor(self, rate: s.Term, margin: s.Term) -> s.Term | None:
        """A polynomial g for which the rate is close to g*margin."""

    def subsets(
        self, facts: Sequence[s.Formula], failure: s.Formula
    ) -> Sequence[Sequence[s.Formula]]:
        """Parts of the facts, each with the failure, that may be contradictory already."""
