"""Polynomial algebra for making guesses. A bad guess only fails to prove."""

from collections import defaultdict
from fractions import Fraction
from functools import reduce

from kyx_driver.builtin.kernel.solutions import times
from kyx_driver.dl import syntax as s
from kyx_driver.dl.evaluation import exponent

Monomial = tuple[tuple[str, int], ...]  # sorted by name; a power may be negative
Polynomial = dict[Monomial, Fraction]
_MAX_TERMS = 300
_MINUS_ONE: Polynomial = {(): Fraction(-1)}


class _NoGuessError(Exception):
    pass


def tidied(term: s.Term) -> s.Term:
    """The term multiplied out, taking its divisors to be other than zero."""
    try:
        return _as_term(_expanded(term))
    except _NoGuessError:
        return term


def guess_cofactor(rate: s.Term, margin: s.Term) -> s.Term | None:
    """A polynomial g for which the rate is close to g*margin."""
    try:
        rest, divisor = _expanded(rate), _expanded(margin)
        quotient: Polynomial = {}
        for _ in range(_MAX_TERMS):
            if not (rest and divisor):
                break
            lead, top = max(divisor, key=_order), max(rest, key=_order)
            step = _product({top: rest[top]}, _inverse({lead: divisor[lead]}))
            if all(power > 0 for monomial in step for _, power in monomial):
                quotient = _sum(quotient, step)
                rest = _sum(rest, _product(_product(step, divisor), _MINUS_ONE))
            else:
                del rest[top]
    except _NoGuessError:
        return None
    return _as_term(quotient) if quotient else None


def _order(monomial: Monomial) -> tuple[int, Monomial]:
    return sum(power for _, power in monomial), monomial[::-1]


def _expanded(term: s.Term) -> Polynomial:
    match term:
        case s.Num(number):
            return {(): number} if number else {}
        case s.Var(name):
            return {((name, 1),): Fraction(1)}
        case s.Neg(operand):
            return _product(_expanded(operand), _MINUS_ONE)
        case s.Arith("+" | "-" as op, left, right):
            return _sum(_expanded(left), _expanded(right if op == "+" else s.Neg(right)))
        case s.Arith("*", left, right):
            return _product(_expanded(left), _expanded(right))
        case s.Arith("/", left, right):
            return _product(_expanded(left), _inverse(_expanded(right)))
        case s.Arith("^", base, _):
            return reduce(_product, [_expanded(base)] * exponent(term))
    raise _NoGuessError


def _as_term(p: Polynomial) -> s.Term:
    def powers(factor: int, monomial: Monomial, sign: int) -> s.Term:
        factors = [
            s.Var(name) if power == sign else s.Arith("^", s.Var(name), s.number(power * sign))
            for name, power in monomial
            if power * sign > 0
        ]
        return reduce(times, factors, s.number(factor))

    total: s.Term | None = None
    for monomial, c in p.items():
        top, bottom = powers(abs(c.numerator), monomial, 1), powers(c.denominator, monomial, -1)
        term = top if bottom == s.ONE else s.Arith("/", top, bottom)
        if total is None:
            total = term if c > 0 else s.Neg(term)
        else:
            total = s.Arith("+" if c > 0 else "-", total, term)
    return total or s.ZERO


def _inverse(p: Polynomial) -> Polynomial:
    if len(p) != 1:
        raise _NoGuessError
    return {tuple((name, -power) for name, power in m): 1 / c for m, c in p.items()}


def _sum(p: Polynomial, q: Polynomial) -> Polynomial:
    return {m: c for m in p | q if (c := p.get(m, Fraction(0)) + q.get(m, 0))}


def _product(p: Polynomial, q: Polynomial) -> Polynomial:
    result: Polynomial = defaultdict(Fraction)
    for left, a in p.items():
        for right, b in q.items():
            powers = dict(left) | {name: power + dict(left).get(name, 0) for name, power in right}
            result[tuple(sorted(item for item in powers.items() if item[1]))] += a * b
    if len(result) > _MAX_TERMS:
        raise _NoGuessError
    return _sum(result, {})
