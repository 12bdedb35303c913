"""Turns a term into polynomials with whole coefficients, whose signs give its sign."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.powers import exponent

Monomial = tuple[str, ...]  # its factors, sorted
Polynomial = tuple[tuple[Monomial, Fraction], ...]  # sorted, with no zero coefficient
_ONE: Polynomial = (((), Fraction(1)),)
_MAX_MONOMIALS = 5000


@dataclass(frozen=True)
class Quotient:
    """A numerator over powers of polynomials, of which one is 0 just if a divisor is."""

    numerator: Polynomial
    divisors: Counter[Polynomial]


def quotient(term: s.Term) -> Quotient:
    """Returns a term without `abs`, `min` and `max` as one fraction."""
    if (number := constant(term)) is not None:
        return Quotient(_collected([((), number)]), Counter())
    match term:
        case s.Var(name):
            return Quotient((((name,), Fraction(1)),), Counter())
        case s.Neg(operand):
            return quotient(s.Arith("*", s.number(-1), operand))
        case s.Arith("-", left, right):
            return quotient(s.Arith("+", left, s.Neg(right)))
        case s.Arith("+", left, right):
            a, b = quotient(left), quotient(right)
            common = a.divisors | b.divisors
            sides = (_product(e.numerator, *(common - e.divisors).elements()) for e in (a, b))
            return Quotient(_collected([entry for side in sides for entry in side]), common)
        case s.Arith("*", left, right):
            a, b = quotient(left), quotient(right)
            return Quotient(_product(a.numerator, b.numerator), a.divisors + b.divisors)
        case s.Arith("/", left, right) if divisor := constant(right):
            return quotient(s.Arith("*", left, s.number(1 / divisor)))
        case s.Arith("/", left, right):
            # The divisor's own divisors stay below the line, since none of them may be 0 either.
            a, b = quotient(left), quotient(right)
            kept = Counter(b.divisors.keys())
            above = _product(a.numerator, *(b.divisors + kept).elements())
            return Quotient(above, a.divisors + kept + Counter([b.numerator]))
        case s.Arith("^", base, _):
            a, count = quotient(base), exponent(term)
            divisors = Counter({each: times * count for each, times in a.divisors.items()})
            return Quotient(_product(*(a.numerator for _ in range(count))), divisors)
    raise TypeError(term)


def whole_coefficients(polynomial: Polynomial) -> dict[Monomial, int]:
    """Returns a positive multiple of the polynomial that has no fractions."""
    scale = lcm(*(coefficient.denominator for _, coefficient in polynomial))
    return {monomial: int(coefficient * scale) for monomial, coefficient in polynomial}


def _product(*factors: Polynomial) -> Polynomial:
    result = _ONE
    for factor in factors:
        result = _collected([(tuple(sorted(m + n)), a * b) for m, a in result for n, b in factor])
    return result


def _collected(entries: list[tuple[Monomial, Fraction]]) -> Polynomial:
    sums: dict[Monomial, Fraction] = {}
    for monomial, coefficient in entries:
        sums[monomial] = sums.get(monomial, Fraction(0)) + coefficient
    if len(sums) > _MAX_MONOMIALS:
        raise UnsupportedError(f"a condition with over {_MAX_MONOMIALS:,} terms, multiplied out")
    return tuple(sorted(entry for entry in sums.items() if entry[1]))
