"""What is known of an ODE's solutions: polynomials in time, and else facts that enclose them.

Each fact is a differential cut that follows from those before it, and so a hint for the proof.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from math import prod
from random import Random

import flint

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import substitute, variables
from kyx_driver.proving.builtin.search.algebra import MultiPoly, NotPolynomialError, Ring
from kyx_driver.proving.builtin.search.odes.vector_field import VectorField

ELAPSED = s.Var("#elapsed")
_MAX_INTEGRAL_DEGREE = 3


def start_of(name: str) -> s.Var:
    """Returns the symbol for a variable's value at the start of the ODE."""
    return s.Var(f"{name}#start")


class Detail(IntEnum):
    """How closely an ODE with no polynomial solution is followed. Each adds to the one before."""

    COMPARISONS = auto()  # with a solvable ODE
    INTEGRALS = auto()
    RATES = auto()  # a variable whose rate depends only on itself follows that rate's first sign


@dataclass(frozen=True)
class Enclosure:
    """Terms and formulas over the variables, their values at the start, and `ELAPSED`."""

    solved: dict[str, s.Term]
    facts: list[s.Formula]  # about the others
    steep: list[s.Formula]  # parts of the facts whose degree is too high to eliminate


def enclosure(ode: s.Ode, holds: Callable[[s.Formula], bool], detail: Detail) -> Enclosure:
    """Returns the solutions and facts that the ODE has, or raises NotPolynomialError.

    `holds` says whether a formula is known to be true wherever the domain is.
    """
    flow = _Flow(ode, holds)
    facts = list(flow.first_integrals()) if detail >= Detail.INTEGRALS else []
    facts += flow.comparisons()
    if detail >= Detail.RATES:
        facts += flow.by_sign_of_rate()
    return Enclosure(flow.solved, facts, flow.steep)


