"""Searches for a trace that breaks a claim, by Z3 and by simulation in turn.

Z3 goes first, since it finds the shortest run and needs no numerical library. Every trace that is
returned has been replayed.
"""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.replay import Trace
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.runs.bounded import BoundedSearch, has_unsolved_ode
from kyx_driver.proving.builtin.search.runs.effort import Effort


def quick_counterexample(
    claim: s.Formula, deadline: Deadline, effort: Effort, solver_seconds: float
) -> Trace | None:
    """Returns a trace that Z3 finds within its seconds, or else a brief simulation."""
    search = BoundedSearch(claim, deadline, readable=True)
    return _first_finds(claim, search, solver_seconds, deadline, effort, thorough=False)


def find_counterexample(
    claim: s.Formula, deadline: Deadline, readable: bool = True, effort: Effort | None = None
) -> Trace | None:
    """Returns a trace that breaks the claim, or None.

    If it is to be `readable`, Z3's values are made small and round where they can be. The
    simulation is thorough if there is an `effort` to account for it.
    """
    search, budgets = BoundedSearch(claim, deadline, readable), deadline.budgets
    first = deadline.share(budgets.simulation_share)
    found = _first_finds(claim, search, budgets.quick, first, effort or Effort(), bool(effort))
    return found or search.continued(deadline)


def _first_finds(
    claim: s.Formula,
    search: BoundedSearch,
    seconds: float,
    deadline: Deadline,
    effort: Effort,
    thorough: bool,
) -> Trace | None:
    if has_unsolved_ode(claim):  # Z3 then knows only special cases
        seconds = min(seconds, deadline.budgets.short_cut)
    found = search.continued(deadline.aside(min(seconds, deadline.left / 2)))
    if found or search.is_complete or not deadline.left:
        return found
    from kyx_driver.proving.builtin.search.runs.falsification import falsified

    return falsified(claim, deadline, effort, thorough)
