"""Simulated runs of one ODE, which tell a false candidate before Z3 is asked."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import is_quantifier_free, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.search.odes.cycles.plant import OLD
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, evaluated, size
from kyx_driver.proving.builtin.search.rounding import decimal, roundest
from kyx_driver.proving.builtin.search.runs.simulation import simulated
from kyx_driver.proving.builtin.search.runs.starts import start_states

_COUNT = 400
_FLOORS = (1 + 1e-9, 0.9, 0.6)  # as shares of the least value that was seen
_CLEARANCE = 0.01  # as a share of the median
_ERROR = 1e-4  # of the integrator, as a share of a term's size
_OUTLIERS = 0.01  # the share of stiff runs, on which it is further off


@dataclass(frozen=True)
class Motions:
    """States that an ODE gets to, each with the `old.` values that it started from."""

    states: States

    @staticmethod
    def of(evolution: Evolution, names: set[str], deadline: Deadline) -> "Motions":
        """Returns runs from the evolution's starts, or raises NoSamplesError."""
        start, random = evolution.start, np.random.default_rng(0)
        terms = {name: start.values.get(name, s.Var(name)) for name in sorted(names)}
        facts = list(filter(is_quantifier_free, start.facts))
        symbols = set[str]().union(*map(variables, [*terms.values(), *facts]))
        values = start_states(facts, sorted(symbols), _COUNT, random, deadline)
        before = {name: np.array(evaluated(term, values)) for name, term in terms.items()}
        after, got_through = simulated(evolution.ode, before, random)
        return Motions(chosen(after | {OLD + n: v for n, v in before.items()}, got_through))

    def where(self, condition: s.Formula) -> "Motions":
        """Returns the runs that meet the condition."""
        return Motions(chosen(self.states, evaluated(condition, self.states)))

    def floors(self, term: s.Term) -> Iterator[s.Term]:
        """Yields ever lower round numbers under the term's values, if those stay clear of 0."""
        least, middle = np.percentile(evaluated(term, self.states), [0, 50])
        for high, low in pairwise(_FLOORS) if least > _CLEARANCE * middle > 0 else ():
            yield decimal(roundest(low * least, high * least))

    def allow(self, formula: s.Formula) -> bool:
        """Returns whether hardly any run breaks a formula by more than the integrator is off."""
        broken = np.sum(self._break(negation_normal_form(formula)))
        return bool(broken <= _OUTLIERS * size(self.states))

    def _break(self, formula: s.Formula) -> Any:
        match formula:
            case s.Logic("&", left, right):
                return self._break(left) | self._break(right)
            case s.Logic("|", left, right):
                return self._break(left) & self._break(right)
            case s.Compare(op, left, right) if op != "!=":
                a, b = evaluated(left, self.states), evaluated(right, self.states)
                excess = abs(a - b) if op == "=" else a - b if "<" in op else b - a
                return excess > _ERROR * (abs(a) + abs(b)) + 1e-6
        return False