class _Flow:
    def __init__(self, ode: s.Ode, holds: Callable[[s.Formula], bool]) -> None:
        self._holds = holds
        self._rates = {each.var.name: each.rate for each in ode.equations}
        self._starts = starts = {name: start_of(name) for name in self._rates}
        self._ring = Ring([*variables(ode), ELAPSED.name, *(each.name for each in starts.values())])
        self._quotients = {name: self._ring.quotient(rate) for name, rate in self._rates.items()}
        if any(self._ring.used(bottom) & starts.keys() for _, bottom in self._quotients.values()):
            raise NotPolynomialError
        self.solved: dict[str, s.Term] = {}
        self.steep: list[s.Formula] = []
        while ready := [name for name in self._unsolved if not self._reads(name)]:
            for name in ready:
                self.solved[name] = self._integral(name, self._ring.term(*self._quotients[name]))

    @property
    def _unsolved(self) -> list[str]:
        return [name for name in self._rates if name not in self.solved]

    def _reads(self, name: str) -> set[str]:
        return self._ring.used(self._quotients[name][0]).intersection(self._unsolved)

    def _integral(self, name: str, rate: s.Term) -> s.Term:
        """Returns the value of a variable whose rate is a polynomial in time."""
        ring = self._ring
        top, bottom = ring.quotient(substitute(rate, self.solved))
        change = top.integral(ring.names.index(ELAPSED.name))
        return (
            s.Arith("+", start_of(name), ring.term(change, bottom)) if top != 0 else start_of(name)
        )

    def first_integrals(self) -> Iterator[s.Formula]:
        """Yields conservation laws, each of which tells something new of the unsolved variables."""
        if len(unsolved := self._unsolved) < 2:
            return
        ring, random = self._ring, Random(0)
        below = prod({str(e): e for _, e in self._quotients.values()}.values(), start=ring.one)
        # A change of the unit of time clears the denominators, and keeps the integrals.
        scaled = (
            s.Equation(s.Var(name), ring.term(top * (below / bottom)))
            for name, (top, bottom) in self._quotients.items()
        )
        field = VectorField(s.Ode(tuple(scaled), s.TRUE), ring, {})
        point = [flint.fmpq(random.randint(2, 10**6)) for _ in ring.names]
        gradients: list[list[MultiPoly]] = []
        for degree in range(1, _MAX_INTEGRAL_DEGREE + 1):
            for found in sorted(field.first_integrals(degree), key=len):
                row = [found.derivative(ring.names.index(name))(*point) for name in unsolved]
                matrix: MultiPoly = flint.fmpq_mat([*gradients, row])
                if matrix.rank() > len(gradients):
                    gradients.append(row)
                    yield s.Compare(
                        "=", ring.term(found), substitute(ring.term(found), self._starts)
                    )

    def comparisons(self) -> Iterator[s.Formula]:
        """Yields bounds by a solvable ODE, which lacks terms of a known sign, such as drag."""
        bounds: dict[tuple[str, int], s.Term] = {}
        for _ in self._unsolved:
            for name, side in ((name, side) for name in self._unsolved for side in (1, -1)):
                if (name, side) not in bounds and (rate := self._bound(name, side, bounds)):
                    bounds[name, side] = self._integral(name, rate)
                    yield s.Compare("<=" if side > 0 else ">=", s.Var(name), bounds[name, side])

    def _bound(self, name: str, side: int, known: dict[tuple[str, int], s.Term]) -> s.Term | None:
        """Returns a bound on a rate from above or from below, with no unsolved variable."""
        ring, (top, bottom) = self._ring, self._quotients[name]
        total: s.Term = s.ZERO
        for powers, scale in top.terms():
            part = scale * prod(map(pow, ring.symbols.values(), powers), start=ring.one)
            term = ring.term(part, bottom)
            if reads := sorted(ring.used(part).intersection(self._unsolved)):
                slope = part / ring.symbols[reads[0]]
                is_linear = not ring.used(slope).intersection(self._unsolved)
                sign = self._sign(ring.term(slope, bottom)) if is_linear else 0
                if sign and reads[0] != name and (reads[0], side * sign) in known:
                    term = substitute(term, {reads[0]: known[reads[0], side * sign]})
                elif self._sign(term) == -side:
                    continue
                else:
                    return None
            total = s.Arith("+", total, term)
        return total

    def _sign(self, term: s.Term) -> int:
        """Returns 1 for a term that is never negative, -1 for one never positive, and else 0."""
        if self._holds(s.Compare(">=", term, s.ZERO)):
            return 1
        return -1 if self._holds(s.Compare("<=", term, s.ZERO)) else 0

    def by_sign_of_rate(self) -> Iterator[s.Formula]:
        """Yields that a variable whose rate depends only on itself keeps rising or keeps falling.

        It does not pass a zero of the rate. If the rate only slows down, an Euler step bounds it.
        """
        for name in self._unsolved:
            top, _ = self._quotients[name]
            if self._ring.used(top) & self._rates.keys() == {name}:
                yield s.disjunction(
                    [self._monotone(name, ">=", "<="), self._monotone(name, "<=", ">=")]
                )

    def _monotone(self, name: str, onward: s.Relation, back: s.Relation) -> s.Formula:
        now, rate = s.Var(name), self._rates[name]
        first_rate = substitute(rate, self._starts)
        step = s.Arith("+", start_of(name), s.Arith("*", first_rate, ELAPSED))
        starts, keeps = s.Compare(onward, first_rate, s.ZERO), s.Compare(onward, rate, s.ZERO)
        moves, lags = s.Compare(onward, now, start_of(name)), s.Compare(back, now, step)
        if self._quotients[name][0].degrees()[self._ring.names.index(name)] > 2:
            self.steep.append(keeps)
        bounded = s.conjunction([starts, keeps, moves, lags])
        slows = self._holds(s.Logic("->", bounded, s.Compare(back, rate, first_rate)))
        return bounded if slows else s.conjunction([starts, keeps, moves])
