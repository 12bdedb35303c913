"""Formulas as expressions of Python or C, with no more brackets than they need."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

from kyx_driver.control.shield.codegen import rounding
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.powers import exponent

Text = tuple[str, int]  # with the strength of its outermost operator
STRENGTH = {"|": 1, "&": 2, "!": 3, "=": 4, "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8}
ATOM = 9


def within(strength: int, text: Text) -> str:
    """Returns the text, in brackets if it binds less tightly than `strength`."""
    return text[0] if text[1] >= strength else f"({text[0]})"


def joined(op: str, left: Text, right: Text) -> Text:
    """Returns a binary operation that groups to the left."""
    return f"{within(STRENGTH[op], left)} {op} {within(STRENGTH[op] + 1, right)}", STRENGTH[op]


def negative(operand: Text) -> Text:
    """Returns the operand with a minus sign."""
    return f"-{within(STRENGTH['^'], operand)}", STRENGTH["neg"]


def compared(op: str, left: str, right: str) -> Text:
    """Returns a comparison as Python and C both write it."""
    return f"{left} {'==' if op == '=' else op} {right}", STRENGTH["="]


class Infix(ABC):
    """A printer of terms and formulas for a language with infix operators."""

    WORDS: dict[str | bool, str]  # for the connectives and the truth values

    def __call__(self, node: s.Node) -> str:
        return (self.formula(node) if isinstance(node, s.Formula) else self.term(node))[0]

    def formula(self, node: s.Formula) -> Text:
        match node:
            case s.Truth(value):
                return self.WORDS[value], ATOM
            case s.Not(operand):
                return self.WORDS["!"] + within(ATOM, self.formula(operand)), STRENGTH["!"]
            case s.Logic("->", left, right):
                return self.formula(s.Logic("|", s.Not(left), right))
            case s.Logic("<->", left, right):
                return compared("=", *(within(ATOM, self.formula(each)) for each in (left, right)))
            case s.Logic(op, left, right):
                sides = (within(STRENGTH["!"], self.formula(each)) for each in (left, right))
                return f" {self.WORDS[op]} ".join(sides), STRENGTH[op]
            case s.Compare():
                return self.comparison(node)
        return self.term(node)

    @abstractmethod
    def comparison(self, atom: s.Compare) -> Text: ...

    @abstractmethod
    def term(self, node: Any) -> Text: ...


class Estimate(Infix):
    """For expanded formulas, in doubles. It gives up where rounding could decide a comparison."""

    FUNCTIONS: dict[str, str]  # for abs, min and max

    @abstractmethod
    def name(self, symbol: str) -> str: ...

    @abstractmethod
    def number(self, value: Fraction) -> str: ...

    @abstractmethod
    def signed(self, value: str, error: str) -> str:
        """The value, if the error cannot change its sign."""

    @abstractmethod
    def divisor(self, value: str, least: str | None) -> str | None:
        """The value, if it is not 0 and above `least` in size. None if that needs no guard."""

    def comparison(self, atom: s.Compare) -> Text:
        if rounding.is_exact(atom.left) and rounding.is_exact(atom.right):
            return compared(atom.op, self(atom.left), self(atom.right))
        gap = rounding.gap(atom)
        error = f"{rounding.tolerance(gap)!r} * {within(ATOM, self._size(gap))}"
        return compared(atom.op, self.signed(self(gap), error), "0.0")

    def term(self, node: Any) -> Text:
        if (number := constant(node)) is not None:
            return self.number(number), STRENGTH["neg"] if number < 0 else ATOM
        match node:
            case s.Var(symbol):
                return self.name(symbol), ATOM
            case s.Neg(operand):
                return negative(self.term(operand))
            case s.Arith("^", base, _):  # nobody promises a bound on the error of `pow`
                return _power(self.term(base), exponent(node))
            case s.Arith("/", left, right):
                return joined("/", self.term(left), self._divisor(right))
            case s.Arith(op, left, right):
                return joined(op, self.term(left), self.term(right))
        return f"{self.FUNCTIONS[node.name]}({', '.join(map(self, node.args))})", ATOM

    def _divisor(self, term: s.Term) -> Text:
        least = f"{within(ATOM, self._size(term))} / {rounding.CANCELLATION}"
        guarded = self.divisor(self(term), least if rounding.cancels(term) else None)
        return self.term(term) if guarded is None or constant(term) else (guarded, ATOM)

    def _size(self, term: s.Term) -> Text:
        if (number := constant(term)) is not None:
            return self.number(abs(number)), ATOM
        match term:
            case s.Var(symbol):
                return f"{symbol}_size", ATOM
            case s.Neg(operand) | s.Math(_, (operand,)):
                return self._size(operand)
            case s.Arith("^", base, _):
                return _power(self._size(base), exponent(term))
            case s.Arith("/", left, right) if not constant(right):
                below = f"{self.FUNCTIONS['abs']}({self._divisor(right)[0]})"
                return joined("/", self._size(left), (below, ATOM))
            case s.Arith("*" | "/" as op, left, right):
                return joined(op, self._size(left), self._size(right))
            case s.Arith(_, left, right) | s.Math(_, (left, right)):
                return joined("+", self._size(left), self._size(right))
        raise TypeError(term)


def _power(base: Text, count: int) -> Text:
    return " * ".join([within(ATOM, base)] * count), STRENGTH["*"]
