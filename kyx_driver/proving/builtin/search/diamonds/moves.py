"""The moves to try on a diamond that Z3 cannot decide as a whole."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import is_quantifier_free, statements
from kyx_driver.proving.builtin.kernel.derivation import Move, Rounds, Split, Stay, Step, Take
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.diamonds.variants import gaps, variant

_MAX_ROUNDS = 4


def moves(
    goal: s.Modal, path: SymbolicPath, stated: list[s.Formula], prover: Prover
) -> Iterator[Move]:
    """Yields moves while there is time, and none if Z3 has shown that the diamond can fail."""
    with suppress(UnsupportedError):
        hasty = replace(prover, query_seconds=prover.deadline.budgets.instant)
        if hasty.ask(goal, path).answer is Answer.SAT:
            return
    for move in _moves(goal, path, stated, prover):
        if not prover.deadline.left:
            return
        yield move


def _moves(
    goal: s.Modal, path: SymbolicPath, stated: list[s.Formula], prover: Prover
) -> Iterator[Move]:
    def follows(formula: s.Formula) -> bool:
        return prover.ask(formula, path).answer is Answer.UNSAT

    def split(conditions: Iterable[s.Formula]) -> Iterator[Move]:
        """Yields only the first open condition, since each case comes back for the next."""
        for each in filter(is_quantifier_free, conditions):
            if not follows(each) and not follows(s.Not(each)):
                yield Split(each)
                return

    match goal.program:
        case s.Choice(left, right):
            yield from (Take(is_left=True), Take(is_left=False))
            yield from split([*_guard(left), *_guard(right)])
        case s.Loop():
            yield from map(Rounds, range(_MAX_ROUNDS + 1))
            yield from split([goal.post])
        case s.Ode() as ode:
            yield Stay()
            stops = gaps(ode, goal.post, path, prover)
            ahead = {gap: s.Compare("<=", gap, s.ZERO) for gap in stops}
            for gap, is_ahead in ahead.items():
                if follows(is_ahead) and (found := variant(goal, gap, path, stated, prover)):
                    yield found
            yield from split(ahead.values())
        case _:
            yield Step()


def _guard(side: s.Program) -> list[s.Formula]:
    """Returns the condition without which a side of a choice cannot start, if it has one."""
    match statements(side)[0]:
        case s.Test(condition) | s.Ode(_, condition):
            return [condition]
    return []
