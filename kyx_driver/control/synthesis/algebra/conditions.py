"""Conditions on the signs of irreducible polynomials, joined by `and` and `or`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from kyx_driver.dl import syntax as s
from kyx_driver.proving.builtin.search.algebra import MultiPoly

Signs = int  # a set of the three signs, as bits
NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NONZERO, ANY = NEGATIVE | POSITIVE, NEGATIVE | ZERO | POSITIVE
SIGNS: dict[s.Relation, Signs] = {
    ">=": ZERO | POSITIVE,
    "<=": NEGATIVE | ZERO,
    ">": POSITIVE,
    "<": NEGATIVE,
    "=": ZERO,
    "!=": NONZERO,
}
RELATIONS = {signs: relation for relation, signs in SIGNS.items()}


def mirrored(signs: Signs) -> Signs:
    """Returns the signs that -p has if p has these."""
    return (
        signs & ZERO | (POSITIVE if signs & NEGATIVE else 0) | (NEGATIVE if signs & POSITIVE else 0)
    )


@dataclass(frozen=True, eq=False)
class Factor:
    """An irreducible polynomial. A `Space` makes each one once, so identity is equality."""

    poly: MultiPoly
    term: s.Term
    names: frozenset[str]

    @cached_property
    def weight(self) -> int:
        """A measure of how hard it is to read."""
        return len(self.poly) + int(self.poly.total_degree())


@dataclass(frozen=True)
class Atom:
    """The condition that a factor has one of some signs."""

    factor: Factor
    signs: Signs


@dataclass(frozen=True)
class Junction:
    """A conjunction or a disjunction. `both` and `either` make them."""

    is_and: bool
    parts: tuple["Condition", ...]


Condition = Atom | Junction
ALWAYS, NEVER = Junction(True, ()), Junction(False, ())


def both(*parts: Condition) -> Condition:
    """Returns the conjunction, flattened."""
    return joined(True, parts)


def either(*parts: Condition) -> Condition:
    """Returns the disjunction, flattened."""
    return joined(False, parts)


def joined(is_and: bool, parts: Iterable[Condition]) -> Condition:
    """Returns a flat junction, in which the atoms about one factor are merged."""
    absorbing = NEVER if is_and else ALWAYS
    merged: dict[Factor | Junction, Condition] = {}
    for part in (each for outer in parts for each in operands(outer, is_and)):
        if isinstance(part, Atom):
            if isinstance(old := merged.get(part.factor), Atom):
                signs = old.signs & part.signs if is_and else old.signs | part.signs
                if signs in (0, ANY):
                    return absorbing
                part = Atom(part.factor, signs)
            merged[part.factor] = part
        elif part.parts:
            merged[part] = part
        else:
            return absorbing
    found = tuple(merged.values())
    return found[0] if len(found) == 1 else Junction(is_and, found)


def operands(condition: Condition, is_and: bool) -> tuple[Condition, ...]:
    """Returns the conjuncts of a condition, or else its disjuncts."""
    is_such = isinstance(condition, Junction) and condition.is_and == is_and
    return condition.parts if isinstance(condition, Junction) and is_such else (condition,)


def negated(condition: Condition) -> Condition:
    """Returns the negation, pushed into the atoms."""
    if isinstance(condition, Atom):
        return Atom(condition.factor, ANY ^ condition.signs)
    return Junction(not condition.is_and, tuple(map(negated, condition.parts)))


def atoms(condition: Condition) -> Iterator[Atom]:
    """Yields each atom, as often as it occurs."""
    if isinstance(condition, Atom):
        yield condition
    else:
        for part in condition.parts:
            yield from atoms(part)


def size(condition: Condition) -> int:
    """Returns the number of comparisons."""
    return sum(1 for _ in atoms(condition))


def weight(condition: Condition) -> int:
    """Returns a measure of how hard the condition is to read."""
    return sum(atom.factor.weight for atom in atoms(condition))


def names_in(condition: Condition) -> set[str]:
    """Returns the symbols that the condition is about."""
    return set[str]().union(*(atom.factor.names for atom in atoms(condition)))


def mapped(condition: Condition, change: Callable[[Atom], Condition]) -> Condition:
    """Returns the condition with each atom replaced."""
    if isinstance(condition, Atom):
        return change(condition)
    return joined(condition.is_and, (mapped(part, change) for part in condition.parts))


def as_formula(condition: Condition) -> s.Formula:
    """Returns the condition for a solver, with each polynomial multiplied out."""
    if isinstance(condition, Atom):
        return s.Compare(RELATIONS[condition.signs], condition.factor.term, s.ZERO)
    join = s.conjunction if condition.is_and else s.disjunction
    return join(map(as_formula, condition.parts))
