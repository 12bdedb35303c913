"""When a formula is true, or false, whatever x/0 may be. It mirrors exact evaluation in dl."""

from functools import lru_cache

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import defined, divisors


@lru_cache(maxsize=1024)  # each cycle of each run asks about the same few tests
def surely(formula: s.Formula, wanted: bool = True) -> s.Formula:
    """Returns when a quantifier-free formula has the wanted truth value, whatever x/0 may be."""
    if not divisors(formula):
        return formula if wanted else s.Not(formula)
    match formula:
        case s.Not(operand):
            return surely(operand, not wanted)
        case s.Logic("->", left, right):
            return surely(s.Logic("|", s.Not(left), right), wanted)
        case s.Logic("<->", left, right):
            both = s.Logic("&", surely(left), surely(right, wanted))
            return s.Logic("|", both, s.Logic("&", surely(left, False), surely(right, not wanted)))
        case s.Logic(op, left, right):
            joint: s.Connective = "&" if (op == "&") == wanted else "|"
            return s.Logic(joint, surely(left, wanted), surely(right, wanted))
    return s.Logic("&", defined(formula), formula if wanted else s.Not(formula))
