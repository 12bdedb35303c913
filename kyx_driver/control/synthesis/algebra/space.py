"""The symbols of one derivation, with what is assumed of them, and questions about conditions."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from math import factorial

from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    ANY,
    NEGATIVE,
    NEVER,
    NONZERO,
    POSITIVE,
    SIGNS,
    ZERO,
    Atom,
    Condition,
    Factor,
    Signs,
    as_formula,
    both,
    either,
    mapped,
    mirrored,
    names_in,
    negated,
)
from kyx_driver.control.synthesis.algebra.points import Points
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.search.algebra import MultiPoly, NotPolynomialError, Ring

_FIRST_POINTS = 120
_PINNED_TRIES = 3
_MAX_TERMS = 400


class TooHardError(Exception):
    """A step of the derivation is beyond its methods or its time."""


class Space:
    """Makes conditions over some symbols, and tells which can hold where `assumed` does."""

    def __init__(self, names: Iterable[str], assumed: s.Formula, deadline: Deadline) -> None:
        self.ring = Ring(names)
        self.deadline = deadline
        self.points = Points(self.ring.names)
        self._factors: dict[str, Factor] = {}
        self._possible: dict[Factor, Signs] | None = None
        self._impossible: set[Condition] = set()
        self._assumed: Condition = ALWAYS
        self._assumed = self.condition(assumed)
        if self.search(ALWAYS) is Answer.SAT:
            self.points.scatter(_FIRST_POINTS, self._assumed)
        self._possible = {}

    @contextmanager
    def attempt(self, seconds: float) -> Iterator[None]:
        """Runs a block for at most so long, and gives it up if it is too hard."""
        outer = self.deadline
        self.deadline = outer.within(seconds)
        try:
            with suppress(TooHardError, NotPolynomialError):
                yield
        finally:
            self.deadline = outer

    def search(self, condition: Condition) -> Answer:
        """Says whether the condition can hold. After SAT, it holds at one of the points."""
        if self.points.where(condition):
            return Answer.SAT
        if condition == NEVER or condition in self._impossible:
            return Answer.UNSAT
        if not self.deadline.left:
            raise TooHardError
        asked = both(self._assumed, condition)
        reply = satisfy([as_formula(asked)], self.deadline.aside(self.deadline.budgets.short_cut))
        if reply.answer is Answer.UNSAT:
            self._impossible.add(condition)
        if reply.answer is Answer.SAT and not self.points.add(reply.model, asked):
            return Answer.UNKNOWN
        if reply.answer is Answer.UNKNOWN and self._holds_for_some_numbers(asked):
            return Answer.SAT
        return reply.answer

    def _holds_for_some_numbers(self, condition: Condition) -> bool:
        """Says whether a point was found with numbers for the parameters, which is far easier."""
        parameters = names_in(self._assumed)
        for values in self.points.sample(parameters, _PINNED_TRIES) if parameters else ():
            numbers = {name: s.number(each) for name, each in values.items()}
            pinned = tree.substitute(as_formula(condition), numbers)
            reply = satisfy([pinned], self.deadline.aside(self.deadline.budgets.instant))
            if reply.answer is Answer.SAT and self.points.add({**reply.model, **values}, condition):
                return True
        return False

    def is_possible(self, *conditions: Condition) -> bool:
        """Says whether the conditions may hold together, as they may if Z3 cannot tell."""
        return self.search(both(*conditions)) is not Answer.UNSAT

    def implies(self, given: Condition, wanted: Condition) -> bool:
        """Says whether Z3 shows that the one condition implies the other."""
        return not self.is_possible(given, negated(wanted))

    def condition(self, formula: s.Formula) -> Condition:
        """Returns a formula of real arithmetic as a condition, assuming that no divisor is 0."""
        match formula:
            case s.Truth(value):
                return ALWAYS if value else NEVER
            case s.Not(operand):
                return negated(self.condition(operand))
            case s.Logic(op, left, right):
                a, b = self.condition(left), self.condition(right)
                if op == "<->":
                    return either(both(a, b), both(negated(a), negated(b)))
                return both(a, b) if op == "&" else either(a if op == "|" else negated(a), b)
            case s.Compare(op, left, right):
                if cases := piecewise(formula):
                    return either(*(both(*map(self.condition, case)) for case in cases))
                top, bottom = self.ring.quotient(s.Arith("-", left, right))
                return self.sign(top if op in ("=", "!=") else top * bottom, SIGNS[op])
        raise NotPolynomialError

    def substituted(self, condition: Condition, values: Mapping[str, s.Term]) -> Condition:
        """Returns the condition with terms in place of symbols."""

        def changed(atom: Atom) -> Condition:
            if not atom.factor.names & values.keys():
                return atom
            return self.condition(tree.substitute(as_formula(atom), values))

        return mapped(condition, changed)

    def sign(self, poly: MultiPoly, signs: Signs) -> Condition:
        """Returns the condition that a polynomial has one of the signs, in terms of its factors."""
        if poly == 0:
            return ALWAYS if signs & ZERO else NEVER
        scale, powers = poly.factor()
        factors = [(self.factor(each), int(power)) for each, power in powers]
        signs = signs if scale > 0 else mirrored(signs)
        vanishes = either(*(self._atom(each, ZERO) for each, _ in factors))
        if signs in (ZERO, NONZERO):
            return vanishes if signs == ZERO else negated(vanishes)
        odd = self._product([each for each, power in factors if power % 2], signs)
        even = either(*(self._atom(each, ZERO) for each, power in factors if power % 2 == 0))
        return either(even, odd) if signs & ZERO else both(negated(even), odd)

    def factor(self, poly: MultiPoly) -> Factor:
        """Returns the one `Factor` for an irreducible polynomial, as FLINT normalises it."""
        if (key := str(poly)) not in self._factors:
            if len(poly) > _MAX_TERMS:
                raise TooHardError
            names = frozenset(self.ring.used(poly))
            self._factors[key] = Factor(poly, self.ring.term(poly), names)
        return self._factors[key]

    def coefficients(self, poly: MultiPoly, name: str) -> list[MultiPoly]:
        """Returns the polynomial's coefficients in one symbol, from the constant one up."""
        found, index = list[MultiPoly](), self.ring.names.index(name)
        while poly != 0:
            found.append(poly.subs({index: 0}) / factorial(len(found)))
            poly = poly.derivative(index)
        return found

    def _product(self, factors: list[Factor], signs: Signs) -> Condition:
        """Returns the condition that a product is below or above 0, and perhaps at 0."""
        if not factors:
            return ALWAYS if signs & POSITIVE else NEVER
        first, *rest = factors
        if not rest:
            return self._atom(first, signs)
        cases = [self._atom(first, ZERO)] if signs & ZERO else []
        for sign, wanted in ((POSITIVE, signs), (NEGATIVE, mirrored(signs))):
            if (atom := self._atom(first, sign)) != NEVER:
                cases.append(both(atom, self._product(rest, wanted)))
        return either(*cases)

    def _atom(self, factor: Factor, signs: Signs) -> Condition:
        possible = self._possible_signs(factor)
        if not possible & signs:
            return NEVER
        return Atom(factor, signs) if possible & ~signs else ALWAYS

    def _possible_signs(self, factor: Factor) -> Signs:
        if self._possible is None:  # the assumptions themselves are being read
            return ANY
        if factor not in self._possible:
            found = sum(e for e in (NEGATIVE, POSITIVE) if self.is_possible(Atom(factor, e)))
            if found == NONZERO or self.is_possible(Atom(factor, ZERO)):
                found |= ZERO
            self._possible[factor] = found
        return self._possible[factor]


def piecewise(node: tree.N) -> list[tuple[s.Formula, tree.N]]:
    """Returns the two cases of the first `abs`, `min` or `max` in a node, or none."""
    call = next((each for each in tree.walk(node) if isinstance(each, s.Math)), None)
    if call is None:
        return []
    first, second = (call.args[0], s.Neg(call.args[0])) if call.name == "abs" else call.args
    takes_first = s.Compare("<=" if call.name == "min" else ">=", first, second)
    cases = ((takes_first, first), (s.Not(takes_first), second))
    return [(condition, tree.replace(node, call, value)) for condition, value in cases]
