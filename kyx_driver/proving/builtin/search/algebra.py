"""Polynomial algebra for making guesses, by FLINT. A bad guess only fails to prove."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement
from math import lcm, prod
from operator import mul
from typing import Any

import flint

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.solutions import times

Poly = Any  # flint.fmpq_mpoly
_MAX_TERMS = 2000


class NotPolynomialError(Exception):
    pass


class Ring:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = sorted(set(names))
        generators = tuple(f"v{n}" for n in range(len(self.names) or 1))
        self._context: Any = flint.fmpq_mpoly_ctx.get(generators, "deglex")
        self.symbols: dict[str, Poly] = dict(zip(self.names, self._context.gens(), strict=False))
        self.one = self.constant(Fraction(1))

    def constant(self, value: Fraction) -> Poly:
        return self._context.constant(flint.fmpq(value.numerator, value.denominator))

    def quotient(self, term: s.Term) -> tuple[Poly, Poly]:
        """Numerator and denominator, taking its divisors to be other than zero."""
        top, bottom = self._quotient(term)
        if bottom == 0 or len(top) > _MAX_TERMS:
            raise NotPolynomialError
        common = top.gcd(bottom) * bottom.leading_coefficient() if top != 0 else bottom
        return top / common, bottom / common

    def _quotient(self, term: s.Term) -> tuple[Poly, Poly]:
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

    def poly(self, term: s.Term) -> Poly:
        top, bottom = self.quotient(term)
        if not bottom.is_constant():
            raise NotPolynomialError
        return top / bottom

    def term(self, top: Poly, bottom: Poly | None = None) -> s.Term:
        """Summand by summand, if the denominator is one product."""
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

    def used(self, p: Poly) -> set[str]:
        return {name for name, degree in zip(self.names, p.degrees(), strict=False) if degree > 0}

    def substituted(self, p: Poly, values: Mapping[str, Poly]) -> Poly:
        return p.compose(*(values.get(n, x) for n, x in self.symbols.items())) if values else p

    def derivative(self, p: Poly, rates: Mapping[str, Poly]) -> Poly:
        parts = (p.derivative(self.names.index(name)) * rate for name, rate in rates.items())
        return sum(parts, self.one * 0)

    def monomials(self, names: Iterable[str], degree: int) -> list[Poly]:
        """Up to that degree, starting with 1."""
        symbols = [self.symbols[name] for name in sorted(names)]
        groups = (combinations_with_replacement(symbols, n) for n in range(degree + 1))
        return [prod(each, start=self.one) for group in groups for each in group]


def tidied(term: s.Term) -> s.Term:
    """The term multiplied out, taking its divisors to be other than zero."""
    ring = Ring(variables(term))
    try:
        return ring.term(*ring.quotient(term))
    except NotPolynomialError:
        return term


def factors(p: Poly) -> list[Poly]:
    return [factor for factor, _ in p.factor()[1]]


def vanishing(basis: Sequence[Poly], images: Sequence[Poly]) -> list[Poly]:
    """The combinations of the basis that a linear map with these images takes to zero."""
    found: list[Poly] = [sum(map(mul, weights, basis)) for weights in _relations(images)]
    return [each / each.leading_coefficient() for each in found]


def _relations(polys: Sequence[Poly]) -> list[list[int]]:
    rows: dict[Any, list[Any]] = {}
    for column, p in enumerate(polys):
        for monomial, c in p.terms():
            rows.setdefault(monomial, [flint.fmpq(0)] * len(polys))[column] = c
    whole = [
        [int(c * scale) for c in row]
        for row in rows.values()
        for scale in [lcm(*(int(c.q) for c in row))]
    ]
    matrix: Any = flint.fmpz_mat(whole or [[0] * len(polys)])
    basis, count = matrix.nullspace()
    return [[int(basis[row, column]) for row in range(len(polys))] for column in range(count)]


def determinant(rows: list[list[Poly]]) -> Poly:
    """Up to its sign, by Bareiss's exact division. FLINT has no matrices of these."""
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
