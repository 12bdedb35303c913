"""Substitution into any term or formula, also under quantifiers and modalities."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import N, free_variables, rebuild, sequence, variables


def in_state(node: N, values: Mapping[str, s.Term]) -> N:
    """Returns what a term or formula comes to when its free variables have these values.

    Where a binder could capture a value, the result assigns it first: `[x := y;] \\forall y x > y`.
    """

    def filled(part: Any) -> Any:
        if isinstance(part, s.Var):
            return values.get(part.name, part)
        if isinstance(part, s.Quantified | s.Modal):
            return _under_binder(part, values)
        return rebuild(part, filled)

    result: N = filled(node)
    return result


def _under_binder(formula: s.Quantified | s.Modal, values: Mapping[str, s.Term]) -> s.Formula:
    free = sorted(free_variables(formula) & values.keys())
    changed = {name: values[name] for name in free if values[name] != s.Var(name)}
    if not changed:
        return formula
    reads = {name: variables(term) for name, term in changed.items()}
    if isinstance(formula, s.Quantified) and all(formula.var.name not in r for r in reads.values()):
        return s.Quantified(formula.universal, formula.var, in_state(formula.body, changed))
    # A variable is assigned only after all the values that read it.
    readers = {name: [n for n in changed if n != name and name in reads[n]] for name in changed}
    try:
        order = list(TopologicalSorter(readers).static_order())
    except CycleError:
        raise UnsupportedError(f"`{show(formula)}` after its variables were exchanged") from None
    return s.Modal(True, sequence([s.Assign(s.Var(n), changed[n]) for n in order]), formula)
