"""A shield's formulas in Python: once over fractions, and once over doubles with error bounds."""

import keyword
from fractions import Fraction
from typing import Any

from kyx_driver.control.shield.codegen.infix import (
    ATOM,
    STRENGTH,
    Estimate,
    Infix,
    Text,
    compared,
    joined,
    negative,
    within,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import PIECEWISE

_RESERVED = {
    *keyword.kwlist, "ACCEPTED", "ArithmeticError", "Decision", "Fraction", "NamedTuple",
    "OVERRIDDEN", "ZeroDivisionError", "abs", "decide", "dict", "float", "isfinite", "map", "max",
    "min", "str",
}  # fmt: skip
_WORDS: dict[str | bool, str] = {"&": "and", "|": "or", "!": "not ", True: "True", False: "False"}


def name(symbol: str) -> str:
    """Returns a model's name as Python may spell it.

    The code's own names have letters after an underscore, which no name in a model has.
    """
    return f"{symbol}_value" if symbol in _RESERVED else symbol


class _Exact(Infix):
    WORDS = _WORDS

    def comparison(self, atom: s.Compare) -> Text:
        return compared(atom.op, self.term(atom.left, True)[0], self.term(atom.right, True)[0])

    def term(self, node: Any, may_be_int: bool = False) -> Text:
        """Two ints would divide into a float, so one may stand only beside a fraction."""
        match node:
            case s.Num(value):
                is_bare = may_be_int and value.denominator == 1
                return show(node) if is_bare else f'Fraction("{show(node)}")', ATOM
            case s.Var(symbol):
                return name(symbol), ATOM
            case s.Neg(operand):
                return negative(self.term(operand, may_be_int))
            case s.Arith("^", base, _):
                return f"{within(ATOM, self.term(base))}**{exponent(node)}", STRENGTH["^"]
            case s.Arith(op, left, right):
                return joined(op, self.term(left, constant(right) is None), self.term(right, True))
        return f"{node.name}({', '.join(map(self, node.args))})", ATOM


class _Estimate(Estimate):
    """It gives up by raising an ArithmeticError, as a division by zero does."""

    WORDS = _WORDS
    FUNCTIONS = {each: each for each in PIECEWISE}

    def name(self, symbol: str) -> str:
        return name(symbol)

    def number(self, value: Fraction) -> str:
        return repr(float(value))

    def signed(self, value: str, error: str) -> str:
        return f"_signed({value}, {error})"

    def divisor(self, value: str, least: str | None) -> str | None:
        return least and self.signed(value, least)


HELPERS = {"name": name, "exact": _Exact(), "estimated": _Estimate()}  # for the template
