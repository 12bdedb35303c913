"""An ODE on a symbolic path: what is known at its start, all along it and at its end."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, rebuild, substitute
from kyx_driver.proving.builtin.kernel.derivation import Cut, Solve
from kyx_driver.proving.builtin.kernel.differential import invariance_condition
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, can_evolve, first_order, fresh

_OLD = "old."


class Past:
    """Keeps the present values of some variables, so that `old(e)` can speak of them later."""

    def __init__(self, names: Iterable[str], path: SymbolicPath) -> None:
        self._ghosts = {name: fresh(_OLD + name) for name in sorted(names)}
        values = {old.name: path.values.get(n, s.Var(n)) for n, old in self._ghosts.items()}
        self.path = path.assign(values)

    def grounded(self, node: Any) -> Any:
        """Returns the node with each `old(e)` replaced by e over the remembered values."""
        if isinstance(node, s.Call) and node.name == "old":
            return substitute(self.grounded(node.args[0]), self._ghosts)
        return rebuild(node, self.grounded)


class Evolution:
    """All the solutions of an ODE that start on one symbolic path."""

    def __init__(self, ode: s.Ode, path: SymbolicPath) -> None:
        self.ode = ode
        self.solution = solve(ode, path.values)
        self._before = path
        self._past = Past(bound_variables(ode), path)
        self.start = self._past.path.assume(ode.domain)
        self._moved = self.start.forget(each.var.name for each in ode.equations).assume(ode.domain)

    def grounded(self, formula: s.Formula) -> s.Formula:
        """Returns the formula with each `old(e)` replaced by e's value at the start of the ODE."""
        result: s.Formula = self._past.grounded(formula)
        return result

    def assuming(self, condition: s.Formula) -> "Evolution":
        """Returns the evolution of those solutions that start where the condition holds."""
        fact, narrowed = first_order(self.grounded(condition), self.start.values), copy(self)
        narrowed.start, narrowed._moved = self.start.know(fact), self._moved.know(fact)
        return narrowed

    def during(self, cuts: Iterable[Cut]) -> SymbolicPath:
        """Returns a path that covers every moment of the ODE, if the cuts hold all along it."""
        formulas = tuple(cut.formula for cut in cuts)
        path = self._moved.assume(s.conjunction(map(self.grounded, formulas)))
        return replace(path, bounded=(self.ode, formulas))

    def condition(self, cut: Cut) -> s.Formula:
        """Returns the cut's invariance condition.

        If that holds at every moment and the cut holds at the start, the cut holds all along.
        """
        return invariance_condition(replace(cut, formula=self.grounded(cut.formula)), self.ode)

    def solved(self, how: Solve) -> SymbolicPath:
        """Returns the path at the end of the ODE, by its solution at a fresh duration."""
        assert self.solution is not None
        time = fresh("duration")
        end = self.solution.at(time)
        if how.only_at_end:
            known = s.Logic("&", s.Compare(">=", time, s.ZERO), first_order(self.ode.domain, end))
            return self._before.know(known).assign(end)
        return self._before.know(can_evolve(self.ode, self.solution, time)).assign(end)


def with_old_values(node: Any) -> Any:
    """Returns a grounded formula as it was written, with `old(x)` for each value that was kept."""
    if isinstance(node, s.Var) and node.name.startswith(_OLD):
        return s.Call("old", (s.Var(node.name.removeprefix(_OLD).partition("#")[0]),))
    return rebuild(node, with_old_values)
