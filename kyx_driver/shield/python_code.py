"""A shield's formulas in Python: once over fractions, and once over doubles with error bounds."""

import keyword
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.evaluation import exponent
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import walk
from kyx_driver.shield import rounding
from kyx_driver.shield.design import Design

_RESERVED = {
    *keyword.kwlist, "ACCEPTED", "ArithmeticError", "Decision", "Fraction", "NamedTuple",
    "OVERRIDDEN", "ZeroDivisionError", "abs", "decide", "dict", "float", "isfinite", "map", "max",
    "min", "str",
}  # fmt: skip
_STRENGTH = {
    "or": 1,
    "and": 2,
    "not": 3,
    "compare": 4,
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "neg": 7,
    "^": 8,
}
_ATOM = 9
Text = tuple[str, int]  # with the strength of its outermost operator


def name(symbol: str) -> str:
    """No name in a model has letters after an underscore."""
    return f"{symbol}_value" if symbol in _RESERVED else symbol


def _within(strength: int, text: Text) -> str:
    return text[0] if text[1] >= strength else f"({text[0]})"


def _joined(op: str, left: Text, right: Text) -> Text:
    strength = _STRENGTH[op]
    on_the_right = strength + (op not in ("and", "or"))
    return f"{_within(strength, left)} {op} {_within(on_the_right, right)}", strength


def _negative(operand: Text) -> Text:
    return f"-{_within(_STRENGTH['neg'], operand)}", _STRENGTH["neg"]


def _compared(op: str, left: str, right: str) -> Text:
    return f"{left} {'==' if op == '=' else op} {right}", _STRENGTH["compare"]


class _Exact:
    def __call__(self, node: s.Node) -> str:
        return (self.formula(node) if isinstance(node, s.Formula) else self.term(node))[0]

    def formula(self, node: s.Formula) -> Text:
        match node:
            case s.Truth(value):
                return str(value), _ATOM
            case s.Not(operand):
                return f"not {_within(_ATOM, self.formula(operand))}", _STRENGTH["not"]
            case s.Logic("->", left, right):
                return self.formula(s.Logic("|", s.Not(left), right))
            case s.Logic("<->", left, right):
                return _compared("=", *(_within(_ATOM, self.formula(e)) for e in (left, right)))
            case s.Logic(op, left, right):
                return _joined(
                    "and" if op == "&" else "or", self.formula(left), self.formula(right)
                )
            case s.Compare():
                return self.comparison(node)
        return self.term(node)

    def comparison(self, atom: s.Compare) -> Text:
        return _compared(atom.op, self.term(atom.left, True)[0], self.term(atom.right, True)[0])

    def term(self, node: Any, may_be_int: bool = False) -> Text:
        """Two ints would divide into a float, so one may stand only beside a fraction."""
        match node:
            case s.Num(value):
                is_bare = may_be_int and value.denominator == 1
                return show(node) if is_bare else f'Fraction("{show(node)}")', _ATOM
            case s.Var(symbol):
                return name(symbol), _ATOM
            case s.Neg(operand):
                return _negative(self.term(operand, may_be_int))
            case s.Arith("^", base, _):
                return f"{_within(_ATOM, self.term(base))}**{exponent(node)}", _STRENGTH["^"]
            case s.Arith(op, left, right):
                return _joined(op, self.term(left, constant(right) is None), self.term(right, True))
        called = node.name if isinstance(node, s.Math) else name(node.name)
        return f"{called}({', '.join(self.term(each)[0] for each in node.args)})", _ATOM


class _Estimated(_Exact):
    """For expanded formulas. A comparison that rounding could decide raises."""

    def comparison(self, atom: s.Compare) -> Text:
        if rounding.is_exact(atom.left) and rounding.is_exact(atom.right):
            return super().comparison(atom)
        gap = _gap(atom)
        error = f"{rounding.tolerance(gap)!r} * {_within(_ATOM, self._size(gap))}"
        return _compared(atom.op, f"_signed({self.term(gap)[0]}, {error})", "0.0")

    def term(self, node: Any, may_be_int: bool = False) -> Text:
        if (number := constant(node)) is not None:
            return repr(float(number)), _STRENGTH["neg"]
        match node:
            case s.Arith("^", base, _):  # `**` is the C library's pow, whose error nobody promises
                return _power(self.term(base), exponent(node))
            case s.Arith("/", left, right) if rounding.cancels(right):
                return _joined("/", self.term(left), self._divisor(right))
        return super().term(node)

    def _divisor(self, term: s.Term) -> Text:
        least = f"{_within(_ATOM, self._size(term))} / {rounding.CANCELLATION}"
        return f"_signed({self.term(term)[0]}, {least})", _ATOM

    def _size(self, term: s.Term) -> Text:
        if (number := constant(term)) is not None:
            return repr(float(abs(number))), _ATOM
        match term:
            case s.Var(symbol):
                return f"{symbol}_size", _ATOM
            case s.Neg(operand) | s.Math(_, (operand,)):
                return self._size(operand)
            case s.Arith("^", base, _):
                return _power(self._size(base), exponent(term))
            case s.Arith("/", left, right) if rounding.cancels(right):
                return _joined("/", self._size(left), (f"abs({self.term(right)[0]})", _ATOM))
            case s.Arith("*" | "/" as op, left, right):
                return _joined(op, self._size(left), self._size(right))
            case s.Arith(_, left, right) | s.Math(_, (left, right)):
                return _joined("+", self._size(left), self._size(right))
        raise TypeError(term)


def _power(base: Text, count: int) -> Text:
    return " * ".join([_within(_ATOM, base)] * count), _STRENGTH["*"]


def _gap(atom: s.Compare) -> s.Term:
    return atom.left if atom.right == s.ZERO else s.Arith("-", atom.left, atom.right)


def helpers(design: Design) -> dict[str, Any]:
    """For the template."""
    atoms = (n for each in design.checks for n in walk(each.expanded) if isinstance(n, s.Compare))
    limit = rounding.input_exponent([_gap(each) for each in atoms])
    return {"name": name, "exact": _Exact(), "estimated": _Estimated(), "limit": limit}
