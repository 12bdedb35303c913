"""Brings up to date the formulas by which a tactic finds its positions and its branches.

An exported tactic quotes them to the letter, and another version of the prover may write the same
terms in another way, as `solve` does. A wrong guess here can only fail to prove.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from random import Random
from typing import Any

from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.tokens import Sort, Token, partner, tokens
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.tree import rebuild

_OF_TERMS = frozenset("+-*/^(),")
_GROUPING = frozenset("(){}#")
_QUANTIFIER = re.compile("forall|exists")


def respellings(quoted: Iterable[str], actual: Iterable[str]) -> dict[s.Term, str]:
    """Returns how the prover now writes the terms of a quoted formula.

    It takes them from an actual formula that differs from it only by equal terms.
    """
    candidates = list(map(_split, actual))
    for frame, terms in map(_split, quoted):
        for other_frame, others in candidates:
            if frame == other_frame and len(terms) == len(others):
                pairs = [pair for pair in zip(terms, others, strict=True) if pair[0] != pair[1]]
                if pairs and all(_seem_equal(*pair) for pair in pairs):
                    return {term: new for old, new in pairs if (term := _parsed(old))}
    return {}


def locator_edits(tactic: str, new: Mapping[s.Term, str]) -> list[Edit]:
    """Returns the edits that respell these terms in a tactic's locators and branch labels."""
    edits = []
    for quotation in _locators(tactic):
        text = quotation.text[1:-1]
        for span in _terms(text):
            old = span.of(text)
            if (term := _parsed(old)) and new.get(term, old) != old:
                edits.append(Edit(span.moved(quotation.start + 1), new[term]))
    return edits


def _locators(tactic: str) -> Iterator[Token]:
    found = list(tokens(tactic))
    texts = [*(token.text for token in found), "", ""]
    for index, token in enumerate(found):
        is_label = texts[index + 1] == ":" and texts[index + 2] != ":"
        if token.sort is Sort.STRING and (texts[index - 1] == "=" or is_label):
            yield token


def _split(formula: str) -> tuple[list[str], list[str]]:
    """Returns a formula's signs outside its terms, with no brackets, and those terms."""
    spans = list(_terms(formula))
    outside = (e for e in tokens(formula) if not any(a <= e.start < b for a, b in spans))
    return [e.text for e in outside if e.text not in _GROUPING], [e.of(formula) for e in spans]


def _terms(formula: str) -> Iterator[Span]:
    """Yields each longest stretch of a formula that has only the signs of terms."""
    found, index = list(tokens(formula)), 0
    run: list[Token] = []
    while index < len(found):
        token = found[index]
        end = partner(found, index) if token.text == "(" else index
        is_bound = any(_QUANTIFIER.fullmatch(e.text) for e in found[max(index - 1, 0) : index + 1])
        if token.text not in ",)" and not is_bound and all(map(_in_term, found[index : end + 1])):
            run += found[index : end + 1]
            index = end
        elif run:
            yield Span(run[0].start, run[-1].end)
            run = []
        index += 1
    if run:
        yield Span(run[0].start, run[-1].end)


def _in_term(token: Token) -> bool:
    return token.sort is not Sort.SIGN or token.text in _OF_TERMS


def _parsed(text: str) -> s.Term | None:
    """Returns the term with `c` for each `c()`, since a tactic may write either."""

    def bare(node: Any) -> Any:
        is_constant = isinstance(node, s.Call) and not node.args
        return s.Var(node.name) if is_constant else rebuild(node, bare)

    with suppress(ArchiveError, UnsupportedError):
        term: s.Term = bare(parse_term(text))
        return term
    return None


def _seem_equal(first: str, second: str) -> bool:
    """Says whether two terms have the same value at one arbitrary point."""
    left, right = _parsed(first), _parsed(second)
    with suppress(ZeroDivisionError, UnsupportedError):
        return left is not None and right is not None and _sample(left) == _sample(right)
    return False


def _sample(term: s.Term) -> Fraction:
    def filled(node: Any) -> Any:
        if not isinstance(node, s.Var | s.Call):
            return rebuild(node, filled)
        arguments = list(map(_sample, node.args)) if isinstance(node, s.Call) else []
        return s.Num(Fraction(Random(f"{node.name}{arguments}").randint(2, 9999)))

    return value(filled(term), {})
