"""Reduces the exact sign of a term to the signs of sums of products of doubles."""

from dataclasses import dataclass
from typing import Any

from kyx_driver.control.shield.codegen.polynomials import Polynomial, quotient, whole_coefficients
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import rebuild, walk

_MANTISSA_BITS = 53
_MAX_BITS = 1000
_MAX_PIECES = 6  # each triples the code


@dataclass(frozen=True)
class Sum:
    """A sum of products, each of which is a double times some inputs."""

    function: str
    products: list[tuple[float, tuple[str, ...]]]

    @property
    def symbols(self) -> list[str]:
        """The inputs that it reads."""
        return sorted({symbol for _, factors in self.products for symbol in factors})

    @property
    def width(self) -> int:
        """The number of factors in its longest product."""
        return 1 + max(len(factors) for _, factors in self.products)


@dataclass(frozen=True)
class SignCase:
    """A sign that depends on whether another one is positive."""

    on: "Sign"
    otherwise: "Sign"
    if_positive: "Sign"


@dataclass(frozen=True)
class Ratio:
    """The sign of a sum over powers of sums."""

    above: Sum
    below: list[tuple[Sum, int]]


Sign = SignCase | Ratio


class Sums:
    """The sums that one header needs, each once."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._found: dict[Polynomial, Sum] = {}

    @property
    def all(self) -> list[Sum]:
        """Those that the signs have needed so far."""
        return list(self._found.values())

    def sign(self, term: s.Term) -> Sign:
        """Returns how to compute the sign of a term."""
        pieces = list(dict.fromkeys(node for node in walk(term) if isinstance(node, s.Math)))
        if len(pieces) > _MAX_PIECES:
            raise UnsupportedError(f"a term with over {_MAX_PIECES} of `abs`, `min` and `max`")
        if not pieces:
            found = quotient(term)
            below = [(self._sum(each), times) for each, times in found.divisors.items()]
            return Ratio(self._sum(found.numerator), below)
        piece = pieces[0]
        first, last = piece.args[0], piece.args[-1]
        on = first if piece.name == "abs" else s.Arith("-", first, last)
        values = {"abs": [s.Neg(first), first], "min": [first, last], "max": [last, first]}[
            piece.name
        ]
        return SignCase(self.sign(on), *(self.sign(_with(term, piece, each)) for each in values))

    def _sum(self, polynomial: Polynomial) -> Sum:
        if polynomial not in self._found:
            products = [
                (part, monomial)
                for monomial, coefficient in whole_coefficients(polynomial).items()
                for part in _doubles(coefficient)
            ]
            function = f"{self._prefix}_sum_{len(self._found)}"
            self._found[polynomial] = Sum(function, products or [(0.0, ())])
        return self._found[polynomial]


def _with(node: Any, piece: s.Term, value: s.Term) -> Any:
    return value if node == piece else rebuild(node, lambda child: _with(child, piece, value))


def _doubles(number: int) -> list[float]:
    """Returns doubles whose exact sum is the number."""
    if number.bit_length() > _MAX_BITS:
        raise UnsupportedError("a number that is beyond doubles")
    parts = []
    while number:
        spare = max(0, number.bit_length() - _MANTISSA_BITS)
        part = number >> spare << spare
        parts.append(float(part))
        number -= part
    return parts
