"""The terms that a formula or a program divides by."""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import is_nonzero_number
from kyx_driver.dl.tree import walk


def divisors(node: s.Node) -> list[s.Term]:
    """Returns the terms that are divided by, each once, except for nonzero numbers."""
    quotients = (each for each in walk(node) if isinstance(each, s.Arith) and each.op == "/")
    return list(
        dict.fromkeys(each.right for each in quotients if not is_nonzero_number(each.right))
    )


def defined(node: s.Node) -> s.Formula:
    """Returns the formula that says that no divisor in the node is zero."""
    return s.conjunction(s.Compare("!=", divisor, s.ZERO) for divisor in divisors(node))
