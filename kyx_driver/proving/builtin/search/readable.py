"""Looks for a model in small, round numbers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.tree import free_variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, first_order

_FAVOURITES = (Fraction(0), Fraction(1), Fraction(2))
_DENOMINATORS = (1, 2, 4, 10, 16, 100, 1000, 10**6)


def readable_model(
    formulas: Sequence[s.Formula],
    model: dict[str, Fraction],
    symbols: Iterable[str],
    deadline: Deadline,
) -> dict[str, Fraction]:
    """Returns a model with each symbol in turn set to the simplest value that still has one."""
    fixed = list(formulas)
    for symbol in symbols:
        present = model.get(symbol, Fraction(0))
        for simpler in _simpler(present):
            trial = [*fixed, s.Compare("=", s.Var(symbol), s.number(simpler))]
            reply = satisfy(trial, deadline.within(deadline.budgets.instant))
            if reply.answer is Answer.SAT:
                present, model = simpler, reply.model
                break
        fixed.append(s.Compare("=", s.Var(symbol), s.number(present)))
        model = {**model, symbol: present}
    return model


def readable_state(
    path: SymbolicPath, model: dict[str, Fraction], names: Iterable[str], deadline: Deadline
) -> dict[str, Fraction]:
    """Returns round values of program variables on a path whose facts have the given model."""
    return _state(path, _tidy(path, model, deadline), names)


def failing_state(
    failure: OpenObligationError, claim: s.Formula, deadline: Deadline
) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    """Returns the state where a failing cycle starts, and the values changed where it fails."""
    path = failure.path.know(s.Not(first_order(failure.goal, failure.path.values)))
    model = _tidy(path, failure.reply.model, deadline)
    names = free_variables(claim) | {name for name in path.values if "#" not in name}
    before = _state(SymbolicPath(path.origin), model, free_variables(claim))
    after = _state(path, model, names)
    return before, {name: each for name, each in after.items() if before.get(name) != each}


def _tidy(
    path: SymbolicPath, model: dict[str, Fraction], deadline: Deadline
) -> dict[str, Fraction]:
    symbols = set[str]().union(*map(free_variables, path.facts))
    in_order_of_creation = sorted(
        symbols, key=lambda name: (int(f"0{name.partition('#')[2]}"), name)
    )
    return readable_model(path.facts, model, in_order_of_creation, deadline)


def _state(
    path: SymbolicPath, model: dict[str, Fraction], names: Iterable[str]
) -> dict[str, Fraction]:
    state = {}
    for name in sorted(names):
        with suppress(ZeroDivisionError, UnsupportedError):
            state[name] = value(path.values.get(name, s.Var(name)), defaultdict(Fraction, model))
    return state


def _simpler(present: Fraction) -> list[Fraction]:
    if present.denominator == 1 and abs(present) <= 2:
        return []
    candidates = list(_FAVOURITES)
    for denominator in (each for each in _DENOMINATORS if each < present.denominator):
        below = Fraction(present * denominator // 1, denominator)
        candidates += [below, below + Fraction(1, denominator)]
    # A long value may be Z3's irrational one, rounded. Then the rest must be solved again for it.
    return list(dict.fromkeys(candidates + ([present] if present.denominator > 10**6 else [])))
