"""What `base^exponent` means. Both back ends and exact evaluation take it from here.

`x^0` is 1, as KeYmaera X's rule for derivatives demands, and `x^(-n)` is `1/x^n`. A fractional
power of a positive number is its positive root, and a positive power of 0 is 0. Any other power
has no real value: like a quotient by 0, it is a number that nobody knows.
"""

from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import N, walk

MAX_EXPONENT = 100
_LIKELY_EXPONENTS = range(-3, 4)


def is_product(power: s.Arith) -> bool:
    """Says whether the power only abbreviates a product: its exponent is 1, 2, 3 or the like."""
    found = constant(power.right)
    return found is not None and found.denominator == 1 and 1 <= found.numerator <= MAX_EXPONENT


def has_only_products(node: s.Node) -> bool:
    """Says whether every power in the tree abbreviates a product."""
    return all(is_product(n) for n in walk(node) if isinstance(n, s.Arith) and n.op == "^")


def exponent(power: s.Arith) -> int:
    """Returns the number of factors that the power abbreviates, and refuses any other power."""
    if not is_product(power):
        allowed = f"a whole number from -{MAX_EXPONENT} to {MAX_EXPONENT}"
        raise UnsupportedError(f"the power `{show(power)}`, whose exponent is not {allowed}")
    return int(constant(power.right) or 0)


def reduced(node: N) -> N | s.Term:
    """Returns a power with a whole exponent as a number, a product or a quotient, if it is none.

    Any other node stays as it is.
    """
    if not isinstance(node, s.Arith) or node.op != "^" or is_product(node):
        return node
    if (number := constant(node)) is not None:
        return s.number(number)
    found = constant(node.right)
    if found is None or found.denominator != 1 or abs(found) > MAX_EXPONENT:
        return node
    return _whole_power(node.left, int(found))


def laws(power: s.Arith, value: s.Term) -> s.Formula:
    """Returns true facts about `value`, a name for a power that `reduced` leaves as it is.

    They hold whatever the unknown powers are, and they have no power but products.
    """
    base, found = power.left, constant(power.right)
    is_positive = s.Compare(">", base, s.ZERO)
    facts: list[s.Formula] = [s.Logic("->", is_positive, s.Compare(">", value, s.ZERO))]
    vanishes = s.Logic("&", s.Compare("=", base, s.ZERO), s.Compare(">", power.right, s.ZERO))
    facts.append(s.Logic("->", vanishes, s.Compare("=", value, s.ZERO)))
    if found is None:
        for whole in _LIKELY_EXPONENTS:
            case = s.Compare("=", power.right, s.number(whole))
            facts.append(s.Logic("->", case, s.Compare("=", value, _whole_power(base, whole))))
    elif max(abs(found.numerator), found.denominator) <= MAX_EXPONENT:
        sides = _whole_power(value, found.denominator), _whole_power(base, found.numerator)
        facts.append(s.Logic("->", is_positive, s.Compare("=", *sides)))
    return s.conjunction(facts)


def raised(base: Fraction, power: Fraction) -> Fraction:
    """Returns the exact power.

    Raises ZeroDivisionError for an unknown number, and UnsupportedError for one that is irrational
    or too large.
    """

    def shown() -> str:
        return show(s.Arith("^", s.number(base), s.number(power)))

    if (base == 0 and power < 0) or (base < 0 and power.denominator != 1):
        raise ZeroDivisionError(shown())
    if max(abs(power.numerator), power.denominator) > MAX_EXPONENT:
        raise UnsupportedError(f"the power `{shown()}`, whose exponent is too large")
    if (degree := power.denominator) == 1:
        return base**power.numerator
    root = Fraction(whole_root(base.numerator, degree), whole_root(base.denominator, degree))
    if root**degree != base:
        raise UnsupportedError(f"the power `{shown()}`, which is irrational")
    return root**power.numerator


def _whole_power(base: s.Term, whole: int) -> s.Term:
    if whole < 0:
        return s.Arith("/", s.ONE, _whole_power(base, -whole))
    if whole == 0:
        return s.ONE
    return base if whole == 1 else s.Arith("^", base, s.number(whole))


def whole_root(number: int, degree: int) -> int:
    """Returns the root rounded down."""
    root = 0
    for bit in reversed(range(number.bit_length() // degree + 1)):
        if (root | 1 << bit) ** degree <= number:
            root |= 1 << bit
    return root
