"""The steps by which KeYmaera X follows a plan through an ODE in a box."""

from collections.abc import Iterable, Iterator

from kyx_driver.dl import syntax as s
from kyx_driver.proving.builtin.kernel.derivation import Cut, Solve
from kyx_driver.proving.builtin.kernel.solutions import solve


def new_cuts(ode: s.Ode, cuts: Iterable[Cut]) -> list[Cut]:
    """Returns the cuts that add to the domain. For any other, `dC` leaves no goal to prove."""
    known, new = set(s.conjuncts(ode.domain)), []
    for cut in cuts:
        if not known.issuperset(parts := s.conjuncts(cut.formula)):
            new.append(cut)
            known.update(parts)
    return new


def parts_of(cuts: Iterable[Cut]) -> Iterator[s.Node]:
    """Yields the formulas and terms that a tactic for the cuts spells out."""
    for cut in cuts:
        yield from (cut.formula, cut.cofactor)
        for case in cut.cases:
            yield from (case.condition, *parts_of(case.cuts))


def domain_at_ends(ode: s.Ode, plan: Solve, at: str) -> list[str]:
    """Returns steps that turn a solved ODE's domain into quantifier-free facts, as Z3 needs."""
    if ode.domain == s.TRUE:
        return []
    if plan.only_at_end:
        return [f'allL("t_", {at})']
    solution = solve(ode, {})
    is_linear = solution and all(map(solution.holds_between_ends, s.conjuncts(ode.domain)))
    return [f'allLkeep("0", {at})', 'allL("t_", \'L)'] if is_linear else []
