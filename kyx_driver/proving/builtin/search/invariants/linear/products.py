"""Linear bounds on products, such as a rate times a duration."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import is_quantifier_free, rebuild, substitute, variables
from kyx_driver.proving.builtin.kernel.symbolic import fresh
from kyx_driver.proving.builtin.search.algebra import tidied

Modes = dict[str, list[Fraction]]  # the few values that some variables can have
Range = tuple[Fraction, Fraction]


class NotLinearError(Exception):
    """A loop has a step that linear arithmetic cannot bound."""


class Linearizer:
    """Gives each product of two unknowns a symbol, with the linear `bounds` that the facts give."""

    def __init__(self, facts: Sequence[s.Formula], modes: Modes) -> None:
        self.bounds: list[s.Formula] = []
        self._modes = modes
        self._products: dict[s.Term, s.Term] = {}
        self._lows: dict[s.Term, set[Fraction]] = defaultdict(set)
        self._highs: dict[s.Term, set[Fraction]] = defaultdict(set)
        plain = s.conjunction(filter(is_quantifier_free, facts))
        ordered = []  # pairs of a term and one that is no smaller
        for fact in s.conjuncts(negation_normal_form(plain)):
            if isinstance(fact, s.Compare) and fact.op != "!=":
                left, right = tidied(fact.left), tidied(fact.right)
                ordered += [] if ">" in fact.op else [(left, right)]
                ordered += [] if "<" in fact.op else [(right, left)]
        for _ in range(2):  # the second pass bounds t by `t <= T & T <= 1`
            for small, large in ordered:
                low, high = constant(small), constant(large)
                self._lows[large] |= self._lows[small] if low is None else {low}
                self._highs[small] |= self._highs[large] if high is None else {high}

    def _range(self, term: s.Term) -> Range | None:
        term = tidied(term)
        lows, highs = self._lows[term], self._highs[term]
        return (max(lows), min(highs)) if lows and highs else None

    def exact(self, term: s.Term) -> Fraction | None:
        """Returns the term's value if the facts fix it."""
        found = self._range(term)
        return found[0] if found and found[0] == found[1] else constant(term)

    def of(self, node: Any) -> Any:
        """Returns a term or formula with its products replaced, or raises NotLinearError."""
        if isinstance(node, s.Term) and (value := constant(node)) is not None:
            return s.number(value)
        match node:
            case s.Arith("*", left, right) if constant(left) is None and constant(right) is None:
                if node not in self._products:
                    self._products[node] = self._product(left, right)
                return self._products[node]
            case s.Arith("/", left, right) if divisor := constant(right):
                return s.Arith("*", s.number(1 / divisor), self.of(left))
            case s.Arith("/" | "^") | s.Call() | s.Pred() | s.Quantified() | s.Modal():
                raise NotLinearError
        return rebuild(node, self.of)

    def _product(self, left: s.Term, right: s.Term) -> s.Term:
        if any(constant(tidied(each)) is not None for each in (left, right)):
            linear: s.Term = self.of(tidied(s.Arith("*", left, right)))
            return linear
        value = fresh("product")
        if names := sorted((variables(left) | variables(right)) & self._modes.keys()):
            for mode in map(s.number, self._modes[names[0]]):
                factors = (tidied(substitute(each, {names[0]: mode})) for each in (left, right))
                then = s.Compare("=", value, self.of(s.Arith("*", *factors)))
                self.bounds.append(s.Logic("->", s.Compare("=", s.Var(names[0]), mode), then))
            return value
        a, b, of_a, of_b = self.of(left), self.of(right), self._range(left), self._range(right)
        if not (of_a or of_b):
            raise NotLinearError
        self.bounds += (
            _envelope(value, a, of_a, b, of_b) if of_b else _envelope(value, b, of_b, a, of_a)
        )
        return value


def _envelope(
    value: s.Term, x: s.Term, of_x: Range | None, y: s.Term, of_y: Range | None
) -> Iterator[s.Formula]:
    """Yields McCormick's bounds on x*y, and the same on either side of x = 0.

    If q is an end of y's range, then `(x - p)*(y - q)` has a known sign on either side of p.
    """
    for q, is_low in zip(map(s.number, of_y or ()), (True, False), strict=False):
        for p in map(s.number, dict.fromkeys((*(of_x or ()), Fraction(0)))):
            plane = s.Arith("+", s.Arith("*", q, x), s.Arith("*", p, s.Arith("-", y, q)))
            above, below = s.Compare(">=", value, plane), s.Compare("<=", value, plane)
            yield s.Logic("->", s.Compare(">=", x, p), above if is_low else below)
            yield s.Logic("->", s.Compare("<=", x, p), below if is_low else above)
