"""Plants that have a polynomial solution and differ from a given one by some terms of its rates."""

from collections.abc import Callable, Iterator

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.search.algebra import NotPolynomialError, Ring


def solvable_relatives(ode: s.Ode) -> list[s.Ode]:
    """Returns the ODE without the terms that keep it from having a polynomial solution.

    The first relative lacks only the terms by which a variable acts on itself, such as drag. The
    second lacks all feedback. Whether either bounds the ODE is for a differential cut to show.
    """
    feedback = feedback_groups(ode)
    choices: list[Callable[[str], set[str]]] = [lambda name: {name}, lambda name: feedback[name]]
    relatives = (
        s.Ode(
            tuple(s.Equation(e.var, without(e.rate, dropped(e.var.name))) for e in ode.equations),
            ode.domain,
        )
        for dropped in choices
    )
    return [each for each in dict.fromkeys(relatives) if solve(each, {})]


def influences(ode: s.Ode) -> dict[str, set[str]]:
    """Returns for each moving variable the moving ones that its rate depends on, however far."""
    direct = {each.var.name: variables(each.rate) for each in ode.equations}
    found = {name: read & direct.keys() for name, read in direct.items()}
    for through in found:
        for read in found.values():
            if through in read:
                read |= found[through]
    return found


def feedback_groups(ode: s.Ode) -> dict[str, set[str]]:
    """Returns for each moving variable those that it both depends on and acts on."""
    reads = influences(ode)
    return {name: {other for other in read if name in reads[other]} for name, read in reads.items()}


def solvable_part(ode: s.Ode) -> s.Ode:
    """Returns the equations that have a polynomial solution whatever the others do."""
    reads = influences(ode)

    def own_system(name: str) -> Iterator[s.Equation]:
        return (each for each in ode.equations if each.var.name in reads[name] | {name})

    kept = (e for e in ode.equations if solve(s.Ode(tuple(own_system(e.var.name)), s.TRUE), {}))
    return s.Ode(tuple(kept), s.TRUE)


def without(term: s.Term, names: set[str]) -> s.Term:
    """Returns a term without the summands that have one of these variables as a factor."""
    if not variables(term) & names:
        return term
    ring = Ring(variables(term))
    try:
        top, bottom = ring.quotient(term)
    except NotPolynomialError:
        return term
    if ring.used(bottom) & names:
        return term
    return ring.term(ring.substituted(top, dict.fromkeys(names, ring.one * 0)), bottom)
