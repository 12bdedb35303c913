"""Exact values of terms and truth of plain formulas, at a point or all along an interval.

x/0 is some value that nobody knows, and so is a power with no real value. Truth is therefore
three-valued (Kleene): None means that it depends on such a value, and `false & unknown`
is still false.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.univariate import Curve, Point, Poly, roots, sign
from kyx_driver.dl.powers import exponent, raised
from kyx_driver.dl.printer import show

Value = Fraction | Curve
State = Mapping[str, Fraction]
SIGNS = {"=": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}


def value(term: s.Term, state: State) -> Fraction:
    """Returns the exact value of a term in a state.

    Raises ZeroDivisionError for an unknown value, and KeyError for a variable that is not set.
    """
    result = Evaluator(state).term(term)
    assert isinstance(result, Fraction)
    return result


def is_nonzero_number(term: s.Term) -> bool:
    """Says whether the term has no variables and a value other than zero."""
    if isinstance(term, s.Num):
        return bool(term.value)
    try:
        return value(term, {}) != 0
    except (KeyError, ZeroDivisionError, UnsupportedError):
        return False


def holds(formula: s.Formula, state: State) -> bool | None:
    """Returns the truth of a quantifier-free formula, or None if it rests on an unknown value."""
    return Evaluator(state).formula(formula)


@dataclass(frozen=True)
class Stretch:
    """A point, or the open interval between two points, on which truth does not change."""

    start: Point
    end: Point
    truth: bool | None


def truth_along(
    formula: s.Formula, state: Mapping[str, Value], start: Fraction, until: Fraction | None
) -> list[Stretch]:
    """Cuts [start, until] at every point where a sign that the formula looks at changes.

    With no `until` it goes on past the last such point, so the last stretch lasts for ever.
    """
    watched: set[Poly] = set()

    def truth(point: Point) -> bool | None:
        def watch(p: Poly) -> int:
            if len(p) > 1:
                watched.add(p)
            return point.sign_of(p)

        return Evaluator(state, watch).formula(formula)

    points = [Point(start, start)]
    while True:
        known = len(watched)
        stretches = [Stretch(points[0], points[0], truth(points[0]))]
        for before, point in pairwise(points):
            middle = (before.high + point.low) / 2
            stretches.append(Stretch(before, point, truth(Point(middle, middle))))
            stretches.append(Stretch(point, point, truth(point)))
        bounds = (abs(each / p[-1]) + 2 for p in watched for each in p)  # Cauchy's, on all roots
        end = max(bounds, default=start) if until is None else until
        if len(watched) == known and points[-1].low == end:
            return stretches
        points = [Point(start, start), *roots(watched, start, end)]
        if points[-1].low != end:
            points.append(Point(end, end))


def _nonzero(p: Poly) -> int:
    return int(bool(p))


class Evaluator:
    """Evaluates terms and formulas whose variables are numbers or curves over time.

    `sign_of` gives the sign of a polynomial at the point of interest.
    """

    def __init__(
        self, state: Mapping[str, Value], sign_of: Callable[[Poly], int] = _nonzero
    ) -> None:
        self._state = state
        self._sign_of = sign_of

    def term(self, term: s.Term) -> Value:
        match term:
            case s.Arith():
                return self._arithmetic(term)
            case s.Var() if not term.name.endswith("'"):
                return self._state[term.name]
            case s.Num():
                return term.value
            case s.Neg(operand):
                return -self.term(operand)
            case s.Math("abs", (operand,)):
                inner = self.term(operand)
                return -inner if self._sign(inner) < 0 else inner
            case s.Math(name, (left, right)):
                a, b = self.term(left), self.term(right)
                return a if (self._sign(a + -b) < 0) == (name == "min") else b
        raise UnsupportedError(f"`{show(term)}`, which has no value to compute")

    def _arithmetic(self, term: s.Arith) -> Value:
        left = self.term(term.left)
        right = self.term(term.right)
        if term.op == "^" and isinstance(left, Fraction) and isinstance(right, Fraction):
            return raised(left, right)
        if term.op == "^":
            result = left
            for _ in range(exponent(term) - 1):
                result = result * left
            return result
        if term.op == "/":
            if not self._sign(right):
                raise ZeroDivisionError(show(term))
            return left * (right.inverse() if isinstance(right, Curve) else 1 / right)
        if term.op == "*":
            return left * right
        return left + (right if term.op == "+" else -right)

    def _sign(self, quantity: Value) -> int:
        if isinstance(quantity, Curve):
            return self._sign_of(quantity.top) * self._sign_of(quantity.bottom)
        return sign(quantity)

    def formula(self, formula: s.Formula) -> bool | None:
        return connected(formula, self._compared)

    def _compared(self, atom: s.Compare) -> bool:
        return self._sign(self.term(atom.left) + -self.term(atom.right)) in SIGNS[atom.op]


def connected(formula: s.Formula, compared: Callable[[s.Compare], bool | None]) -> bool | None:
    """Returns the truth of a quantifier-free formula, given that of its comparisons."""
    match formula:
        case s.Truth(truth):
            return truth
        case s.Compare():
            try:
                return compared(formula)
            except ZeroDivisionError:
                return None
        case s.Not(operand):
            inner = connected(operand, compared)
            return None if inner is None else not inner
        case s.Logic("->", left, right):
            return connected(s.Logic("|", s.Not(left), right), compared)
        case s.Logic(op, left, right):
            sides = connected(left, compared), connected(right, compared)
            if op != "<->" and (op == "|") in sides:
                return op == "|"
            if None in sides:
                return None
            return sides[0] == sides[1] if op == "<->" else op == "&"
    raise UnsupportedError(f"`{show(formula)}`, which has no truth value to compute")
