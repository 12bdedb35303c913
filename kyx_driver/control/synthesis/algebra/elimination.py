"""Eliminates a quantifier by virtual substitution (Weispfenning), one cube of atoms at a time.

A cube holds somewhere if it holds at one of finitely many test points. Where one atom is of higher
degree than the rest, its extrema stand in for its roots. That reaches cubics, and spares a
quadratic its square roots.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    ANY,
    NEGATIVE,
    NEVER,
    NONZERO,
    POSITIVE,
    ZERO,
    Atom,
    Condition,
    Junction,
    Signs,
    both,
    either,
    mapped,
    mirrored,
    names_in,
    negated,
    operands,
    size,
)
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.algebra.space import Space, TooHardError
from kyx_driver.proving.builtin.search.algebra import MultiPoly, factors


def exists(space: Space, name: str, condition: Condition, context: Condition) -> Condition:
    """Returns a condition without the symbol that says, within the context, that it has a value.

    The context must not be about that symbol. Raises TooHardError if a degree is too high.
    """
    if name not in names_in(condition):
        return condition
    found: Condition = NEVER
    for case in _Elimination(space, name).cases(condition, context):
        if space.is_possible(context, case, negated(found)):
            found = either(found, simplified(space, case, context))
    return simplified(space, found, context)


def for_all(space: Space, name: str, condition: Condition, context: Condition) -> Condition:
    """Returns what `exists` does, for the universal quantifier."""
    return negated(exists(space, name, negated(condition), context))


@dataclass(frozen=True)
class _TestPoint:
    """The number (a + b*sqrt(c))/d, or one just beside it. It is a number where `guard` holds."""

    guard: Condition
    a: MultiPoly
    b: MultiPoly
    c: MultiPoly
    d: MultiPoly
    side: int = 0  # 1 for just above it, and -1 for just below


@dataclass(frozen=True)
class _Elimination:
    space: Space
    name: str

    def cases(self, condition: Condition, context: Condition) -> Iterator[Condition]:
        """Yields conditions without the symbol, of which one holds just if it has a value."""
        if not self.space.is_possible(context, condition):
            return
        parts = operands(condition, True)
        outer = both(*(each for each in parts if self.name not in names_in(each)))
        inner = [each for each in parts if self.name in names_in(each)]
        cube = [each for each in inner if isinstance(each, Atom)]
        equations = [each for each in cube if each.signs == ZERO and self._degree(each) <= 2]
        choices = [each for each in inner if isinstance(each, Junction)]
        if not inner:
            yield outer
        elif equations:
            equation = min(equations, key=lambda each: (self._degree(each), each.factor.weight))
            rest = both(*(each for each in parts if each != equation))
            for point in self._roots(equation.factor.poly):
                yield self._at(point, rest, context)
            coefficients = self._coefficients(equation.factor.poly)
            vanishes = both(*(self.space.sign(each, ZERO) for each in coefficients))
            yield from self.cases(both(vanishes, rest), context)
        elif choices:
            choice = min(choices, key=size)
            rest = both(*(each for each in parts if each != choice))
            for part in choice.parts:
                yield from self.cases(both(rest, part), context)
        else:
            known = both(context, outer)
            yield from (
                both(outer, each) for each in self._of_cube(self._needed(cube, known), known)
            )

    def _needed(self, cube: list[Atom], context: Condition) -> list[Atom]:
        """Returns the cube without the atoms that the others imply, the steepest tried first."""
        for atom in sorted(cube, key=lambda each: (-self._degree(each), -each.factor.weight)):
            others = [each for each in cube if each != atom]
            cube = others if self.space.implies(both(context, *others), atom) else cube
        return cube

    def _of_cube(self, cube: list[Atom], context: Condition) -> Iterator[Condition]:
        curved = [each for each in cube if self._degree(each) > 1]
        steepest = max(curved, key=self._degree, default=None)
        is_inequality = steepest is not None and steepest.signs not in (ZERO, NONZERO)
        if steepest and is_inequality and (len(curved) == 1 or self._degree(steepest) > 2):
            others = [each for each in cube if each != steepest]
            points = self._extrema(steepest, both(context, *others))
            directions = [1, -1]
        else:
            others, points = cube, []
            directions = [min((1, -1), key=lambda each: len(self._bounds(cube, each)))]
        whole = both(*cube)
        for direction in directions:
            yield mapped(whole, partial(self._at_infinity, direction=-direction))
            points += self._bounds(others, direction)
        for point in points:
            yield self._at(point, whole, context)

    def _extrema(self, atom: Atom, context: Condition) -> list[_TestPoint]:
        """Returns the points at which the atom's polynomial may turn."""
        points = []
        for factor in factors(self._derivative(atom.factor.poly)):
            signs = (self.space.sign(factor, each) for each in (NEGATIVE, POSITIVE))
            if len(self._coefficients(factor)) <= 3:
                points += self._roots(factor)
            elif all(self.space.is_possible(context, each) for each in signs):
                raise TooHardError
        return points

    def _bounds(self, cube: list[Atom], direction: int) -> list[_TestPoint]:
        """Returns the points at which an atom may begin to hold, going up or going down."""
        points = []
        for atom in cube:
            poly, side = atom.factor.poly, 0 if atom.signs & ZERO else direction
            for root in self._roots(poly):
                guard = root.guard
                if self._degree(atom) == 1 and atom.signs != NONZERO:
                    slope = self._derivative(poly) * direction
                    guard = self.space.sign(slope, atom.signs & NONZERO)
                if guard != NEVER:
                    points.append(replace(root, guard=guard, side=side))
        return points

    def _roots(self, poly: MultiPoly) -> list[_TestPoint]:
        sign, zero = self.space.sign, poly * 0
        if len(coefficients := self._coefficients(poly)) > 3:
            raise TooHardError
        c, b, a = [*coefficients, zero, zero][:3]
        points = [_TestPoint(both(sign(a, ZERO), sign(b, NONZERO)), -c, zero, zero, b)]
        if a != 0:
            discriminant = b * b - 4 * a * c
            guard = both(sign(a, NONZERO), sign(discriminant, ZERO | POSITIVE))
            points += [_TestPoint(guard, -b, zero + each, discriminant, 2 * a) for each in (1, -1)]
        return [each for each in points if each.guard != NEVER]

    def _at(self, point: _TestPoint, condition: Condition, context: Condition) -> Condition:
        def changed(atom: Atom) -> Condition:
            if self.name not in atom.factor.names:
                return atom
            if point.side:
                return self._beside(point, atom.factor.poly, atom.signs)
            return self._sign_at(point, atom.factor.poly, atom.signs)

        if not self.space.is_possible(context, point.guard):
            return NEVER
        return both(point.guard, mapped(condition, changed))

    def _sign_at(self, point: _TestPoint, poly: MultiPoly, signs: Signs) -> Condition:
        """Returns the condition on the sign at the point, where it is that of a + b*sqrt(c)."""
        sign, coefficients = self.space.sign, self._coefficients(poly)
        a = b = poly * 0
        for power, coefficient in enumerate(reversed(coefficients)):
            a, b = a * point.a + b * point.b * point.c, a * point.b + b * point.a
            a += coefficient * point.d**power
        if len(coefficients) % 2 == 0 and signs not in (ZERO, NONZERO):
            a, b = a * point.d, b * point.d
        if b == 0:
            return sign(a, signs)
        norm = a * a - b * b * point.c
        if signs in (ZERO, NONZERO):
            vanishes = both(sign(norm, ZERO), sign(a * b, NEGATIVE | ZERO))
            return vanishes if signs == ZERO else negated(vanishes)
        strict = ANY ^ signs if signs & ZERO else signs
        by_a = both(sign(a, strict), either(sign(norm, POSITIVE), sign(b, strict | ZERO)))
        holds = either(by_a, both(sign(b, strict), sign(norm, NEGATIVE)))
        return negated(holds) if signs & ZERO else holds

    def _beside(self, point: _TestPoint, poly: MultiPoly, signs: Signs) -> Condition:
        """Returns the condition beside the point, where the first derivative not 0 decides."""
        if len(self._coefficients(poly)) <= 1:
            return self.space.sign(poly, signs)
        further = self._beside(point, self._derivative(poly) * point.side, signs)
        strictly = self._sign_at(point, poly, signs & NONZERO) if signs & NONZERO else NEVER
        return either(strictly, both(self._sign_at(point, poly, ZERO), further))

    def _at_infinity(self, atom: Atom, direction: int) -> Condition:
        sign = self.space.sign
        found: Condition = ALWAYS if atom.signs & ZERO else NEVER
        for power, coefficient in enumerate(self._coefficients(atom.factor.poly)):
            signs = (atom.signs if direction**power > 0 else mirrored(atom.signs)) & NONZERO
            strictly = sign(coefficient, signs) if signs else NEVER
            found = either(strictly, both(sign(coefficient, ZERO), found))
        return found

    def _coefficients(self, poly: MultiPoly) -> list[MultiPoly]:
        return self.space.coefficients(poly, self.name)

    def _derivative(self, poly: MultiPoly) -> MultiPoly:
        return poly.derivative(self.space.ring.names.index(self.name))

    def _degree(self, atom: Atom) -> int:
        return int(atom.factor.poly.degrees()[self.space.ring.names.index(self.name)])
