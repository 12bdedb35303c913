"""Finds the terms at whose zeros KeYmaera X's rules for ODEs do not hold.

Its `dI` differentiates a quotient, and its `dbx` takes a cofactor, without asking whether the ODE
can reach a zero of the divisor. The same goes for the base of a negative or fractional power.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.tokens import Sort, tokens
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parsing.parser import parse_formula, parse_program, parse_term
from kyx_driver.dl.powers import is_product
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.dl.tree import children, variables


def singular_terms(claim: Claim, tactics: Iterable[str]) -> list[s.Term]:
    """Returns the divisors and bases that an ODE changes, in a claim and in tactics for it."""
    trees = [claim.formula, *(tree for text in tactics for tree in _arguments(claim, text))]
    nodes = [node for tree in trees for node in _outside_discrete_steps(tree)]
    evolving = {node.var.name for node in nodes if isinstance(node, s.Equation)}
    operations = [node for node in nodes if isinstance(node, s.Arith)]
    terms = [each.right for each in operations if each.op == "/"]
    terms += [each.left for each in operations if each.op == "^" and not is_product(each)]
    return [term for term in dict.fromkeys(terms) if variables(term) & evolving]


def _outside_discrete_steps(node: s.Node) -> Iterator[s.Node]:
    """Yields all nodes but those of tests and assignments, which no rule differentiates."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        if not isinstance(node, s.Test | s.Assign):
            pending += reversed(children(node))


def _arguments(claim: Claim, tactic: str) -> Iterator[s.Node]:
    """Yields each quoted argument that is a formula, a term or a ghost's equation."""
    for token in tokens(tactic):
        text = token.text[1:-1]
        if token.sort is Sort.STRING and ("/" in text or "^" in text or "(" in text):
            yield from _readings(claim, text)


def _readings(claim: Claim, text: str) -> Iterator[s.Node]:
    for parse in (parse_formula, parse_term, parse_program):
        with suppress(ArchiveError, UnsupportedError):
            tree = parse(text)
            with suppress(ArchiveError, UnsupportedError):  # a ghost is not declared
                tree = expand(claim.problem, tree)
            yield tree
            return
