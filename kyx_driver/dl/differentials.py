"""Spells out differentials, so that a run can treat each x' as one more variable."""

from collections.abc import Callable
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import rebuild, sequence, walk


def has_differentials(node: s.Node) -> bool:
    """Says whether a prime occurs anywhere but on the left of a differential equation."""
    return any(
        isinstance(part, s.Prime | s.PrimedFormula)
        or (isinstance(part, s.Var) and part.name.endswith("'"))
        for part in walk(node)
    )


def spelt_out(formula: s.Formula, is_constant: Callable[[str], bool]) -> s.Formula:
    """Returns an equivalent formula in which each ODE is followed by assignments to its x'."""

    def differential(term: s.Term) -> s.Term:
        match term:
            case s.Num():
                return s.ZERO
            case s.Var(name) if not name.endswith("'"):
                return s.ZERO if is_constant(name) else s.Var(name + s.PRIME)
            case s.Neg(operand):
                return s.Neg(differential(operand))
            case s.Arith("+" | "-" as op, a, b):
                return s.Arith(op, differential(a), differential(b))
            case s.Arith("*", a, b):
                return s.Arith(
                    "+", s.Arith("*", differential(a), b), s.Arith("*", a, differential(b))
                )
            case s.Arith("^", base, _):
                lower = s.Arith("^", base, s.number(n - 1)) if (n := exponent(term)) > 1 else s.ONE
                return s.Arith("*", s.Arith("*", s.number(n), lower), differential(base))
        raise UnsupportedError(f"the differential of `{show(term)}`")

    def visit(node: Any) -> Any:
        match node:
            case s.Var(name) if name.endswith("'"):
                return differential(s.Var(name[:-1]))
            case s.Prime(operand):
                return differential(operand)
            case s.PrimedFormula():
                raise UnsupportedError(f"the differential `{show(node)}`")
            case s.Ode(equations, domain):
                if has_differentials(ode := s.Ode(equations, domain)):
                    raise UnsupportedError("a differential inside an ODE")
                sets = (s.Assign(s.Var(e.var.name + s.PRIME), e.rate) for e in equations)
                return sequence([ode, *sets])
        return rebuild(node, visit)

    result: s.Formula = visit(formula) if has_differentials(formula) else formula
    return result
