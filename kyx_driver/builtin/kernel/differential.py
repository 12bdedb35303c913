"""Conditions under which a formula that holds at the start of an ODE holds all along it.

Each condition is sufficient if it is true in every state of the evolution domain.
"""

from collections.abc import Iterator

from kyx_driver.builtin.kernel.advice import Advice
from kyx_driver.builtin.kernel.solutions import plus, times
from kyx_driver.dl import syntax as s
from kyx_driver.dl.evaluation import exponent, is_nonzero_number
from kyx_driver.dl.tree import variables, walk

_NEGATED: dict[str, s.Relation] = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class _NotSmoothError(Exception):
    pass


def invariance_conditions(formula: s.Formula, ode: s.Ode, advice: Advice) -> Iterator[s.Formula]:
    along = _Derivatives(ode)
    try:
        conditions = [_monotone(formula, True, along)]
        if isinstance(formula, s.Compare):
            conditions += _atomic_rules(formula, along, advice)
    except _NotSmoothError:
        return
    for condition in conditions:
        yield s.conjunction([*along.divisors_nonzero, condition])


def _margin(atom: s.Compare, op: str) -> s.Term:
    """The term that the comparison says is positive, not negative, zero or not zero."""
    if op in ("<", "<="):
        return s.Arith("-", atom.right, atom.left)
    return s.Arith("-", atom.left, atom.right)


def _monotone(formula: s.Formula, wanted: bool, along: "_Derivatives") -> s.Formula:
    """Differential induction: no comparison in the formula ever gets closer to failing."""
    if not variables(formula) & along.rates.keys():
        return s.TRUE
    match formula:
        case s.Compare(op):
            op = op if wanted else _NEGATED[op]
            rate = along.of(_margin(formula, op))
            return s.Compare("=" if op in ("=", "!=") else ">=", rate, s.ZERO)
        case s.Not(operand):
            return _monotone(operand, not wanted, along)
        case s.Logic(op, left, right) if op != "<->":
            on_the_left = _monotone(left, wanted != (op == "->"), along)
            return s.Logic("&", on_the_left, _monotone(right, wanted, along))
    raise _NotSmoothError


def _atomic_rules(atom: s.Compare, along: "_Derivatives", advice: Advice) -> list[s.Formula]:
    margin = _margin(atom, atom.op)
    rate = along.of(margin)
    equality = atom.op in ("=", "!=")
    rules: list[s.Formula] = []
    # Darboux: p' >= g*p keeps the sign of p (Gronwall), for any continuous g.
    cofactor = advice.cofactor(rate, margin)
    if cofactor is not None and _is_polynomial(cofactor):
        rules.append(s.Compare("=" if equality else ">=", rate, times(cofactor, margin)))
    if not equality:  # Barrier: p rises wherever it is 0, so it cannot come down to 0.
        rules.append(s.Logic("->", s.Compare("=", margin, s.ZERO), s.Compare(">", rate, s.ZERO)))
    if atom.op in (">=", "<="):  # p never falls while below 0, so it cannot get there.
        rules.append(s.Logic("->", s.Compare("<", margin, s.ZERO), s.Compare(">=", rate, s.ZERO)))
    return rules


def _is_polynomial(term: s.Term) -> bool:
    divisions = (node for node in walk(term) if isinstance(node, s.Arith) and node.op == "/")
    symbols = any(isinstance(node, s.Call) for node in walk(term))
    return not symbols and all(is_nonzero_number(node.right) for node in divisions)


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
            case s.Arith("^", base, _):
                n = exponent(term)
                lower = s.Arith("^", base, s.number(n - 1)) if n > 1 else s.ONE
                return times(times(s.number(n), lower), self.of(base))
            case s.Arith("/", left, right):
                self.divisors_nonzero.append(s.Compare("!=", right, s.ZERO))
                top = s.Arith("-", self.of(left), times(term, self.of(right)))
                return s.Arith("/", top, right)
        raise _NotSmoothError
