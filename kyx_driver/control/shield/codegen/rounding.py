"""Bounds on what rounding to doubles does to a term, known before it is computed.

Let m be the term with each value replaced by its size and each minus by a plus. If nothing
overflows or underflows, the computed term is off by at most about n*u*m, where u is 2^-53 and n
counts roundings (Higham, Accuracy and Stability of Numerical Algorithms, section 3.1). We allow
twice that, which covers the terms of second order and the rounding of m itself.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import log2

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.tree import walk

CANCELLATION = 2**10  # a divisor must be larger than its m over this
_MAX_ROUNDINGS = 2**24
_SAFE_EXPONENT = 900  # of 1022, so that an underflow after cancellation stays below u*m
_INPUT_EXPONENTS = (120, 60, 30, 15)


def as_double(number: Fraction) -> float | None:
    """None if no double is near it in relative terms."""
    return float(number) if not number or abs(_log(number)) < _SAFE_EXPONENT else None


def _log(number: Fraction) -> float:
    return log2(abs(number.numerator)) - log2(number.denominator)


def is_exact(term: s.Term) -> bool:
    """Doubles give its exact value."""
    if (number := constant(term)) is not None:
        return as_double(number) == number
    match term:
        case s.Neg(operand):
            return is_exact(operand)
        case s.Math(_, args):
            return all(map(is_exact, args))
    return isinstance(term, s.Var)


def cancels(term: s.Term) -> bool:
    """Its value may be smaller than its m."""
    match term:
        case _ if constant(term) is not None:
            return False
        case s.Neg(operand) | s.Arith("^" | "/", operand, _) | s.Math("abs", (operand,)):
            return cancels(operand)
        case s.Arith("*", left, right):
            return cancels(left) or cancels(right)
    return not isinstance(term, s.Var)


@dataclass(frozen=True)
class _Estimate:
    roundings: int
    low: float  # bounds on the binary exponent of m, unless m is 0
    high: float


class _OutOfRangeError(Exception):
    pass


def gap(atom: s.Compare) -> s.Term:
    """Returns the term whose sign decides a comparison."""
    return atom.left if atom.right == s.ZERO else s.Arith("-", atom.left, atom.right)


def tolerance(term: s.Term) -> float:
    """Times m, it bounds the error, for inputs within `input_exponent`."""
    return (_estimate(term, 0).roundings + 1) * 2.0**-52


def input_exponent(formula: s.Formula) -> int | None:
    """A k for which the bounds hold if each input is 0, or between 2^-k and 2^k in size."""
    for limit in _INPUT_EXPONENTS:
        try:
            for atom in (each for each in walk(formula) if isinstance(each, s.Compare)):
                _estimate(gap(atom), limit)
        except _OutOfRangeError:
            continue
        return limit
    return None


def _estimate(term: s.Term, limit: int) -> _Estimate:
    found = _unchecked(term, limit)
    if found.roundings > _MAX_ROUNDINGS or max(-found.low, found.high) > _SAFE_EXPONENT:
        raise _OutOfRangeError
    return found


def _unchecked(term: s.Term, limit: int) -> _Estimate:
    if (number := constant(term)) is not None:
        size = _log(number) if number else 0
        return _Estimate(int(not is_exact(term)), size, size)
    match term:
        case s.Neg(operand) | s.Math(_, (operand,)):
            return _estimate(operand, limit)
        case s.Arith("^", base, _):
            a, n = _estimate(base, limit), exponent(term)
            return _Estimate(n * (a.roundings + 1), n * a.low, n * a.high)
        case s.Arith("*", left, right):
            a, b = _estimate(left, limit), _estimate(right, limit)
            return _Estimate(a.roundings + b.roundings + 1, a.low + b.low, a.high + b.high)
        case s.Arith("/", left, right):
            a, b = _estimate(left, limit), _estimate(right, limit)
            factor = CANCELLATION if cancels(right) else 1
            roundings = a.roundings + factor * b.roundings + 1
            return _Estimate(roundings, a.low - b.high, a.high - b.low + log2(factor))
        case s.Arith(_, left, right) | s.Math(_, (left, right)):
            a, b = _estimate(left, limit), _estimate(right, limit)
            return _Estimate(
                max(a.roundings, b.roundings) + 1, min(a.low, b.low), max(a.high, b.high) + 1
            )
    return _Estimate(0, -limit, limit)
