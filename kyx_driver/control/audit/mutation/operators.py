"""The small ways in which a formula, a term or a step can be wrong."""

from collections.abc import Iterator
from difflib import get_close_matches
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.tree import rebuild, walk

Changes = Iterator[tuple[str, s.Node]]  # what kind of mistake, and what stands there then
SKIP = s.Test(s.TRUE)
_SHRUNK = s.Num(Fraction(9, 10))
_GROWN = s.Num(Fraction(11, 10))
_SWAPPED: dict[str, tuple[s.Relation, ...]] = {
    "<": ("<=", ">"),
    "<=": ("<", ">="),
    ">": (">=", "<"),
    ">=": (">", "<="),
    "=": ("<=", ">="),
    "!=": ("=",),
}


def omissions(node: s.Node) -> Changes:
    """Yields the node with a conjunct or a test left out."""
    match node:
        case s.Logic("&", left, right):
            for kept, dropped in ((right, left), (left, right)):
                if len(s.conjuncts(dropped)) == 1:
                    yield "drop a conjunct", kept
        case s.Test(condition) if len(s.conjuncts(condition)) == 1:
            yield "drop a test", SKIP


def slips(node: s.Node) -> Changes:
    """Yields a term or an equation with a summand, a factor or a sign wrong."""
    match node:
        case s.Arith("+" | "-" as op, left, right):
            yield "drop a term", left
            yield "drop a term", right if op == "+" else s.Neg(right)
            yield "swap a sign", s.Arith("-" if op == "+" else "+", left, right)
        case s.Neg(operand):
            yield "swap a sign", operand
        case s.Arith("*" | "/", left, right) if constant(right) is not None:
            yield "drop a factor", left
        case s.Arith("*", left, right) if constant(left) is not None:
            yield "drop a factor", right
        case s.Equation(var, rate) if constant(rate) is None:
            yield "swap a sign", s.Equation(var, _negated(rate))


def misjudgements(node: s.Node) -> Changes:
    """Yields a controller's condition with a case, a relation or a margin wrong."""
    match node:
        case s.Logic("&", s.Logic("->", _, one), s.Logic("->", _, other)):
            yield from (("drop a case", each) for each in (one, other))
        case s.Logic("|", s.Logic("&", _, one), s.Logic("&", _, other)):
            yield from (("drop a case", each) for each in (one, other))
            yield from (("drop a case", each) for each in (node.left, node.right))
        case s.Logic("|", left, right):
            yield from (("drop a case", each) for each in (left, right))
        case s.If(_, then, otherwise):
            yield from (("drop a case", s.If(e, then, otherwise)) for e in (s.TRUE, s.FALSE))
        case s.Compare(op, left, right):
            yield from (("swap a relation", s.Compare(e, left, right)) for e in _SWAPPED[op])
            if scaled := _scaled(node):
                yield "scale a margin", scaled


def _scaled(atom: s.Compare) -> s.Compare | None:
    """Returns an inequality scaled to hold more often, if both its sides are positive."""
    if atom.op in ("=", "!=") or s.ZERO in (atom.left, atom.right):
        return None
    left, right = atom.left, atom.right
    if atom.op in (">", ">="):
        return s.Compare(atom.op, left, s.Arith("*", _SHRUNK, right))
    if isinstance(left, s.Var) and not isinstance(right, s.Var):
        return s.Compare(atom.op, left, s.Arith("*", _GROWN, right))
    return s.Compare(atom.op, s.Arith("*", _SHRUNK, left), right)


def mix_ups(node: s.Node, parameters: set[str]) -> Changes:
    """Yields the node with one parameter in the place of another."""
    match node:
        case s.Call(_, (*others, one, other)) | s.Pred(_, (*others, one, other)) if one != other:
            yield "swap two parameters", type(node)(node.name, (*others, other, one), node.at)
        case s.Var(name) | s.Call(name, ()) if name in parameters:
            spellings = {each.lower(): each for each in sorted(parameters - {name})}
            for near in get_close_matches(name.lower(), spellings, n=1):
                yield "swap two parameters", _renamed(node, {name: spellings[near]})
        case s.Compare():
            named = (getattr(each, "name", "") for each in walk(node))
            found = list(dict.fromkeys(each for each in named if each in parameters))
            if len(found) > 1:
                yield (
                    "swap two parameters",
                    _renamed(node, {found[0]: found[1], found[1]: found[0]}),
                )


def _renamed(node: s.Node, names: dict[str, str]) -> s.Node:
    match node:
        case s.Var(name, at):
            return s.Var(names.get(name, name), at)
        case s.Call(name, (), at):
            return s.Call(names.get(name, name), (), at)
    return rebuild(node, lambda each: _renamed(each, names))


def weakenings(step: s.Node) -> Changes:
    """Yields an assignment of the fallback left out, reduced by a tenth, and set to 0."""
    if isinstance(step, s.Assign) and step.value is not None:
        yield "weaken the fallback", SKIP
        if constant(step.value) != 0:
            yield "weaken the fallback", s.Assign(step.var, s.Arith("*", _SHRUNK, step.value))
            yield "weaken the fallback", s.Assign(step.var, s.ZERO)


def _negated(term: s.Term) -> s.Term:
    return term.operand if isinstance(term, s.Neg) else s.Neg(term)
