"""The immutable syntax tree. Operators are binary and nest as they do in KeYmaera X."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

Position = tuple[int, int]
Operator = Literal["+", "-", "*", "/", "^"]
Relation = Literal["=", "!=", "<", "<=", ">", ">="]
Connective = Literal["&", "|", "->", "<->"]
# It ends the name of an `x'` that a run treats as a variable. No archive can hold it.
PRIME = "\N{PRIME}"


class Node:
    __slots__ = ()


class Term(Node):
    __slots__ = ()


class Formula(Node):
    __slots__ = ()


class Program(Node):
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Num(Term):
    """A literal: not negative, with a finite decimal expansion. `number` builds the others."""

    value: Fraction


@dataclass(frozen=True, slots=True)
class Var(Term):
    name: str
    at: Position = field(default=(1, 1), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Neg(Term):
    operand: Term


@dataclass(frozen=True, slots=True)
class Arith(Term):
    op: Operator
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Call(Term):
    """A function symbol. After expansion it is `old` or one that has no definition."""

    name: str
    args: tuple[Term, ...]
    at: Position = field(default=(1, 1), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Math(Term):
    """`abs`, `min` or `max` from kyx.math. Only expansion makes these."""

    name: str
    args: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Prime(Term):
    operand: Term


@dataclass(frozen=True, slots=True)
class Truth(Formula):
    value: bool


@dataclass(frozen=True, slots=True)
class Compare(Formula):
    op: Relation
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Pred(Formula):
    name: str
    args: tuple[Term, ...]
    at: Position = field(default=(1, 1), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Not(Formula):
    operand: Formula


@dataclass(frozen=True, slots=True)
class Logic(Formula):
    op: Connective
    left: Formula
    right: Formula


@dataclass(frozen=True, slots=True)
class Quantified(Formula):
    universal: bool
    var: Var
    body: Formula


@dataclass(frozen=True, slots=True)
class Modal(Formula):
    """`[program]post` when `box`, else `<program>post`."""

    box: bool
    program: Program
    post: Formula


@dataclass(frozen=True, slots=True)
class PrimedFormula(Formula):
    operand: Formula


@dataclass(frozen=True, slots=True)
class Assign(Program):
    """`var := value`, or `var := *` when there is no value. `x'` is a name of its own."""

    var: Var
    value: Term | None


@dataclass(frozen=True, slots=True)
class Test(Program):
    condition: Formula
    written: Formula | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def as_written(self) -> Formula:
        """The condition before its definitions were expanded, for messages."""
        return self.written or self.condition


@dataclass(frozen=True, slots=True)
class Equation(Node):
    var: Var
    rate: Term


@dataclass(frozen=True, slots=True)
class Ode(Program):
    equations: tuple[Equation, ...]
    domain: Formula
    invariants: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Seq(Program):
    first: Program
    second: Program


@dataclass(frozen=True, slots=True)
class Choice(Program):
    left: Program
    right: Program


@dataclass(frozen=True, slots=True)
class If(Program):
    """As written. Expansion turns it into the choice that it stands for."""

    condition: Formula
    then: Program
    otherwise: Program | None


@dataclass(frozen=True, slots=True)
class Loop(Program):
    body: Program
    invariants: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Dual(Program):
    game: Program


@dataclass(frozen=True, slots=True)
class ProgramName(Program):
    name: str
    at: Position = field(default=(1, 1), compare=False, repr=False)
    no_game: bool = field(default=False, compare=False, repr=False)  # written `a{|^@|};`


@dataclass(frozen=True, slots=True)
class Named(Program):
    """An expanded program definition. It means `body`; the name gives it a role."""

    name: str
    body: Program


TRUE = Truth(True)
FALSE = Truth(False)
ZERO = Num(Fraction(0))
ONE = Num(Fraction(1))


def number(value: Fraction | int) -> Term:
    if value < 0:
        return Neg(number(-value))
    if value.denominator == 1:
        return Num(Fraction(value))
    return Arith("/", number(value.numerator), number(value.denominator))


def conjunction(parts: Iterable[Formula]) -> Formula:
    return _joined("&", parts, TRUE)


def disjunction(parts: Iterable[Formula]) -> Formula:
    return _joined("|", parts, FALSE)


def _joined(op: Connective, parts: Iterable[Formula], neutral: Truth) -> Formula:
    *others, result = [part for part in parts if part != neutral] or [neutral]
    for part in reversed(others):
        result = Logic(op, part, result)
    return result


def disjuncts(formula: Formula) -> list[Formula]:
    if isinstance(formula, Logic) and formula.op == "|":
        return disjuncts(formula.left) + disjuncts(formula.right)
    return [formula]


def conjuncts(formula: Formula) -> list[Formula]:
    if isinstance(formula, Logic) and formula.op == "&":
        return conjuncts(formula.left) + conjuncts(formula.right)
    return [] if formula == TRUE else [formula]
