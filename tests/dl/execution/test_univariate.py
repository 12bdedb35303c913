from fractions import Fraction
from functools import reduce
from random import Random

import pytest

from kyx_driver.dl.execution import univariate as u


def number(random):
    return Fraction(random.randint(-9, 9), random.choice([1, 1, 2, 3, 64, 9973]))


def polynomial(random):
    return u.poly(*(number(random) for _ in range(random.randint(0, 4))))


def test_arithmetic_on_polynomials_is_that_on_their_values():
    random = Random(0)
    for _ in range(300):
        p, q, x = polynomial(random), polynomial(random), number(random)
        a, b = (sum(c * x**n for n, c in enumerate(each)) for each in (p, q))
        assert (u.value_at(p, x), u.sign_at(p, x)) == (a, (a > 0) - (a < 0))
        for result, value in (u.add(p, q), a + b), (u.multiply(p, q), a * b), (u.negated(p), -a):
            assert u.value_at(result, x) == value and result == u.poly(*result)
        if q:
            quotient, rest = u.divide(p, q)
            assert u.add(u.multiply(quotient, q), rest) == p and len(rest) < len(q)


@pytest.mark.parametrize("seed", range(20))
def test_rational_roots_are_exact_and_others_are_enclosed(seed):
    random = Random(seed)
    rational = [number(random) for _ in range(4)]
    product = reduce(u.multiply, (u.poly(-each, 1) for each in rational), u.poly(-2, 0, 1))
    found = u.roots({product}, Fraction(0), Fraction(9))
    assert [e.low for e in found if e.low == e.high] == sorted({e for e in rational if e > 0})
    (root,) = (each for each in found if each.low != each.high)
    assert root.low**2 < 2 < root.high**2 and root.high - root.low < 1e-12
