"""Compares formulas as trees, ignoring what cannot change their meaning."""

from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import computed
from kyx_driver.dl.powers import reduced
from kyx_driver.dl.tree import rebuild


def same_claim(one: s.Formula, other: s.Formula) -> bool:
    """Says whether two formulas are equal but for what cannot change their meaning.

    That is their annotations, the names of programs, and the spelling of numbers and powers.
    """
    return bool(_bare(one) == _bare(other))


def _bare(node: Any) -> Any:
    match node:
        case s.Named(_, body):
            return _bare(body)
        case s.Loop(body):
            return s.Loop(_bare(body))
        case s.Ode(equations, domain):
            return s.Ode(tuple(map(_bare, equations)), _bare(domain))
    bare = rebuild(node, _bare)
    if (simpler := reduced(bare)) is not bare:
        return _bare(simpler)
    match bare:
        case s.Neg(s.Num(value)):
            return s.Num(-value)
        case s.Arith(op, s.Num(a), s.Num(b)) if (result := computed(op, a, b)) is not None:
            return s.Num(result)
        case s.Prime(s.Var(name)):
            return s.Var(f"{name}'")
    return bare
