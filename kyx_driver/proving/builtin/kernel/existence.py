"""When the solutions of an ODE do not blow up, as that of x' = x^2 does."""

from collections.abc import Set

from kyx_driver.dl import syntax as s
from kyx_driver.dl.powers import exponent, is_product
from kyx_driver.dl.tree import variables


def degree(term: s.Term, names: Set[str]) -> int | None:
    """Returns a bound on the term's degree in these variables, or None if it is no polynomial.

    Its divisors must not be 0, since a quotient by 0 is an unknown function of the dividend.
    """
    if not variables(term) & names:
        return 0
    match term:
        case s.Var():
            return 1
        case s.Neg(operand):
            return degree(operand, names)
        case s.Arith(op, left, right):
            a, b = degree(left, names), degree(right, names)
            if a is None or b is None:
                return None
            if op == "^":
                return a * exponent(term) if is_product(term) else None
            if op == "/":
                return None if b else a
            return a + b if op == "*" else max(a, b)
    return None


def lasts_for_ever(ode: s.Ode) -> bool:
    """Says whether each rate of a polynomial ODE is affine in the variables that it feeds back to.

    The ODE then falls into layers, each linear with coefficients from those before it.
    """
    reads = {each.var.name: variables(each.rate) for each in ode.equations}
    for through in reads:  # Warshall's transitive closure
        for read in reads.values():
            if through in read:
                read |= reads[through]
    return all(
        degree(each.rate, {name for name in reads if each.var.name in reads[name]}) in (0, 1)
        for each in ode.equations
    )
