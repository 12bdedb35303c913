"""Computes the values of terms that have no symbols."""

from fractions import Fraction

from kyx_driver.dl import syntax as s

_MAX_BITS = 4000  # a little over the 1,000 digits that a literal may have


def constant(term: s.Term) -> Fraction | None:
    """Returns a term's value, or None if it has a symbol, is too large or is not rational."""
    match term:
        case s.Num(value):
            return value
        case s.Neg(operand) if (inner := constant(operand)) is not None:
            return -inner
        case s.Arith(op, left, right) if (b := constant(right)) is not None:
            return None if (a := constant(left)) is None else computed(op, a, b)
    return None


def computed(op: s.Operator, a: Fraction, b: Fraction) -> Fraction | None:
    """Returns `a op b`, or None if that has no value, is a root or is too large."""
    if op == "^":
        bits = max(a.numerator.bit_length(), a.denominator.bit_length()) - 1
        if b.denominator != 1 or (a == 0 and b < 0) or abs(b) * max(bits, 1) > _MAX_BITS:
            return None
        return a**b.numerator
    if op == "/":
        return a / b if b else None
    return a * b if op == "*" else a + b if op == "+" else a - b
