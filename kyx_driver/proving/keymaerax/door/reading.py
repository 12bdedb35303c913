"""Reads the SMT-LIB scripts that KeYmaera X 5.1.2 writes, and refuses every other form."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from kyx_driver.dl import syntax as s

_TOKEN = re.compile(r"[()]|[^\s()]+")
_SYMBOL = re.compile(r"_[vfd]_\w+", re.ASCII)
_NUMERAL = re.compile(r"\d{1,1000}(\.\d{1,1000})?(E[-+]?\d{1,3})?", re.ASCII)
_CONNECTIVES: dict[str, s.Connective] = {"and": "&", "or": "|", "=>": "->", "equiv": "<->"}
_PIECEWISE = {("absolute", 1): "abs", ("minimum", 2): "min", ("maximum", 2): "max"}
_MAX_SHOWN = 80
_KNOWN_DEFINITIONS = (
    "(define-fun absolute ((x Real)) Real (ite (>= x 0) x (- x)))",
    "(define-fun minimum ((x1 Real) (x2 Real)) Real (ite (<= x1 x2) x1 x2))",
    "(define-fun maximum ((x1 Real) (x2 Real)) Real (ite (>= x1 x2) x1 x2))",
)


class UncheckedFormError(Exception):
    """A script has an operator or a form on which we have not checked Z3."""


@dataclass(frozen=True)
class Question:
    """Whether a formula can hold, or else how a formula or a term can be simplified."""

    arities: dict[str, int]  # of the declared symbols, in their order
    subject: s.Formula | s.Term
    simplifies: bool


def read_question(script: str) -> Question:
    """Returns what a script asks, or raises UncheckedFormError."""
    match _nested(script):
        case [*declarations, ["assert", formula], ["check-sat"]]:
            reader = _Reader(declarations)
            return Question(reader.arities, reader.formula(formula), simplifies=False)
        case [*declarations, ["simplify", subject]]:
            reader = _Reader(declarations)
            return Question(reader.arities, reader.expression(subject), simplifies=True)
    raise UncheckedFormError("a script that asks no single question")


def _nested(script: str) -> list[Any]:
    """Returns the script's tokens, with a list for each pair of brackets."""
    current: list[Any] = []
    outer = []
    for token in _TOKEN.findall(script):
        if token == "(":
            outer.append(current)
            current = []
            outer[-1].append(current)
        elif token != ")":
            current.append(token)
        elif outer:
            current = outer.pop()
        else:
            raise UncheckedFormError("a bracket that closes nothing")
    if outer:
        raise UncheckedFormError("a bracket that is never closed")
    return current


class _Reader:
    def __init__(self, declarations: list[Any]) -> None:
        self.arities: dict[str, int] = {}
        for declaration in declarations:
            match declaration:
                case ["declare-fun", str(name), list(sorts), "Real"] if (
                    _SYMBOL.fullmatch(name)
                    and name not in self.arities
                    and all(sort == "Real" for sort in sorts)
                ):
                    self.arities[name] = len(sorts)
                case _ if [declaration] not in map(_nested, _KNOWN_DEFINITIONS):
                    raise _unchecked(declaration)

    def formula(self, form: Any) -> s.Formula:
        if not isinstance(node := self.expression(form), s.Formula):
            raise _unchecked(form)
        return node

    def term(self, form: Any) -> s.Term:
        if not isinstance(node := self.expression(form), s.Term):
            raise _unchecked(form)
        return node

    def expression(self, form: Any) -> s.Formula | s.Term:
        match form:
            case str() if self.arities.get(form) == 0:
                return s.Var(form)
            case str() if _NUMERAL.fullmatch(form):
                return s.Num(Fraction(form))
            case "true" | "false":
                return s.Truth(form == "true")
            case ["+" | "-" | "*" | "/" | "^" as op, left, right]:
                return s.Arith(op, self.term(left), self.term(right))
            case ["-", operand]:
                return s.Neg(self.term(operand))
            case ["=" | "<" | "<=" | ">" | ">=" as op, left, right]:
                return s.Compare(op, self.term(left), self.term(right))
            case ["not", operand]:
                return s.Not(self.formula(operand))
            case [str(head), left, right] if head in _CONNECTIVES:
                return s.Logic(_CONNECTIVES[head], self.formula(left), self.formula(right))
            case ["forall" | "exists" as quantifier, [_, *_] as binders, body]:
                formula = self.formula(body)
                for binder in reversed(binders):
                    formula = s.Quantified(quantifier == "forall", self._bound(binder), formula)
                return formula
            case [str(head), *args] if (head, len(args)) in _PIECEWISE:
                return s.Math(_PIECEWISE[head, len(args)], tuple(map(self.term, args)))
            case [str(head), *args] if args and self.arities.get(head) == len(args):
                return s.Call(head, tuple(map(self.term, args)))
        raise _unchecked(form)

    def _bound(self, binder: Any) -> s.Var:
        match binder:
            case [str(name), "Real"] if self.arities.get(name) == 0:
                return s.Var(name)
        raise _unchecked(binder)


def _unchecked(form: Any) -> UncheckedFormError:
    return UncheckedFormError(f"`{_text(form)[:_MAX_SHOWN]}`")


def _text(form: Any) -> str:
    return form if isinstance(form, str) else f"({' '.join(map(_text, form))})"
