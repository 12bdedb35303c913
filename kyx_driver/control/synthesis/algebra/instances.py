"""Weakens a formula to one without quantifiers, by putting in likely values.

If the weaker formula has no model, neither has the formula, whichever values were put in. Z3
decides that far sooner than it does with the quantifiers.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.builtin.kernel.symbolic import fresh
from kyx_driver.proving.builtin.search.algebra import NotPolynomialError, Ring, factors

_MAX_VALUES = 6


def instantiated(formula: s.Formula, likely: Sequence[s.Term], holds: bool = True) -> s.Formula:
    """Returns a formula that can have this truth value if the given one can.

    The `likely` values are tried for each quantifier. Each binder must have a symbol of its
    own, as `first_order` gives it.
    """
    match formula:
        case s.Not(operand):
            return s.Not(instantiated(operand, likely, not holds))
        case s.Logic("->", left, right):
            return s.Logic(
                "->", instantiated(left, likely, not holds), instantiated(right, likely, holds)
            )
        case s.Logic("&" | "|" as op, left, right):
            return s.Logic(
                op, instantiated(left, likely, holds), instantiated(right, likely, holds)
            )
        case s.Quantified(universal, var, body):
            values = [
                *dict.fromkeys([*likely, *islice(dict.fromkeys(_roots(var, body)), _MAX_VALUES)])
            ]
            values = values if universal == holds else [fresh("witness")]
            cases = (
                instantiated(in_state(body, {var.name: each}), likely, holds) for each in values
            )
            return s.conjunction(cases) if holds else s.disjunction(cases)
    return formula


def _roots(var: s.Var, body: s.Formula) -> Iterator[s.Term]:
    """Yields where a linear comparison changes, and where another has an extremum."""
    ring, free = Ring(tree.variables(body) | {var.name}), tree.free_variables(body)
    index = ring.names.index(var.name)
    for atom in tree.walk(body):
        if isinstance(atom, s.Compare) and var.name in tree.variables(atom) <= free:
            with suppress(NotPolynomialError):
                poly, _ = ring.quotient(s.Arith("-", atom.left, atom.right))
                poly = poly.derivative(index) if poly.degrees()[index] > 1 else poly
                for factor in factors(poly) if poly != 0 else ():
                    if factor.degrees()[index] == 1:
                        yield ring.term(-factor.subs({index: 0}), factor.derivative(index))
