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
    """Any part of a syntax tree."""

    __slots__ = ()


class Term(Node):
    """An expression of real arithmetic."""

    __slots__ = ()


class Formula(Node):
    """A formula of differential dynamic logic."""

    __slots__ = ()


class Program(Node):
    """A hybrid program or a hybrid game."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Num(Term):
    """A literal: not negative, with a finite decimal expansion. `number` builds the others."""

    value: Fraction


@dataclass(frozen=True, slots=True)
class Var(Term):
    """A variable, or a differential symbol if its name ends in `'`."""

    name: str
    at: Position = field(default=(1, 1), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Neg(Term):
    """The negation `-operand`."""

    operand: Term


@dataclass(frozen=True, slots=True)
class Arith(Term):
    """A sum, a difference, a product, a quotient or a power."""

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
    """The differential `(operand)'` of a term."""

    operand: Term


@dataclass(frozen=True, slots=True)
class Truth(Formula):
    """The formula `true` or `false`."""

    value: bool


@dataclass(frozen=True, slots=True)
class Compare(Formula):
    """A comparison of two terms."""

    op: Relation
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Pred(Formula):
    """A predicate symbol with its arguments."""

    name: str
    args: tuple[Term, ...]
    at: Position = field(default=(1, 1), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Not(Formula):
    """The negation `!operand`."""

    operand: Formula


@dataclass(frozen=True, slots=True)
class Logic(Formula):
    """A conjunction, a disjunction, an implication or an equivalence."""

    op: Connective
    left: Formula
    right: Formula


@dataclass(frozen=True, slots=True)
class Quantified(Formula):
    """A universal or an existential quantifier over one real variable."""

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
    """The differential `(operand)'` of a formula."""

    operand: Formula


@dataclass(frozen=True, slots=True)
class Assign(Program):
    """`var := value`, or `var := *` when there is no value. `x'` is a name of its own."""

    var: Var
    value: Term | None


@dataclass(frozen=True, slots=True)
class Test(Program):
    """The test `?condition;`, which discards the runs in which the condition is false."""

    condition: Formula
    written: Formula | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def as_written(self) -> Formula:
        """The condition before its definitions were expanded, for messages."""
        return self.written or self.condition


@dataclass(frozen=True, slots=True)
class Equation(Node):
    """One differential equation `var' = rate`."""

    var: Var
    rate: Term


@dataclass(frozen=True, slots=True)
class Ode(Program):
    """A system of differential equations, with its evolution domain and its annotations."""

    equations: tuple[Equation, ...]
    domain: Formula
    invariants: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Seq(Program):
    """The sequential composition `first second`."""

    first: Program
    second: Program


@dataclass(frozen=True, slots=True)
class Choice(Program):
    """The nondeterministic choice `left ++ right`."""

    left: Program
    right: Program


@dataclass(frozen=True, slots=True)
class If(Program):
    """A conditional as it was written. Expansion turns it into the choice that it stands for."""

    condition: Formula
    then: Program
    otherwise: Program | None


@dataclass(frozen=True, slots=True)
class Loop(Program):
    """The nondeterministic repetition `{body}*`, with its annotated invariants."""

    body: Program
    invariants: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Dual(Program):
    """The dual game `{game}^@`, in which the other player chooses."""

    game: Program


@dataclass(frozen=True, slots=True)
class ProgramName(Program):
    """The use of a program symbol, before expansion."""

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
    """Returns a term for any rational number."""
    if value < 0:
        return Neg(number(-value))
    if value.denominator == 1:
        return Num(Fraction(value))
    return Arith("/", number(value.numerator), number(value.denominator))


def conjunction(parts: Iterable[Formula]) -> Formula:
    """Returns the parts joined by `&`, without those that are `true`."""
    return _joined("&", parts, TRUE)


def disjunction(parts: Iterable[Formula]) -> Formula:
    """Returns the parts joined by `|`, without those that are `false`."""
    return _joined("|", parts, FALSE)


def _joined(op: Connective, parts: Iterable[Formula], neutral: Truth) -> Formula:
    *others, result = [part for part in parts if part != neutral] or [neutral]
    for part in reversed(others):
        result = Logic(op, part, result)
    return result


def disjuncts(formula: Formula) -> list[Formula]:
    """Returns the operands of a formula's outermost `|`, however they nest."""
    if isinstance(formula, Logic) and formula.op == "|":
        return disjuncts(formula.left) + disjuncts(formula.right)
    return [formula]


def conjuncts(formula: Formula) -> list[Formula]:
    """Returns the operands of a formula's outermost `&`, however they nest, without `true`."""
    if isinstance(formula, Logic) and formula.op == "&":
        return conjuncts(formula.left) + conjuncts(formula.right)
    return [] if formula == TRUE else [formula]
