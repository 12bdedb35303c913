"""Writes a condition as a person would: solved for one quantity, with squares kept whole."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from math import gcd, lcm, prod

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
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import contains, walk
from kyx_driver.proving.builtin.search.algebra import MultiPoly, NotPolynomialError

_FRACTIONS = (2, 3, 4, 6, 8)  # the denominators that are not written as decimals


@dataclass(frozen=True)
class _Summand:
    """The term `scale * over / under`."""

    scale: Fraction
    over: tuple[s.Term, ...] = ()
    under: tuple[s.Term, ...] = ()

    @property
    def size(self) -> s.Term:
        """The term without its sign."""
        scale, over, under = abs(self.scale), list(self.over), list(self.under)
        is_decimal = 10**6 % scale.denominator == 0 and not under
        if is_decimal and (not over or scale.denominator not in _FRACTIONS):
            over = [s.Num(scale), *over] if scale != 1 or not over else over
        else:
            over = [s.number(scale.numerator), *over] if scale.numerator > 1 or not over else over
            under = [s.number(scale.denominator), *under] if scale.denominator > 1 else under
        return s.Arith("/", _product(over), _product(under)) if under else _product(over)


class Wording:
    """Words conditions. A comparison that the model has is spelt as the model spells it."""

    def __init__(
        self,
        space: Space,
        model: Iterable[s.Node],
        pivots: Sequence[str],
        order: Sequence[str],
        no_divisors: Collection[str] = (),
    ) -> None:
        """A comparison is solved for the first of `pivots` that suits. `order` sorts a product."""
        self._no_divisors = no_divisors
        self._space, self._ring = space, space.ring
        self._pivots, self._order = pivots, order
        self._spellings: dict[Factor, s.Compare] = {}
        for each in (node for part in model for node in walk(part)):
            if isinstance(each, s.Compare) and not contains(each, s.Math, s.Call):
                with suppress(NotPolynomialError, TooHardError):
                    atom = space.condition(replace(each, op=">"))
                    if isinstance(atom, Atom) and atom.signs in (NEGATIVE, POSITIVE):
                        op = RELATIONS[atom.signs]
                        self._spellings.setdefault(atom.factor, replace(each, op=op))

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
        if spelt := self._spellings.get(atom.factor):
            return replace(
                spelt, op=RELATIONS[atom.signs if spelt.op == ">" else mirrored(atom.signs)]
            )
        poly = atom.factor.poly
        divisor, sign = next(self._divisors(poly, context), (self._ring.one, 1))
        signs = atom.signs if sign > 0 else mirrored(atom.signs)
        summands = self._quotient(poly, divisor)
        plain = [e for e in summands if abs(e.scale) == 1 and not e.under and _is_name(e.over)]
        rest = [each for each in summands if each not in plain]
        is_gap = len(plain) == 2 and plain[0].scale != plain[1].scale
        if (
            is_gap
            and rest
            and (len({e.scale > 0 for e in rest}) == 1 or any(e.under for e in rest))
        ):
            flip = -1 if max(rest, key=lambda e: len(e.under)).scale > 0 else 1
            if (
                len(divisor) == 1 and sign * divisor.leading_coefficient() < 0
            ):  # as in `xc - x >= -v^2/(2*a)`
                flip = 1 if signs & POSITIVE else -1
            left, right = _scaled(plain, flip), _scaled(rest, -flip)
            signs = signs if flip > 0 else mirrored(signs)
        else:
            left = [each for each in summands if each.scale > 0]
            right = _scaled([each for each in summands if each.scale < 0], -1)
            if not left:
                left, right, signs = right, left, mirrored(signs)
        return s.Compare(RELATIONS[signs], _sum(left), _sum(right))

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
        total = divisor / divisor.term_content()
        is_short = len(total) <= 3 and total.total_degree() <= 1
        is_short = is_short and not self._ring.used(divisor).intersection(self._no_divisors)
        return is_short and not self._ring.used(total).intersection(self._pivots)

    def _quotient(self, poly: MultiPoly, divisor: MultiPoly) -> list[_Summand]:
        """Returns the summands of a quotient, with one for each denominator."""
        if len(divisor) == 1:
            return self._over_monomial(poly, divisor)
        ring, monomial = self._ring, divisor.term_content()
        total, ways = divisor / monomial, []
        under = _bracketed(self._summands(total))
        for name in sorted(ring.used(total)):
            slope = total.derivative(ring.names.index(name))
            left = ring.substituted(poly, {name: ring.symbols[name] - total / slope})
            parts = self._over_monomial(left, monomial)
            parts = [replace(e, under=(*e.under, *under.over)) for e in parts]
            whole = self._over_monomial((poly - left) / total, monomial)
            ways.append([*whole, *_scaled(parts, 1 / under.scale)])
        return min(ways, key=_length)

    def _over_monomial(self, poly: MultiPoly, divisor: MultiPoly) -> list[_Summand]:
        groups: dict[str, tuple[MultiPoly, MultiPoly]] = {}
        for monomial in self._monomials(poly):
            common = monomial.gcd(divisor) * divisor.leading_coefficient()
            top, under = groups.get(str(divisor / common), (poly * 0, divisor / common))
            groups[str(under)] = top + monomial / common, under
        found = []
        for top, under in sorted(groups.values(), key=lambda each: each[1].total_degree()):
            summands = self._summands(top)
            if not under.is_constant():
                summands = [replace(_bracketed(summands), under=self._powers(under))]
            found += summands
        return found

    def _summands(self, poly: MultiPoly) -> list[_Summand]:
        """Returns the way to write a polynomial that names the fewest variables."""
        monomials = sorted(self._monomials(poly), key=lambda e: e.total_degree() or 99)
        ways = [[_Summand(_fraction(e.leading_coefficient()), self._powers(e)) for e in monomials]]
        if len(monomials) > 1:
            ways += self._other_ways(poly, monomials)
        return min(ways, key=_length)

    def _other_ways(self, poly: MultiPoly, monomials: list[MultiPoly]) -> Iterator[list[_Summand]]:
        scale, powers = poly.factor()
        if len(powers) > 1 or powers[0][1] > 1:
            whole = _Summand(_fraction(scale))
            for factor, power in sorted(powers, key=lambda each: len(each[0])):
                inner = _bracketed(self._summands(factor))
                term = _product(inner.over)
                term = term if power == 1 else s.Arith("^", term, s.number(int(power)))
                whole = _Summand(whole.scale * inner.scale ** int(power), (*whole.over, term))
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


def _with_zero_above(factor: Factor, atom: Atom) -> Atom:
    """Returns an atom about the factor with the boundary on the positive side."""
    moved = {POSITIVE: POSITIVE | ZERO, NEGATIVE | ZERO: NEGATIVE} if atom.factor is factor else {}
    return Atom(atom.factor, moved.get(atom.signs, atom.signs))


def _fraction(number: MultiPoly) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _is_name(terms: tuple[s.Term, ...]) -> bool:
    return len(terms) == 1 and isinstance(terms[0], s.Var)


def _length(summands: list[_Summand]) -> int:
    return sum(_mentions(term) for each in summands for term in each.over)


def _mentions(term: s.Term) -> int:
    if isinstance(term, s.Arith):
        return _mentions(term.left) + _mentions(term.right)
    return _mentions(term.operand) if isinstance(term, s.Neg) else isinstance(term, s.Var)


def _scaled(summands: list[_Summand], scale: Fraction | int) -> list[_Summand]:
    return [replace(each, scale=each.scale * scale) for each in summands]


def _bracketed(summands: list[_Summand]) -> _Summand:
    """Returns a sum as one summand, with the common scale outside the brackets."""
    if len(summands) == 1:
        return summands[0]
    scales = [each.scale for each in summands]
    common = Fraction(gcd(*(e.numerator for e in scales)), lcm(*(e.denominator for e in scales)))
    common = common if scales[0] > 0 else -common
    return _Summand(common, (_sum(_scaled(summands, 1 / common)),))


def _product(terms: Sequence[s.Term]) -> s.Term:
    return reduce(lambda a, b: s.Arith("*", a, b), terms)


def _sum(summands: list[_Summand]) -> s.Term:
    if not summands:
        return s.ZERO
    first, *others = sorted(summands, key=lambda each: each.scale < 0)
    total = first.size if first.scale > 0 else s.Neg(first.size)
    for each in others:
        total = s.Arith("+" if each.scale > 0 else "-", total, each.size)
    return total
