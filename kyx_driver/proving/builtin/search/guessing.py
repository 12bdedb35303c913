"""The boundary that a failed guess does not cross.

The kernel checks every guess, so one that cannot even be made costs no more than a wrong one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.advice import Advice
from kyx_driver.proving.builtin.kernel.derivation import Move, Plan
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.generalizing import Core
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, SolverError
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath

T = TypeVar("T")
# These are about a tool, the machine or the claim, and so would be true of the next guess too.
_NO_FAILED_GUESS = (SolverError, OSError, MemoryError, ImportError, ArchiveError, UnsupportedError)


@contextmanager
def guessing() -> Iterator[None]:
    """Ends the block quietly if its guess fails, in whatever way."""
    try:
        yield
    except _NO_FAILED_GUESS:
        raise
    except Exception:
        return


def guesses(make: Callable[[], Iterable[T]]) -> Iterator[T]:
    """Yields the guesses that `make` gives, up to the first that raises an error."""
    with guessing():
        yield from make()


@dataclass(frozen=True)
class GuardedAdvice:
    """Advice that gives the emptiest answer where the search behind it fails."""

    search: Advice

    def invariant(self, loop: s.Loop, post: s.Formula, path: SymbolicPath) -> s.Formula:
        """Returns the search's invariant, or `true` if it fails."""
        with guessing():
            return self.search.invariant(loop, post, path)
        return s.TRUE

    def seems_unreachable(self, goal: s.Modal, path: SymbolicPath) -> bool:
        """Returns the search's answer, or False if it fails."""
        with guessing():
            return self.search.seems_unreachable(goal, path)
        return False

    def plans(self, evolution: Evolution, post: s.Formula) -> Iterator[Plan]:
        """Yields the search's plans, and then the plan without cuts if it fails."""
        with guessing():
            yield from self.search.plans(evolution, post)
            return
        yield ()

    def witnesses(self, goal: s.Quantified) -> Iterator[s.Term]:
        """Returns the witnesses that the search gives before it fails."""
        return guesses(lambda: self.search.witnesses(goal))

    def unrollings(self) -> Iterator[int]:
        """Returns the numbers of rounds that the search gives before it fails."""
        return guesses(self.search.unrollings)

    def moves(self, goal: s.Modal, path: SymbolicPath) -> Iterator[Move]:
        """Returns the moves that the search gives before it fails."""
        return guesses(lambda: self.search.moves(goal, path))

    def subsets(self, facts: Sequence[s.Formula], failure: s.Formula) -> list[Sequence[s.Formula]]:
        """Returns the subsets that the search gives before it fails."""
        return list(guesses(lambda: self.search.subsets(facts, failure)))

    def core(self, formulas: Sequence[s.Formula], deadline: Deadline) -> Core | Reply:
        """Returns the search's core or reply, or UNKNOWN if it fails."""
        with guessing():
            return self.search.core(formulas, deadline)
        return Reply(Answer.UNKNOWN)
