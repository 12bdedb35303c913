"""An ODE as polynomials, and the polynomials that stand out in it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import comb

from kyx_driver.dl import syntax as s
from kyx_driver.proving.builtin.search.algebra import (
    MultiPoly,
    NotPolynomialError,
    Ring,
    determinant,
    factors,
    vanishing,
)

_MAX_MONOMIALS = 220
_MAX_MINOR = 6


class VectorField:
    """The right-hand sides of an ODE as polynomials. Making one may raise NotPolynomialError.

    `values` are put in for symbols that the ODE does not move.
    """

    def __init__(self, ode: s.Ode, ring: Ring, values: dict[str, MultiPoly]) -> None:
        self.ring = ring
        self._values = values
        self.rates = {each.var.name: self.poly(each.rate) for each in ode.equations}

    def poly(self, term: s.Term) -> MultiPoly:
        """Returns a term as a polynomial, with the known values put in."""
        return self.ring.substituted(self.ring.poly(term), self._values)

    def polys(self, atoms: Iterable[s.Compare]) -> Iterator[MultiPoly]:
        """Yields the difference of each comparison's sides, where that is a polynomial."""
        for atom in atoms:
            with suppress(NotPolynomialError):
                yield self.poly(s.Arith("-", atom.left, atom.right))

    def derivative(self, p: MultiPoly) -> MultiPoly:
        """Returns the Lie derivative of a polynomial."""
        return self.ring.derivative(p, self.rates)

    def gradient(self, p: MultiPoly) -> list[MultiPoly]:
        """Returns a polynomial's partial derivatives by the variables that the ODE moves."""
        return [self.ring.derivative(p, {name: self.ring.one}) for name in self.rates]

    def moves(self, p: MultiPoly) -> bool:
        """Returns whether the polynomial has a variable that the ODE moves."""
        return bool(self.ring.used(p) & self.rates.keys())

    def closure(self, names: Iterable[str]) -> frozenset[str]:
        """Returns the names with all that their rates depend on, directly or not."""
        found = frozenset(names)
        wider = found.union(*(self.ring.used(self.rates[n]) for n in found & self.rates.keys()))
        return found if wider == found else self.closure(wider)

    def subsystems(self) -> list[frozenset[str]]:
        """Returns the sets of variables that evolve by themselves, the smallest first."""
        parts = {self.closure([name]) for name in self.rates} | {self.closure(self.rates)}
        return sorted(parts, key=lambda part: (len(part), sorted(part)))

    def nullclines(self) -> list[MultiPoly]:
        """Returns the irreducible factors of the rates."""
        return [factor for rate in self.rates.values() for factor in factors(rate)]

    def first_integrals(self, degree: int) -> Iterator[MultiPoly]:
        """Yields polynomials up to the degree whose Lie derivative is 0."""
        for names in self.subsystems():
            if comb(len(names) + degree, degree) <= _MAX_MONOMIALS:
                basis = [each for each in self.ring.monomials(names, degree) if self.moves(each)]
                for found in vanishing(basis, [self.derivative(each) for each in basis]):
                    if len(parts := factors(found)) == 1 or all(map(self.derivative, parts)):
                        yield found

    def darboux_polynomials(self, degree: int) -> Iterator[MultiPoly]:
        """Yields polynomials that divide their own Lie derivative.

        Each one up to the degree divides the Wronskian of the monomials (the extactic curve).
        """
        for names in self.subsystems():
            rows = [self.ring.monomials(names & self.rates.keys(), degree)]
            if len(rows[0]) <= _MAX_MINOR and all(
                r.total_degree() < 6 for r in self.rates.values()
            ):
                while len(rows) < len(rows[0]):
                    rows.append([self.derivative(each) for each in rows[-1]])
                extactic = determinant([row[1:] for row in rows[1:]])
                found = factors(extactic) if extactic != 0 else []
                yield from (p for p in found if divmod(self.derivative(p), p)[1] == 0)
