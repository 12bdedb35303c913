"""Terms as sums of quotients, with their numbers written as a person would write them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from math import gcd, lcm

from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import walk

_FRACTIONS = (2, 3, 4, 6, 8)  # the denominators that are not written as decimals


@dataclass(frozen=True)
class Summand:
    """The term `scale * over / under`."""

    scale: Fraction
    over: tuple[s.Term, ...] = ()
    under: tuple[s.Term, ...] = ()

    @property
    def size(self) -> s.Term:
        """The term without its sign."""
        scale, over, under = abs(self.scale), list(self.over), list(self.under)
        if over and _is_decimal(1 / scale) and _digits(1 / scale) + 1 < _digits(scale):
            under = [s.Num(1 / scale), *under]
        elif _is_decimal(scale) and not under and (not over or scale.denominator not in _FRACTIONS):
            over = [s.Num(scale), *over] if scale != 1 or not over else over
        else:
            over = [s.number(scale.numerator), *over] if scale.numerator > 1 or not over else over
            under = [s.number(scale.denominator), *under] if scale.denominator > 1 else under
        return s.Arith("/", product(over), product(under)) if under else product(over)

    @property
    def is_name(self) -> bool:
        """Whether it is a variable or its negative."""
        is_single = abs(self.scale) == 1 and len(self.over) == 1 and not self.under
        return is_single and isinstance(self.over[0], s.Var)


def scaled(summands: list[Summand], scale: Fraction | int) -> list[Summand]:
    """Returns each summand times a number."""
    return [replace(each, scale=each.scale * scale) for each in summands]


def bracketed(summands: list[Summand]) -> Summand:
    """Returns a sum as one summand, with a scale outside the brackets and the first positive."""
    if len(summands) == 1:
        return summands[0]
    scales = [each.scale for each in summands]
    common = Fraction(gcd(*(e.numerator for e in scales)), lcm(*(e.denominator for e in scales)))
    common = common if scales[0] > 0 else -common
    if all(_is_decimal(each / scales[0]) for each in scales):
        common = min(common, scales[0], key=lambda c: sum(_digits(e / c) for e in scales))
    return Summand(common, (total(scaled(summands, 1 / common)),))


def product(terms: Sequence[s.Term]) -> s.Term:
    """Returns the product of one or more terms."""
    return reduce(lambda a, b: s.Arith("*", a, b), terms)


def total(summands: list[Summand]) -> s.Term:
    """Returns the sum, with what is added before what is taken away."""
    if not summands:
        return s.ZERO
    first, *others = sorted(
        summands, key=lambda each: (each.scale < 0, not (each.over or each.under))
    )
    found = first.size if first.scale > 0 else s.Neg(first.size)
    for each in others:
        found = s.Arith("+" if each.scale > 0 else "-", found, each.size)
    return found


def mentions(summands: list[Summand]) -> int:
    """Returns how often the numerators name a variable."""
    return sum(isinstance(e, s.Var) for each in summands for term in each.over for e in walk(term))


def reading_effort(node: s.Node) -> int:
    """Returns how many names a term or a formula has, and how many digits after the first."""
    names = sum(isinstance(each, s.Var) for each in walk(node))
    return names + sum(_length(each) - 1 for each in walk(node) if isinstance(each, s.Num))


def _length(number: s.Num) -> int:
    return sum(map(str.isdigit, show(number)))


def _is_decimal(number: Fraction) -> bool:
    return 10**6 % number.denominator == 0


def _digits(number: Fraction) -> int:
    """Returns the digits that a factor takes, as a decimal if it is one."""
    number = abs(number)
    if _is_decimal(number):
        return 0 if number == 1 else _length(s.Num(number))
    return len(f"{number.numerator}{number.denominator}")
