"""Exact polynomials in one variable, their quotients, and their real roots."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, zip_longest

Poly = tuple[Fraction, ...]  # lowest degree first, with no trailing zero
_ROOT_WIDTH = Fraction(1, 10**12)


def poly(*coefficients: Fraction | int) -> Poly:
    """Returns the polynomial with these coefficients, lowest degree first."""
    result = [Fraction(each) for each in coefficients]
    while result and not result[-1]:
        result.pop()
    return tuple(result)


def add(p: Poly, q: Poly) -> Poly:
    """Returns the sum of two polynomials."""
    return poly(*(a + b for a, b in zip_longest(p, q, fillvalue=Fraction(0))))


def multiply(p: Poly, q: Poly) -> Poly:
    """Returns the product of two polynomials."""
    result = [Fraction(0)] * (len(p) + len(q))
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            result[i + j] += a * b
    return poly(*result)


def divide(p: Poly, q: Poly) -> tuple[Poly, Poly]:
    """Returns the quotient and the remainder of `p` by `q`."""
    quotient: Poly = ()
    while len(p) >= len(q):
        step = poly(*[0] * (len(p) - len(q)), p[-1] / q[-1])
        quotient, p = add(quotient, step), add(p, multiply(multiply(step, poly(-1)), q))
    return quotient, p


def derivative(p: Poly) -> Poly:
    """Returns the derivative of a polynomial."""
    return poly(*(degree * a for degree, a in enumerate(p) if degree))


def integral(p: Poly, start: Fraction) -> Poly:
    """Returns the antiderivative whose value at 0 is `start`."""
    return poly(start, *(a / (degree + 1) for degree, a in enumerate(p)))


def value_at(p: Poly, point: Fraction) -> Fraction:
    """Returns a polynomial's value at a rational point."""
    result = Fraction(0)
    for a in reversed(p):
        result = result * point + a
    return result


def sign(value: Fraction) -> int:
    """Returns -1, 0 or 1."""
    return (value > 0) - (value < 0)


def _square_free(p: Poly) -> Poly:
    common, rest = p, derivative(p)
    while rest:
        common, rest = rest, divide(common, rest)[1]
    return divide(p, common)[0]


@dataclass(frozen=True)
class Point:
    """A real number: `low` itself if it equals `high`, else the one root between the two."""

    low: Fraction
    high: Fraction

    def sign_of(self, p: Poly) -> int:
        """Returns the sign here of one of the polynomials that the point was isolated for."""
        if self.low != self.high and len(p) > 1:
            simple = _square_free(p)
            if value_at(simple, self.low) * value_at(simple, self.high) < 0:
                return 0
        return sign(value_at(p, self.low))


def _plainly_rootless(p: Poly, start: Fraction, end: Fraction) -> bool:
    """Says whether the constant term outweighs all others, which spares most Sturm chains."""
    return abs(p[0]) > value_at(poly(0, *map(abs, p[1:])), max(abs(start), abs(end)))


def roots(polys: set[Poly], start: Fraction, end: Fraction) -> list[Point]:
    """Returns the roots of all the polynomials in (start, end], in order, by Sturm's theorem."""
    if not (polys := {p for p in polys if not _plainly_rootless(p, start, end)}):
        return []
    product = poly(1)
    for p in polys:
        product = multiply(product, p)
    product = _square_free(product)
    chain = [product, derivative(product)]
    while chain[-1]:
        chain.append(multiply(divide(chain[-2], chain[-1])[1], poly(-1)))
    linear_roots = [-p[0] / p[1] for p in polys if len(p) == 2]

    def changes(point: Fraction) -> int:
        signs = [each for p in chain if (each := sign(value_at(p, point)))]
        return sum(a != b for a, b in pairwise(signs))

    def narrowed(low: Fraction, high: Fraction) -> Point:
        while True:
            middle = (low + high) / 2
            for guess in (high, *linear_roots, middle.limit_denominator(10**4)):
                if low < guess <= high and not value_at(product, guess):
                    return Point(guess, guess)
            if high - low < _ROOT_WIDTH and value_at(product, low):
                return Point(low, high)
            if value_at(product, middle) * value_at(product, high) < 0:
                low = middle
            else:
                high = middle

    def isolate(low: Fraction, high: Fraction) -> list[Point]:
        count = changes(low) - changes(high)
        if count <= 1:
            return [narrowed(low, high)] if count else []
        return isolate(low, (low + high) / 2) + isolate((low + high) / 2, high)

    return isolate(start, end)


@dataclass(frozen=True)
class Curve:
    """A quantity that changes along one variable, usually time: a quotient of polynomials."""

    top: Poly
    bottom: Poly = (Fraction(1),)

    @staticmethod
    def of(value: Curve | Fraction) -> Curve:
        return value if isinstance(value, Curve) else Curve(poly(value))

    def __add__(self, other: Curve | Fraction) -> Curve:
        other = Curve.of(other)
        if self.bottom == other.bottom:
            return Curve(add(self.top, other.top), self.bottom)
        top = add(multiply(self.top, other.bottom), multiply(other.top, self.bottom))
        return Curve(top, multiply(self.bottom, other.bottom))

    def __mul__(self, other: Curve | Fraction) -> Curve:
        other = Curve.of(other)
        return Curve(multiply(self.top, other.top), multiply(self.bottom, other.bottom))

    def __neg__(self) -> Curve:
        return self * Fraction(-1)

    def inverse(self) -> Curve:
        return Curve(self.bottom, self.top)

    __radd__ = __add__
    __rmul__ = __mul__
