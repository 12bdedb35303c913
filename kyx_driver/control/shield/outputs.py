"""The ways to give a run's exact outputs in doubles."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import islice, product

from kyx_driver.control.shield.codegen.rounding import as_double, is_exact
from kyx_driver.control.shield.program import Check, Rounding, RoundingDirection, ShieldBranch
from kyx_driver.control.shield.runs import Run
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show

_MAX_VARIANTS = 9  # of one run
_MAX_COMBINATIONS = 2000
_LARGEST = s.Arith("^", s.number(10), s.number(100))


def neighbours(number: Fraction) -> list[Fraction]:
    """Returns the doubles on both sides of a number that is none, the nearer one first."""
    if (near := as_double(number)) is None:
        raise UnsupportedError(f"the number `{show(s.number(number))}`, which is beyond doubles")
    other = math.nextafter(near, math.inf if near < number else -math.inf)
    return [Fraction(near), Fraction(other)]


class Rounder:
    """Rounds outputs, and gives each rounding one name in all branches."""

    def __init__(self, fresh: Callable[[str, str], str]) -> None:
        self._fresh = fresh
        self._roundings: dict[tuple[s.Term, RoundingDirection], Rounding] = {}

    def variants(self, run: Run) -> list[ShieldBranch]:
        """Returns a branch for each way to round, the most usual first. There may be just one."""
        inexact = list(dict.fromkeys(e for term in run.outputs.values() for e in _inexact(term)))
        options = [list(enumerate(self._options(term))) for term in inexact]
        combinations = list(islice(product(*options), _MAX_COMBINATIONS))
        combinations.sort(key=lambda chosen: sum(rank for rank, _ in chosen))
        return [
            _branch(run, {term: way for term, (_, way) in zip(inexact, chosen, strict=True)})
            for chosen in combinations[:_MAX_VARIANTS]
        ]

    def _options(self, term: s.Term) -> list[s.Term | Rounding]:
        if (number := constant(term)) is not None:
            return [s.number(double) for double in neighbours(number)]
        for direction in RoundingDirection:
            if (term, direction) not in self._roundings:
                name = self._fresh("rounded", str(len(self._roundings) + 1))
                self._roundings[term, direction] = Rounding(name, term, direction)
        return [self._roundings[term, direction] for direction in RoundingDirection]


def _inexact(term: s.Term) -> Iterator[s.Term]:
    """Yields the parts to round. Limits by `min` and `max` come afterwards, and so hold exactly."""
    if isinstance(term, s.Math):
        for argument in term.args:
            yield from _inexact(argument)
    elif not is_exact(term):
        yield term


def _branch(run: Run, ways: Mapping[s.Term, s.Term | Rounding]) -> ShieldBranch:
    def rounded(term: s.Term) -> s.Term:
        if isinstance(term, s.Math):
            return s.Math(term.name, tuple(map(rounded, term.args)))
        way = ways.get(term, term)
        return s.Var(way.name) if isinstance(way, Rounding) else way

    outputs = {name: rounded(term) for name, term in run.outputs.items()}
    return ShieldBranch(
        run.checks, outputs, tuple(e for e in ways.values() if isinstance(e, Rounding))
    )


def size_checks(branch: ShieldBranch) -> Iterator[Check]:
    """Yields that no rounded value overflows, since the certificate bounds only its error."""
    for rounding in branch.roundings:
        term = rounding.term
        within = s.Logic(
            "&", s.Compare("<=", s.Neg(_LARGEST), term), s.Compare("<=", term, _LARGEST)
        )
        formula = within if defined(term) == s.TRUE else s.Logic("->", defined(term), within)
        yield Check(f"abs({show(term)}) <= {show(_LARGEST)}", formula)
