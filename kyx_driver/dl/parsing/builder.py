"""Turns the rules of grammar.lark into syntax trees while the parser reduces them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from lark import Token, Transformer, v_args

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.tree import sequence

MAX_DIGITS = 1000
_ASCII_RELATION = {"≠": "!=", "≤": "<=", "≥": ">="}
KEYWORDS = frozenset({
    "true", "false", "Real", "Bool", "HP", "HG", "Axiom", "End", "Functions", "Definitions",
    "ProgramVariables", "Variables", "Problem", "Tactic", "implicit", "Sequent", "Formula",
    "Lemma", "Tool", "SharedDefinitions", "ArchiveEntry", "Theorem", "Exercise",
})  # fmt: skip


class SortError(Exception):
    """A term where a formula belongs, or the reverse. The parser adds the position."""


@dataclass(frozen=True)
class _BareMinus:
    """A minus with no brackets after `*` or `/`. It takes in the factors that follow."""

    operand: s.Term


def as_term(node: Any) -> s.Term:
    """Returns a parsed node as a term, or raises SortError."""
    if isinstance(node, _BareMinus):
        return s.Neg(node.operand)
    if not isinstance(node, s.Term):
        raise SortError(
            "expected a term before this, found a formula; a condition is no number, so set a "
            "variable in each branch of an `if`"
        )
    return node


def as_formula(node: Any) -> s.Formula:
    """Returns a parsed node as a formula, in which a name or a call is a predicate."""
    match node:
        case s.Formula():
            return node
        case s.Var(name, at):
            return s.Pred(name, (), at)
        case s.Call(name, args, at):
            return s.Pred(name, args, at)
        case s.Prime(s.Call() as call):
            return s.PrimedFormula(as_formula(call))
    raise SortError(
        "expected a formula before this, found a term; a number is no condition, so compare it, "
        "as in `x != 0`"
    )


@lru_cache(maxsize=1024)
def _value(digits: str) -> Fraction:
    return Fraction(digits)


def _at(token: Token) -> s.Position:
    return token.line or 1, token.column or 1


def _name(token: Token) -> str:
    if token in KEYWORDS:
        raise ArchiveError(f"`{token}` is a keyword and cannot be a name", *_at(token))
    return str(token)


def _var(token: Token, suffix: str = "") -> s.Var:
    return s.Var(_name(token) + suffix, _at(token))


def _product(left: s.Term, rest: list[tuple[Any, Any]]) -> s.Term:
    """Returns a chain of `*` and `/`, nested around its bare minus signs as KeYmaera X does.

    `a*-b*c` is `a*(-(b*c))` and `a/-b/c` is `a/(-(b/c))`, but `a/-b*c` is `(a/(-b))*c`.
    """
    outer: list[tuple[Any, s.Term]] = []
    for index, (op, factor) in enumerate(rest):
        divides_next = index + 1 < len(rest) and rest[index + 1][0] == "/"
        if isinstance(factor, _BareMinus) and (op == "*" or divides_next):
            outer.append((op, left))
            left = factor.operand
        else:
            left = s.Arith(op, left, as_term(factor))
    for op, before in reversed(outer):
        left = s.Arith(op, before, s.Neg(left))
    return left


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    """Has one method for each rule of the grammar, which returns that rule's node."""

    def number(self, token: Token) -> s.Term:
        if len(token) > MAX_DIGITS:
            raise ArchiveError(f"a number has more than {MAX_DIGITS} digits", *_at(token))
        return s.Num(_value(str(token)))

    def truth(self, token: Token) -> s.Formula:
        return s.Truth(token == "true")

    def name(self, token: Token) -> s.Term:
        return _var(token)

    def primed_name(self, token: Token) -> s.Term:
        return _var(token, "'")

    def primed(self, node: Any) -> s.Node:
        return s.PrimedFormula(node) if isinstance(node, s.Formula) else s.Prime(node)

    def hole(self, token: Token) -> None:
        raise ArchiveError("this gap of an exercise is not filled in", *_at(token))

    def bracketed(self, node: Any) -> Any:
        return node

    def call(self, token: Token, *args: Any) -> s.Term:
        return s.Call(_name(token), tuple(map(as_term, args)), _at(token))

    def arithmetic(self, left: Any, op: Token, right: Any) -> s.Term:
        return s.Arith(op.value, as_term(left), as_term(right))

    def minus(self, _: Token, operand: Any) -> s.Term:
        return s.Neg(as_term(operand))

    def bare_minus(self, _: Token, operand: Any) -> _BareMinus:
        return _BareMinus(as_term(operand))

    def product(self, first: Any, *rest: Any) -> Any:
        if not rest:
            return first
        return _product(as_term(first), list(zip(map(str, rest[::2]), rest[1::2], strict=True)))

    def comparison(self, left: Any, op: Token, right: Any) -> s.Formula:
        relation: Any = _ASCII_RELATION.get(op, op.value)
        return s.Compare(relation, as_term(left), as_term(right))

    def negation(self, operand: Any) -> s.Formula:
        return s.Not(as_formula(operand))

    def both(self, left: Any, right: Any) -> s.Formula:
        return s.Logic("&", as_formula(left), as_formula(right))

    def either(self, left: Any, right: Any) -> s.Formula:
        return s.Logic("|", as_formula(left), as_formula(right))

    def implies(self, left: Any, right: Any) -> s.Formula:
        return s.Logic("->", as_formula(left), as_formula(right))

    def implied_by(self, left: Any, right: Any) -> s.Formula:
        return s.Logic("->", as_formula(right), as_formula(left))

    def equivalence(self, left: Any, right: Any) -> s.Formula:
        return s.Logic("<->", as_formula(left), as_formula(right))

    def quantified(self, quantifier: Token, *rest: Any) -> s.Formula:
        body = as_formula(rest[-1])
        for token in rest[:-1]:  # KeYmaera X puts the first name innermost
            body = s.Quantified(quantifier in ("\\forall", "∀"), _var(token), body)
        return body

    def box(self, program: s.Program, post: Any) -> s.Formula:
        return s.Modal(True, program, as_formula(post))

    def diamond(self, _less: Token, program: s.Program, _greater: Token, post: Any) -> s.Formula:
        return s.Modal(False, program, as_formula(post))

    def sequence(self, *steps: s.Program) -> s.Program:
        return sequence(list(steps))

    def choice(self, left: s.Program, right: s.Program) -> s.Program:
        return s.Choice(left, right)

    def demon_choice(self, left: s.Program, right: s.Program) -> s.Program:
        return s.Dual(s.Choice(s.Dual(left), s.Dual(right)))

    def dual(self, game: s.Program) -> s.Program:
        return s.Dual(game)

    def program_name(self, token: Token) -> s.Program:
        return s.ProgramName(_name(token), _at(token))

    def system_name(self, token: Token) -> s.Program:
        return s.ProgramName(_name(token), _at(token), no_game=True)

    def dual_name(self, token: Token) -> s.Program:
        return s.Dual(s.ProgramName(_name(token), _at(token)))

    def assign(self, token: Token, value: Any) -> s.Program:
        return s.Assign(_var(token), None if isinstance(value, Token) else as_term(value))

    def assign_primed(self, token: Token, value: Any) -> s.Program:
        return s.Assign(_var(token, "'"), None if isinstance(value, Token) else as_term(value))

    def test(self, condition: Any) -> s.Program:
        return s.Test(as_formula(condition))

    def conditional(self, condition: Any, then: s.Program, other: s.Program | None) -> s.Program:
        return s.If(as_formula(condition), then, other)

    def loop(self, body: s.Program, _: Token, invariants: Any) -> s.Program:
        return s.Loop(body, invariants or ())

    def demon_loop(self, body: s.Program, _: Any) -> s.Program:
        return s.Dual(s.Loop(s.Dual(body)))

    def annotation(self, kind: Token, *formulas: Any) -> tuple[s.Formula, ...]:
        return tuple(map(as_formula, formulas)) if kind == "@invariant" else ()

    def equation(self, token: Token, _: Token, rate: Any) -> s.Equation:
        return s.Equation(_var(token), as_term(rate))

    def ode_body(self, *parts: Any) -> s.Ode:
        *equations, domain = parts
        seen: set[s.Var] = set()
        for var in (equation.var for equation in equations):
            if var in seen:
                raise ArchiveError(f"`{var.name}` has two differential equations", *var.at)
            seen.add(var)
        return s.Ode(tuple(equations), s.TRUE if domain is None else as_formula(domain))

    def ode(self, body: s.Ode, invariants: Any) -> s.Program:
        return replace(body, invariants=invariants or ())
