"""Comparisons without roots that stand in for those with one, since the ODE rules need them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.powers import MAX_EXPONENT, has_only_products
from kyx_driver.dl.tree import is_quantifier_free, rebuild, substitute, variables, walk
from kyx_driver.proving.builtin.kernel.derivation import Plan
from kyx_driver.proving.builtin.kernel.differential import margin_of
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.search.algebra import NotPolynomialError, Ring
from kyx_driver.proving.builtin.search.odes.cuts import Chain

_ROOT = s.Var("#root")


def plans_without_roots(
    evolution: Evolution, post: s.Formula, stated: list[s.Formula], prover: Prover, prunes: bool
) -> Iterator[Plan]:
    """Yields a chain of cuts without roots that leads to a postcondition with one, if it finds one.

    Neither the kernel nor KeYmaera X has much luck with a cut that has a root.
    """
    if evolution.solution or has_only_products(post) or not is_quantifier_free(post):
        return
    chain = Chain(evolution, prover, prunes=prunes)
    candidates = [*without_roots([post, *stated]), *filter(has_only_products, stated)]
    if chain.extend(candidates, prover.query_seconds, partial(chain.implies, post)):
        yield chain.needed_for(post)


def without_roots(formulas: Iterable[s.Formula]) -> Iterator[s.Formula]:
    """Yields for each comparison with one root what it says with that root raised away.

    For `u < a^(1/2)` that is `u^2 < a`, in both directions since the signs are not known. It also
    yields that the radicand never falls, and that it never rises.
    """
    nodes = (node for formula in formulas for node in walk(formula))
    for atom in dict.fromkeys(each for each in nodes if isinstance(each, s.Compare)):
        powers = (each for each in walk(atom) if isinstance(each, s.Arith) and each.op == "^")
        match list({each for each in powers if not has_only_products(each)}):
            case [root]:
                with suppress(NotPolynomialError):
                    yield from _raised(atom, root)
                before = substitute(
                    root.left, {n: s.Call("old", (s.Var(n),)) for n in variables(root)}
                )
                yield from (s.Compare(">=", root.left, before), s.Compare("<=", root.left, before))


def _raised(atom: s.Compare, root: s.Arith) -> Iterator[s.Formula]:
    power = constant(root.right)
    if power is None or power < 0 or max(power.numerator, power.denominator) > MAX_EXPONENT:
        return

    def named(node: Any) -> Any:
        return _ROOT if node == root else rebuild(node, named)

    ring = Ring(variables(atom) | {_ROOT.name})
    margin, _ = ring.quotient(named(margin_of(atom, atom.op)))
    top, bottom = (each**power.numerator for each in ring.quotient(root.left))
    law = ring.symbols[_ROOT.name] ** power.denominator * bottom - top
    boundary = ring.term(margin.resultant(law, ring.names.index(_ROOT.name)))
    is_strict = atom.op in ("<", ">")
    relations: tuple[s.Relation, ...] = (">", "<") if is_strict else (">=", "<=")
    for op in (atom.op,) if atom.op in ("=", "!=") else relations:
        yield s.Compare(op, boundary, s.ZERO)
