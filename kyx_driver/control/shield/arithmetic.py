"""What code can compute of a formula, and where that has a value."""

from contextlib import suppress
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.powers import has_only_products, is_product, raised


def is_computable(node: s.Node) -> bool:
    """Says whether arithmetic on one state gives the value of an expanded term or formula."""
    opaque = (s.Quantified, s.Modal, s.Call, s.Pred, s.Prime, s.PrimedFormula)
    return has_only_products(node) and not tree.contains(node, *opaque)


def with_rational_roots(node: Any) -> Any:
    """Returns the term or formula with a number for each root of a number that is rational."""
    node = tree.rebuild(node, with_rational_roots)
    if isinstance(node, s.Arith) and node.op == "^" and not is_product(node):
        base, power = constant(node.left), constant(node.right)
        if base is not None and power is not None:
            with suppress(ZeroDivisionError, UnsupportedError):
                return s.number(raised(base, power))
    return node


def settled(formula: s.Formula) -> bool | None:
    """Returns the truth of a formula about numbers alone, and else None."""
    return holds(formula, {}) if is_computable(formula) and not tree.variables(formula) else None


def evaluable(formula: s.Formula) -> s.Formula:
    """Returns the condition under which evaluating from left to right divides by no zero."""
    match formula:
        case s.Not(operand):
            return evaluable(operand)
        case s.Logic("<->", left, right):
            return s.conjunction([evaluable(left), evaluable(right)])
        case s.Logic(op, left, right):
            goes_on, rest = s.Not(left) if op == "|" else left, evaluable(right)
            later = s.TRUE if rest == s.TRUE else s.Logic("->", goes_on, rest)
            return s.conjunction([evaluable(left), later])
    return defined(formula)
