"""Exact polynomials in one variable, their quotients, and their real roots."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

Poly = tuple[Fraction, ...]  # lowest degree first, with no trailing zero
_ONE = (Fraction(1),)
_ROOT_WIDTH = Fraction(1, 10**12)
_HALVINGS_PER_GUESS = 8


def poly(*coefficients: Fraction | int) -> Poly:
    """Returns the polynomial with these coefficients, lowest degree first."""
    result = [each if isinstance(each, Fraction) else Fraction(each) for each in coefficients]
    while result and not result[-1]:
        result.pop()
    return tuple(result)


def add(p: Poly, q: Poly) -> Poly:
    """Returns the sum of two polynomials."""
    common = [a + b for a, b in zip(p, q, strict=False)]
    return poly(*common, *p[len(common) :], *q[len(common) :])


def negated(p: Poly) -> Poly:
    """Returns the negative of a polynomial."""
    return tuple(-a for a in p)


def multiply(p: Poly, q: Poly) -> Poly:
    """Returns the product of two polynomials."""
    if len(p) == 1:
        return q if p == _ONE else poly(*(p[0] * b for b in q))
    if len(q) == 1:
        return multiply(q, p)
    result = [Fraction(0)] * (len(p) + len(q))
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            result[i + j] += a * b
    return poly(*result)


def divide(p: Poly, q: Poly) -> tuple[Poly, Poly]:
    """Returns the quotient and the remainder of `p` by `q`."""
    quotient, rest = [], list(p)
    for shift in reversed(range(len(p) - len(q) + 1)):
        quotient.append(factor := rest.pop() / q[-1])
        for degree, b in enumerate(q[:-1], shift):
            rest[degree] -= factor * b
    return poly(*reversed(quotient)), poly(*rest)


def derivative(p: Poly) -> Poly:
    """Returns the derivative of a polynomial."""
    return poly(*(degree * a for degree, a in enumerate(p) if degree))


def integral(p: Poly, start: Fraction) -> Poly:
    """Returns the antiderivative whose value at 0 is `start`."""
    return poly(start, *(a / (degree + 1) for degree, a in enumerate(p)))


def value_at(p: Poly, point: Fraction) -> Fraction:
    """Returns a polynomial's value at a rational point."""
    return Fraction(*_unreduced_value(p, point))


def sign_at(p: Poly, point: Fraction) -> int:
    """Returns the sign of a polynomial at a rational point."""
    return sign(_unreduced_value(p, point)[0])


def _unreduced_value(p: Poly, point: Fraction) -> tuple[int, int]:
    """Returns a numerator and a positive denominator. Cancelling at each step is the slow part."""
    x, over = point.as_integer_ratio()
    top, bottom = 0, 1
    for a in reversed(p):
        top = top * x * a.denominator + a.numerator * bottom * over
        bottom *= over * a.denominator
    return top, bottom


def sign(value: Fraction | int) -> int:
    """Returns -1, 0 or 1."""
    return (value.numerator > 0) - (value.numerator < 0)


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
            if sign_at(simple, self.low) * sign_at(simple, self.high) < 0:
                return 0
        return sign_at(p, self.low)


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
        chain.append(negated(divide(chain[-2], chain[-1])[1]))
    linear_roots = [-p[0] / p[1] for p in polys if len(p) == 2]

    def changes(point: Fraction) -> int:
        signs = [each for p in chain if (each := sign_at(p, point))]
        return sum(a != b for a, b in pairwise(signs))

    def isolate(low: Fraction, high: Fraction) -> list[Point]:
        within = changes(low) - changes(high)
        if within <= 1:
            return [_narrowed(product, low, high, linear_roots)] if within else []
        return isolate(low, (low + high) / 2) + isolate((low + high) / 2, high)

    return isolate(start, end)


def _narrowed(p: Poly, low: Fraction, high: Fraction, guesses: list[Fraction]) -> Point:
    """Returns the one root in (low, high] of a square-free polynomial, exact if it is guessed."""
    for guess in (high, *guesses):
        if low < guess <= high and not sign_at(p, guess):
            return Point(guess, guess)
    above, halvings = sign_at(p, high), 0
    while True:
        middle = (low + high) / 2
        is_narrow = high - low < _ROOT_WIDTH and sign_at(p, low) != 0
        if is_narrow or halvings % _HALVINGS_PER_GUESS == 0:
            guess = middle.limit_denominator(10**4)
            if low < guess < high and not sign_at(p, guess):
                return Point(guess, guess)
        if is_narrow:
            return Point(low, high)
        if not (side := sign_at(p, middle)):
            return Point(middle, middle)
        low, high = (low, middle) if side == above else (middle, high)
        halvings += 1


@dataclass(frozen=True)
class Curve:
    """A quantity that changes along one variable, usually time: a quotient of polynomials."""

    top: Poly
    bottom: Poly = _ONE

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
        return Curve(negated(self.top), self.bottom)

    def inverse(self) -> Curve:
        return Curve(self.bottom, self.top)

    __radd__ = __add__
    __rmul__ = __mul__
