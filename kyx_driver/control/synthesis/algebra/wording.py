"""Writes a condition as a person would: solved for one quantity, with squares kept whole."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import prod

from kyx_driver.control.synthesis.algebra.conditions import (
    NEGATIVE,
    POSITIVE,
    RELATIONS,
    SIGNS,
    ZERO,
    Atom,
    Condition,
    Factor,
    Junction,
    atoms,
    both,
    either,
    mapped,
    mirrored,
    negated,
    weight,
)
from kyx_driver.control.synthesis.algebra.space import Space, TooHardError
from kyx_driver.control.synthesis.algebra.summands import (
    Summand,
    bracketed,
    mentions,
    product,
    reading_effort,
    scaled,
    total,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import contains, variables, walk
from kyx_driver.proving.builtin.search.algebra import MultiPoly, NotPolynomialError

_LONGER = 1.25  # a comparison may be so much longer, if it shows where its terms come from


class Wording:
    """Words conditions. A comparison that the model has is spelt as the model spells it."""

    def __init__(
        self,
        space: Space,
        model: Iterable[s.Node],
        pivots: Sequence[str],
        order: Sequence[str],
        no_divisors: Collection[str] = (),
        offered: Iterable[s.Node] = (),
    ) -> None:
        """A comparison is solved for the first of `pivots` that suits. `order` sorts a product.

        One that is `offered` is taken as it is, unless that is much longer.
        """
        self._no_divisors = no_divisors
        self._space, self._ring = space, space.ring
        self._pivots, self._order = pivots, order
        self._spellings, self._offered = _spellings(space, model), _spellings(space, offered)

    def formula(self, condition: Condition, context: Condition, is_case: bool = False) -> s.Formula:
        """Returns a formula that means the condition within the context."""
        if isinstance(condition, Atom):
            return self._comparison(condition, context)
        parts = sorted(condition.parts, key=weight)
        if condition.is_and:
            parts = self._with_strict_cases(parts, context)
            return s.conjunction(self.formula(each, context, is_case=True) for each in parts)
        is_list = all(isinstance(each, Atom) and each.signs == ZERO for each in parts)
        if is_list or not (is_case and all(isinstance(each, Atom) for each in parts[:-1])):
            return s.disjunction(self.formula(each, context) for each in parts)
        premise = both(*map(negated, parts[:-1]))
        conclusion = self.formula(parts[-1], both(context, premise))
        return s.Logic("->", self.formula(premise, context), conclusion)

    def _with_strict_cases(self, parts: list[Condition], context: Condition) -> list[Condition]:
        """Returns conjuncts whose premises leave out a boundary that another case covers.

        A strict premise may settle the sign of a divisor.
        """
        for factor in dict.fromkeys(atom.factor for part in parts for atom in atoms(part)):
            moved = [mapped(each, partial(_with_zero_above, factor)) for each in parts]
            old, new = both(context, *parts), both(context, *moved)
            is_split = sum(atom.factor is factor for part in parts for atom in atoms(part)) > 1
            if is_split and self._space.implies(old, new) and self._space.implies(new, old):
                parts = moved
        for index, part in enumerate(parts):
            lightest = min(part.parts, key=weight) if isinstance(part, Junction) else None
            if isinstance(lightest, Atom) and lightest.signs in (NEGATIVE, POSITIVE):
                boundary, others = Atom(lightest.factor, ZERO), parts[:index] + parts[index + 1 :]
                if self._space.implies(both(context, boundary, *others), part):
                    parts = [*parts[:index], either(part, boundary), *parts[index + 1 :]]
        return parts

    def _comparison(self, atom: Atom, context: Condition) -> s.Compare:
        def respelt(spelt: s.Compare) -> s.Compare:
            signs = atom.signs if spelt.op == ">" else mirrored(atom.signs)
            return replace(spelt, op=RELATIONS[signs])

        if spelt := self._spellings.get(atom.factor):
            return respelt(spelt)
        solved, offered = self._solved(atom, context), self._offered.get(atom.factor)
        if offered and reading_effort(offered) <= _LONGER * reading_effort(solved):
            return respelt(offered)
        return solved

    def _solved(self, atom: Atom, context: Condition) -> s.Compare:
        poly = atom.factor.poly
        divisor, sign = next(self._divisors(poly, context), (self._ring.one, 1))
        signs = atom.signs if sign > 0 else mirrored(atom.signs)
        summands = self._quotient(poly, divisor)
        plain = [each for each in summands if each.is_name]
        rest = [each for each in summands if each not in plain]
        is_gap = len(plain) == 2 and plain[0].scale != plain[1].scale
        has_quotient = any(e.under or (e.over and e.scale.denominator > 1) for e in rest)
        if is_gap and (len({e.scale > 0 for e in rest}) == 1 or has_quotient):
            flip = -1 if max(rest, key=lambda e: len(e.under)).scale > 0 else 1
            if (
                len(divisor) == 1 and sign * divisor.leading_coefficient() < 0
            ):  # as in `xc - x >= -v^2/(2*a)`
                flip = 1 if signs & POSITIVE else -1
            left, right = scaled(plain, flip), scaled(rest, -flip)
            signs = signs if flip > 0 else mirrored(signs)
        else:
            left = [each for each in summands if each.scale > 0]
            right = scaled([each for each in summands if each.scale < 0], -1)
            if not left or (self._rank(right) < self._rank(left) == len(self._pivots)):
                left, right, signs = right, left, mirrored(signs)
        return s.Compare(RELATIONS[signs], total(left), total(right))

    def _rank(self, summands: list[Summand]) -> int:
        """Returns the place of the first pivot that the summands name, or the last if none."""
        names = {name for each in summands for term in each.over for name in variables(term)}
        return next((n for n, each in enumerate(self._pivots) if each in names), len(self._pivots))

    def _divisors(self, poly: MultiPoly, context: Condition) -> Iterator[tuple[MultiPoly, int]]:
        """Yields each plain coefficient of a pivot whose sign is known, with that sign."""
        for name in self._pivots:
            coefficients = self._space.coefficients(poly, name)
            if len(coefficients) == 2 and self._is_plain(divisor := coefficients[1]):
                for sign, wanted in ((1, SIGNS[">"]), (-1, SIGNS["<"])):
                    with suppress(TooHardError):
                        if self._space.implies(context, self._space.sign(divisor, wanted)):
                            yield divisor, sign

    def _is_plain(self, divisor: MultiPoly) -> bool:
        """Says whether it is a monomial, perhaps times a short sum of parameters, as `B - W`."""
        rest = divisor / divisor.term_content()
        is_short = len(rest) <= 3 and rest.total_degree() <= 1
        is_short = is_short and not self._ring.used(divisor).intersection(self._no_divisors)
        return is_short and not self._ring.used(rest).intersection(self._pivots)

    def _quotient(self, poly: MultiPoly, divisor: MultiPoly) -> list[Summand]:
        """Returns the summands of a quotient, with one for each denominator."""
        if len(divisor) == 1:
            return self._over_monomial(poly, divisor)
        ring, monomial = self._ring, divisor.term_content()
        rest, ways = divisor / monomial, []
        under = bracketed(self._summands(rest))
        for name in sorted(ring.used(rest)):
            slope = rest.derivative(ring.names.index(name))
            left = ring.substituted(poly, {name: ring.symbols[name] - rest / slope})
            parts = self._over_monomial(left, monomial)
            parts = [replace(e, under=(*e.under, *under.over)) for e in parts]
            whole = self._over_monomial((poly - left) / rest, monomial)
            ways.append([*whole, *scaled(parts, 1 / under.scale)])
        return min(ways, key=mentions)

    def _over_monomial(self, poly: MultiPoly, divisor: MultiPoly) -> list[Summand]:
        groups: dict[str, tuple[MultiPoly, MultiPoly]] = {}
        for monomial in self._monomials(poly):
            common = monomial.gcd(divisor) * divisor.leading_coefficient()
            top, under = groups.get(str(divisor / common), (poly * 0, divisor / common))
            groups[str(under)] = top + monomial / common, under
        found = []
        for top, under in sorted(groups.values(), key=lambda each: each[1].total_degree()):
            summands = self._summands(top)
            if not under.is_constant():
                summands.sort(key=lambda each: self._rank([each]))
                summands = [replace(bracketed(summands), under=self._powers(under))]
            found += summands
        return found

    def _summands(self, poly: MultiPoly) -> list[Summand]:
        """Returns the way to write a polynomial that names the fewest variables."""

        def place(monomial: MultiPoly) -> tuple[int, int]:
            rank = self._rank([Summand(Fraction(1), self._powers(monomial))])
            return int(monomial.total_degree()) or 99, rank

        monomials = sorted(self._monomials(poly), key=place)
        ways = [[Summand(_fraction(e.leading_coefficient()), self._powers(e)) for e in monomials]]
        if len(monomials) > 1:
            ways += self._other_ways(poly, monomials)
        return min(ways, key=mentions)

    def _other_ways(self, poly: MultiPoly, monomials: list[MultiPoly]) -> Iterator[list[Summand]]:
        scale, powers = poly.factor()
        if len(powers) > 1 or powers[0][1] > 1:
            whole = Summand(_fraction(scale))
            for factor, power in sorted(powers, key=lambda each: len(each[0])):
                inner = bracketed(self._summands(factor))
                term = product(inner.over)
                term = term if power == 1 else s.Arith("^", term, s.number(int(power)))
                whole = Summand(whole.scale * inner.scale ** int(power), (*whole.over, term))
            yield [whole]
        used = [self._ring.used(each) for each in monomials]
        linked = set(used[0])
        for names in used * len(used):
            linked |= names if names & linked else set()
        commonest = Counter(name for names in used for name in sorted(names)).most_common(1)[0][0]
        for names in (linked, {commonest}):
            part = sum((e for e, own in zip(monomials, used, strict=True) if own & names), poly * 0)
            if part != 0 and part != poly:
                yield [*self._summands(poly - part), *self._summands(part)]

    def _monomials(self, poly: MultiPoly) -> list[MultiPoly]:
        symbols, one = self._ring.symbols.values(), self._ring.one
        return [
            scale * prod(map(pow, symbols, powers), start=one) for powers, scale in poly.terms()
        ]

    def _powers(self, monomial: MultiPoly) -> tuple[s.Term, ...]:
        powers = dict(zip(self._ring.names, map(int, monomial.degrees()), strict=False))
        return tuple(
            s.Var(name) if powers[name] == 1 else s.Arith("^", s.Var(name), s.number(powers[name]))
            for name in self._order
            if powers[name] > 0
        )


def _spellings(space: Space, parts: Iterable[s.Node]) -> dict[Factor, s.Compare]:
    """Returns the first comparison that is about each factor, turned to say that it is positive."""
    found: dict[Factor, s.Compare] = {}
    for each in (node for part in parts for node in walk(part)):
        if isinstance(each, s.Compare) and not contains(each, s.Math, s.Call):
            with suppress(NotPolynomialError, TooHardError):
                atom = space.condition(replace(each, op=">"))
                if isinstance(atom, Atom) and atom.signs in (NEGATIVE, POSITIVE):
                    found.setdefault(atom.factor, replace(each, op=RELATIONS[atom.signs]))
    return found


def _with_zero_above(factor: Factor, atom: Atom) -> Atom:
    """Returns an atom about the factor with the boundary on the positive side."""
    moved = {POSITIVE: POSITIVE | ZERO, NEGATIVE | ZERO: NEGATIVE} if atom.factor is factor else {}
    return Atom(atom.factor, moved.get(atom.signs, atom.signs))


def _fraction(number: MultiPoly) -> Fraction:
    return Fraction(int(number.p), int(number.q))
