"""Conditions under which a formula that holds at the start of an ODE holds all along it.

Each condition is sufficient if it is true in every state of the evolution domain.
"""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.normal_forms import NEGATED
from kyx_driver.dl.powers import exponent, has_only_products, is_product
from kyx_driver.dl.tree import contains, is_quantifier_free, variables
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.solutions import plus, times


class _NotSmoothError(Exception):
    pass


def invariance_condition(cut: Cut, ode: s.Ode) -> s.Formula:
    """Returns the condition for the cut's reason, or `false` if that reason does not fit it."""
    along, formula = _Derivatives(ode), cut.formula
    try:
        if not is_quantifier_free(formula):
            raise _NotSmoothError
        if cut.reason is Reason.FOLLOWS:
            condition = formula
        elif cut.reason is Reason.INDUCTION:
            condition = _monotone(formula, True, along)
        elif cut.reason is Reason.ENTERS:
            condition = s.Logic("->", formula, _enters(formula, cut.order, along))
        else:
            condition = _atomic(cut, along)
    except _NotSmoothError:
        return s.FALSE
    return s.conjunction([*along.divisors_nonzero, condition])


def margin_of(atom: s.Compare, op: str) -> s.Term:
    """Returns the term that the comparison says is positive, not negative, zero or not zero."""
    if op in ("<", "<="):
        return s.Arith("-", atom.right, atom.left)
    return s.Arith("-", atom.left, atom.right)


def derivatives(term: s.Term, ode: s.Ode, order: int) -> list[s.Term] | None:
    """Returns the term and its Lie derivatives up to the order, or None if it is not smooth.

    They are right only where its divisors are not 0, so they serve searches and not proofs.
    """
    found = [term]
    try:
        for _ in range(order):
            found.append(_Derivatives(ode).of(found[-1]))
    except _NotSmoothError:
        return None
    return found


def _monotone(formula: s.Formula, wanted: bool, along: "_Derivatives") -> s.Formula:
    """Returns the condition of differential induction: no comparison gets closer to failing."""
    if not variables(formula) & along.rates.keys():
        return s.TRUE
    match formula:
        case s.Compare(op):
            op = op if wanted else NEGATED[op]
            rate = along.of(margin_of(formula, op))
            return s.Compare("=" if op in ("=", "!=") else ">=", rate, s.ZERO)
        case s.Not(operand):
            return _monotone(operand, not wanted, along)
        case s.Logic(op, left, right) if op != "<->":
            on_the_left = _monotone(left, wanted != (op == "->"), along)
            return s.Logic("&", on_the_left, _monotone(right, wanted, along))
    raise _NotSmoothError


def _atomic(cut: Cut, along: "_Derivatives") -> s.Formula:
    if not isinstance(atom := cut.formula, s.Compare):
        raise _NotSmoothError
    margin = margin_of(atom, atom.op)
    rate = along.of(margin)
    if cut.reason is Reason.DARBOUX:
        # p' >= g*p keeps the sign of p (Gronwall), for any continuous g.
        if contains(cut.cofactor, s.Call) or not has_only_products(cut.cofactor):
            raise _NotSmoothError
        along.divisors_nonzero += (s.Compare("!=", each, s.ZERO) for each in divisors(cut.cofactor))
        bound = s.Compare(
            "=" if atom.op in ("=", "!=") else ">=", rate, times(cut.cofactor, margin)
        )
        # Up to its first zero, a strict one may be assumed.
        return s.Logic("->", atom, bound) if atom.op in ("<", ">") else bound
    if cut.reason is Reason.BARRIER and atom.op not in ("=", "!="):
        # p rises wherever it is 0, so it cannot come down to 0.
        return s.Logic("->", s.Compare("=", margin, s.ZERO), s.Compare(">", rate, s.ZERO))
    if cut.reason is Reason.NO_FALL_BELOW and atom.op in (">=", "<="):
        # p never falls while below 0, so it cannot get there.
        return s.Logic("->", s.Compare("<", margin, s.ZERO), s.Compare(">=", rate, s.ZERO))
    raise _NotSmoothError


def _enters(formula: s.Formula, order: int, along: "_Derivatives") -> s.Formula:
    """Returns a condition under which the formula holds for a while from now on.

    That suffices for a closed set, since a solution that leaves one has a last moment in it.
    """
    if not variables(formula) & along.rates.keys():
        return formula
    match formula:
        case s.Logic("&" | "|" as op, left, right):
            return s.Logic(op, _enters(left, order, along), _enters(right, order, along))
        case s.Compare(">=" | "<=" as op):
            rates = [margin_of(formula, op)]
            for _ in range(max(order, 1)):  # the first also shows that it is continuous
                rates.append(along.of(rates[-1]))
            rises: s.Formula = s.Compare(">", rates.pop(), s.ZERO)
            for each in reversed(rates):  # the first that is not 0 is positive
                level = s.Logic("&", s.Compare("=", each, s.ZERO), rises)
                rises = s.Logic("|", s.Compare(">", each, s.ZERO), level)
            return rises
    raise _NotSmoothError


class _Derivatives:
    """Time derivatives along an ODE. They exist where `divisors_nonzero` hold."""

    def __init__(self, ode: s.Ode) -> None:
        self.rates = {each.var.name: each.rate for each in ode.equations}
        self.divisors_nonzero: list[s.Formula] = []

    def of(self, term: s.Term) -> s.Term:
        if not variables(term) & self.rates.keys():
            return s.ZERO
        match term:
            case s.Var(name):
                return self.rates[name]
            case s.Neg(operand):
                return s.Neg(self.of(operand))
            case s.Arith("+" | "-" as op, left, right):
                return s.Arith(op, self.of(left), self.of(right))
            case s.Arith("*", left, right):
                return plus(times(self.of(left), right), times(left, self.of(right)))
            case s.Arith("^", base, _) if is_product(term):
                n = exponent(term)
                lower = s.Arith("^", base, s.number(n - 1)) if n > 1 else s.ONE
                return times(times(s.number(n), lower), self.of(base))
            case s.Arith("/", left, right):
                self.divisors_nonzero.append(s.Compare("!=", right, s.ZERO))
                top = s.Arith("-", self.of(left), times(term, self.of(right)))
                return s.Arith("/", top, right)
        raise _NotSmoothError
