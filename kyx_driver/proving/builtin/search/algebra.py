"""Polynomial algebra for making guesses, by FLINT. A bad guess only fails to prove."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from math import lcm, prod
from operator import mul
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.solutions import times

MultiPoly = Any  # flint.fmpq_mpoly
_MAX_TERMS = 2000


class NotPolynomialError(Exception):
    """A term is no polynomial or quotient of two, or is too large to work with."""


class Ring:
    """The polynomials with rational coefficients in some named variables."""

    def __init__(self, names: Iterable[str]) -> None:
        import flint  # slow to load, and many a check needs no algebra

        self._rational = flint.fmpq
        self.names = sorted(set(names))
        generators = tuple(f"v{n}" for n in range(len(self.names) or 1))
        self._context: Any = flint.fmpq_mpoly_ctx.get(generators, "deglex")
        self.symbols: dict[str, MultiPoly] = dict(
            zip(self.names, self._context.gens(), strict=False)
        )
        self.one = self.constant(Fraction(1))

    def constant(self, value: Fraction) -> MultiPoly:
        """Returns a number as a polynomial."""
        return self._context.constant(self._rational(value.numerator, value.denominator))

    def quotient(self, term: s.Term) -> tuple[MultiPoly, MultiPoly]:
        """Returns a term's numerator and denominator in lowest terms, assuming no divisor is 0."""
        top, bottom = self._quotient(term)
        if bottom == 0 or len(top) > _MAX_TERMS:
            raise NotPolynomialError
        if bottom.is_one():
            return top, bottom
        common = top.gcd(bottom) * bottom.leading_coefficient() if top != 0 else bottom
        return top / common, bottom / common

    def _quotient(self, term: s.Term) -> tuple[MultiPoly, MultiPoly]:
        match term:
            case s.Num(value):
                return self.constant(value), self.one
            case s.Var(name) if name in self.symbols:
                return self.symbols[name], self.one
            case s.Neg(operand):
                top, bottom = self.quotient(operand)
                return -top, bottom
            case s.Arith("^", base, _):
                top, bottom = self.quotient(base)
                try:
                    if len(top) ** min(power := exponent(term), 4) > _MAX_TERMS**2:
                        raise NotPolynomialError
                except UnsupportedError:
                    raise NotPolynomialError from None
                return top**power, bottom**power
            case s.Arith(op, left, right):
                (a, b), (c, d) = self.quotient(left), self.quotient(right)
                if op in "+-":
                    return (a * d + c * b if op == "+" else a * d - c * b), b * d
                return (a * c, b * d) if op == "*" else (a * d, b * c)
        raise NotPolynomialError

    def poly(self, term: s.Term) -> MultiPoly:
        """Returns a term as a polynomial, or raises NotPolynomialError."""
        top, bottom = self.quotient(term)
        if not bottom.is_constant():
            raise NotPolynomialError
        return top / bottom

    def term(self, top: MultiPoly, bottom: MultiPoly | None = None) -> s.Term:
        """Returns a quotient as a term. A denominator of one monomial divides each summand."""
        if bottom is not None and len(bottom) > 1:
            return s.Arith("/", self.term(top), self.term(bottom))
        ((below, scale),) = (self.one if bottom is None else bottom).terms()
        total: s.Term | None = None
        for powers, c in sorted(top.terms(), key=lambda each: each[1] / scale < 0):
            c, net = c / scale, [int(a - b) for a, b in zip(powers, below, strict=True)]
            over, under = self._product(abs(c.p), net), self._product(c.q, [-n for n in net])
            term = over if under == s.ONE else s.Arith("/", over, under)
            if total is None:
                total = term if c > 0 else s.Neg(term)
            else:
                total = s.Arith("+" if c > 0 else "-", total, term)
        return total or s.ZERO

    def _product(self, factor: Any, powers: list[int]) -> s.Term:
        factors = (
            s.Var(name) if power == 1 else s.Arith("^", s.Var(name), s.number(power))
            for name, power in zip(self.names, powers, strict=False)
            if power > 0
        )
        return reduce(times, factors, s.number(int(factor)))

    def used(self, p: MultiPoly) -> set[str]:
        """Returns the names of the variables that occur in the polynomial."""
        return {name for name, degree in zip(self.names, p.degrees(), strict=False) if degree > 0}

    def substituted(self, p: MultiPoly, values: Mapping[str, MultiPoly]) -> MultiPoly:
        """Returns the polynomial with these polynomials in place of their variables."""
        return p.compose(*(values.get(n, x) for n, x in self.symbols.items())) if values else p

    def derivative(self, p: MultiPoly, rates: Mapping[str, MultiPoly]) -> MultiPoly:
        """Returns the Lie derivative of the polynomial, where the variables have these rates."""
        parts = (p.derivative(self.names.index(name)) * rate for name, rate in rates.items())
        return sum(parts, self.one * 0)

    def monomials(self, names: Iterable[str], degree: int) -> list[MultiPoly]:
        """Returns the monomials in these variables up to the degree, starting with 1."""
        symbols = [self.symbols[name] for name in sorted(names)]
        groups = (combinations_with_replacement(symbols, n) for n in range(degree + 1))
        return [prod(each, start=self.one) for group in groups for each in group]


@lru_cache(maxsize=4096)
def tidied(term: s.Term) -> s.Term:
    """Returns the term multiplied out, assuming that no divisor is 0."""
    ring = Ring(variables(term))
    try:
        return ring.term(*ring.quotient(term))
    except NotPolynomialError:
        return term


def factors(p: MultiPoly) -> list[MultiPoly]:
    """Returns the distinct irreducible factors of a polynomial."""
    return [factor for factor, _ in p.factor()[1]]


def vanishing(basis: Sequence[MultiPoly], images: Sequence[MultiPoly]) -> list[MultiPoly]:
    """Returns a basis of the null space of the linear map that takes `basis` to `images`."""
    found: list[MultiPoly] = [sum(map(mul, weights, basis)) for weights in _relations(images)]
    return [each / each.leading_coefficient() for each in found]


def _relations(polys: Sequence[MultiPoly]) -> list[list[int]]:
    """Returns a basis of the integer weights with which the polynomials sum to zero."""
    import flint

    rows: dict[Any, list[Any]] = {}
    for column, p in enumerate(polys):
        for monomial, c in p.terms():
            rows.setdefault(monomial, [flint.fmpq(0)] * len(polys))[column] = c
    whole = []
    for row in rows.values():
        scale = lcm(*(int(c.q) for c in row))
        whole.append([int(c * scale) for c in row])
    matrix: Any = flint.fmpz_mat(whole or [[0] * len(polys)])
    basis, count = matrix.nullspace()
    return [[int(basis[row, column]) for row in range(len(polys))] for column in range(count)]


def determinant(rows: list[list[MultiPoly]]) -> MultiPoly:
    """Returns the determinant up to its sign, or 0 if it grows too large.

    It uses Bareiss's exact division, since FLINT has no matrices of such polynomials.
    """
    rows, previous = [list(row) for row in rows], 1
    while len(rows) > 1:
        rows.sort(key=lambda row: bool(row[0] == 0))
        (pivot, *first), *rest = rows
        if pivot == 0 or len(pivot) > _MAX_TERMS:
            return pivot * 0
        rows = [
            [(pivot * b - row[0] * a) / previous for a, b in zip(first, row[1:], strict=True)]
            for row in rest
        ]
        previous = pivot
    return rows[0][0]
