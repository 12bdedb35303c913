"""The values at which a disturbance is likely to be worst."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kyx_driver.control.model.dataflow import Dynamics
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree


def range_ends(var: s.Var, later: Sequence[s.Program]) -> list[s.Term]:
    """Returns 0 and the terms that the next tests compare a picked variable with, if any do."""
    ends = []
    for step in tree.statements(tree.sequence(list(later))):
        if not isinstance(step, s.Test | s.Assign) or var.name in tree.bound_variables(step):
            break
        for atom in (each for each in tree.walk(step) if isinstance(each, s.Compare)):
            sides = ((atom.left, atom.right), (atom.right, atom.left))
            ends += [b for a, b in sides if a == var and var.name not in tree.variables(b)]
    return list(dict.fromkeys([*ends, s.ZERO])) if ends else []


def without_stops(disturbance: s.Var, steps: list[s.Program]) -> list[s.Program]:
    """Returns the steps without the parts of a domain by which the disturbance can end an ODE.

    A lead car that brakes hardest stops first, and so ends the cycle before it is at its worst.
    """
    whole = tree.sequence(steps)
    driven = Dynamics.of(whole, s.TRUE).driven_by({disturbance.name}, whole)

    def freed(node: Any) -> Any:
        if not isinstance(node, s.Ode):
            return tree.rebuild(node, freed)
        kept = [each for each in s.conjuncts(node.domain) if not tree.variables(each) & driven]
        return (
            node if kept == s.conjuncts(node.domain) else replace(node, domain=s.conjunction(kept))
        )

    return [freed(each) for each in steps]
