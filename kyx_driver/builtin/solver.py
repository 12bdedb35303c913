"""The one door to Z3: first-order formulas in, `unsat`, a model or `unknown` out."""

import operator
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from typing import Any

import z3

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.evaluation import exponent, is_nonzero_number
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables

_FIRST_SLICE = 0.1
_STRATEGIES = 4
_OPERATIONS: dict[str, Any] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul,
    "/": operator.truediv,  # as in KeYmaera X, x/0 is an unknown function of x
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
    "&": z3.And, "|": z3.Or, "->": z3.Implies, "<->": operator.eq,
}  # fmt: skip


class Answer(Enum):
    IMPOSSIBLE = "unsat"
    POSSIBLE = "sat"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Reply:
    answer: Answer
    model: dict[str, Fraction] = field(default_factory=dict)  # irrational values are rounded


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.left))


def version() -> str:
    return str(z3.get_version_string())


def satisfy(
    formulas: Sequence[s.Formula], deadline: Deadline, subsets: Sequence[Sequence[s.Formula]] = ()
) -> Reply:
    """Can all the formulas hold? A contradiction within one of their `subsets` settles it too.

    Z3's time on nonlinear problems swings wildly with the order of variables, so several short
    tries with different orders do better than one long one.
    """
    encoder = _Encoder()
    assert all(any(part is whole for whole in formulas) for subset in subsets for part in subset)
    whole = [encoder.encode(formula) for formula in formulas]
    pending = [[encoder.encode(formula) for formula in subset] for subset in subsets] + [whole]
    attempt = last_timeout = 0
    while attempt - last_timeout <= _STRATEGIES:  # else each one gave up of its own accord
        for problem in list(pending):
            seconds = min(deadline.left, _FIRST_SLICE * 1.25**attempt)
            if not seconds:
                return Reply(Answer.UNKNOWN)
            solver = _solver(attempt, seconds)
            solver.add(*problem)
            result = solver.check()
            if result == z3.unsat:
                return Reply(Answer.IMPOSSIBLE)
            if result == z3.sat and problem is whole:
                return Reply(Answer.POSSIBLE, _values(solver.model()))
            if result == z3.sat:
                pending = [other for other in pending if other is not problem]
            elif any(word in solver.reason_unknown() for word in ("timeout", "canceled")):
                last_timeout = attempt
        attempt += 1
    return Reply(Answer.UNKNOWN)


def _solver(attempt: int, seconds: float) -> Any:
    if attempt % _STRATEGIES == 1:
        solver = z3.Solver()  # also copes with quantifiers and uninterpreted symbols
    else:
        options = {"shuffle_vars": True, "reorder": False, "seed": attempt} if attempt else {}
        nonlinear = z3.With("qfnra-nlsat", **options)
        solver = z3.Cond(z3.Probe("has-quantifiers"), z3.Tactic("nra"), nonlinear).solver()
    solver.set(timeout=max(1, round(seconds * 1000)))
    return solver


def _values(model: Any) -> dict[str, Fraction]:
    values = {}
    for symbol in model.decls():
        found: Any = model[symbol] if symbol.arity() == 0 else None
        if z3.is_algebraic_value(found):
            found = found.approx(12)
        if z3.is_rational_value(found):
            values[symbol.name()] = found.as_fraction()
    return values


class _Encoder:
    def __init__(self) -> None:
        self._known: dict[int, Any] = {}  # by identity: symbolic execution shares subterms
        self._bound: set[str] = set()

    def encode(self, node: s.Node) -> Any:
        if id(node) not in self._known:
            self._known[id(node)] = self._translate(node)
        return self._known[id(node)]

    def _translate(self, node: s.Node) -> Any:
        match node:
            case s.Num(value):
                return z3.RealVal(str(value))
            case s.Var(name):
                return z3.Real(name)
            case s.Truth(truth):
                return z3.BoolVal(truth)
            case s.Neg(operand):
                return -self.encode(operand)
            case s.Not(operand):
                return z3.Not(self.encode(operand))
            case s.Arith("^", base, _):
                return z3.Product(*[self.encode(base)] * exponent(node))
            case s.Arith("/", a, b) if self._bound and self._divides_under_binder(node):
                # Spelled out, since Z3's quantifier procedures may treat a/0 as their own choice.
                top, bottom = self.encode(a), self.encode(b)
                unknown = z3.Function("/0", z3.RealSort(), z3.RealSort())
                return z3.If(bottom == 0, unknown(top), top / bottom)
            case s.Arith(op, a, b) | s.Compare(op, a, b) | s.Logic(op, a, b):
                return _OPERATIONS[op](self.encode(a), self.encode(b))
            case s.Math(name, args):
                first = self.encode(args[0])
                second = -first if name == "abs" else self.encode(args[1])
                return z3.If(first <= second if name == "min" else first >= second, first, second)
            case s.Call(name, args) | s.Pred(name, args):
                result = z3.RealSort() if isinstance(node, s.Call) else z3.BoolSort()
                symbol = z3.Function(f"{name}()", *[z3.RealSort()] * len(args), result)
                return symbol(*map(self.encode, args))
            case s.Quantified(universal, var, body):
                self._bound.add(var.name)
                quantifier = z3.ForAll if universal else z3.Exists
                return quantifier([self.encode(var)], self.encode(body))
        raise UnsupportedError(f"`{show(node)}`")

    def _divides_under_binder(self, quotient: s.Arith) -> bool:
        return bool(variables(quotient) & self._bound) and not is_nonzero_number(quotient.right)
