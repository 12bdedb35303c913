"""Polynomials that no way through a loop's body changes, as equations with their first value."""

from contextlib import suppress
from math import comb

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, free_variables, variables
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.algebra import NotPolynomialError, Ring, vanishing

_MAX_MONOMIALS = 120


def loop_equations(
    body: s.Program, ends: list[SymbolicPath], start: SymbolicPath
) -> list[s.Formula]:
    """Returns equations `p = c` for polynomials p that every path through the body preserves.

    `ends` are those paths, from a state in which each variable is its own symbol. The value c is
    that of p on `start`, where the loop is entered.
    """
    names, changing = free_variables(body), bound_variables(body)
    terms = [end.values.get(name, s.Var(name)) for end in ends for name in names]
    ring = Ring(names.union({"#end"}, *map(variables, terms)))
    known = {
        fact.left.name: fact.right
        for fact in start.facts
        if isinstance(fact, s.Compare) and fact.op == "=" and isinstance(fact.left, s.Var)
    }
    found: list[s.Formula] = []
    for degree in (d for d in (1, 2, 3) if ends and comb(len(names) + d, d) <= _MAX_MONOMIALS):
        with suppress(NotPolynomialError):
            basis = [m for m in ring.monomials(names, degree) if ring.used(m) & changing]
            moves = [{n: ring.poly(end.values.get(n, s.Var(n))) for n in names} for end in ends]
            # One power of a spare symbol for each way through, so that all must cancel.
            changes = [
                sum(
                    (ring.substituted(m, move) - m) * ring.symbols["#end"] ** n
                    for n, move in enumerate(moves)
                )
                for m in basis
            ]
            first = {
                n: ring.poly(start.values.get(n, known.get(n, s.Var(n)))) for n in names & changing
            }
            for p in vanishing(basis, changes):
                if ring.used(value := ring.substituted(p, first)) <= names - changing:
                    found.append(s.Compare("=", ring.term(p), ring.term(value)))
        if found:
            break
    return found
