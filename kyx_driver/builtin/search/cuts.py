"""Builds up a chain of differential cuts, each with a reason that the kernel accepts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from kyx_driver.builtin.kernel.derivation import Cut, Reason
from kyx_driver.builtin.kernel.differential import margin_of
from kyx_driver.builtin.kernel.evolution import Evolution
from kyx_driver.builtin.kernel.obligations import Prover
from kyx_driver.builtin.kernel.solver import Answer
from kyx_driver.builtin.kernel.symbolic import Path
from kyx_driver.builtin.search.algebra import NotPolynomialError, Poly, Ring
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import is_plain, variables, walk

T = TypeVar("T")
_MERGE_SECONDS = 0.1  # what takes Z3 longer is better asked in parts


class Chain:
    def __init__(self, evolution: Evolution, prover: Prover) -> None:
        self.evolution = evolution
        self.cuts: list[Cut] = []
        self.moving = {each.var.name for each in evolution.ode.equations}
        self._prover = prover
        self._pending: dict[s.Formula, Prover] = {}  # they hold initially
        self._seen: set[s.Formula] = set()
        self._tried: dict[s.Formula, int] = {}  # with how many cuts before it

    def follows(self, goal: s.Formula, path: Path, prover: Prover | None = None) -> bool:
        prover = prover or self._prover
        with suppress(UnsupportedError):
            return all(prover.ask(p, path).answer is Answer.IMPOSSIBLE for p in s.conjuncts(goal))
        return False

    def extend(
        self, candidates: Iterable[s.Formula], patience: float, done: Callable[[], bool]
    ) -> bool:
        """Adds those that the ODE keeps, until `done`. Earlier ones get another turn."""
        prover, evolution = replace(self._prover, patience=patience), self.evolution
        for each in candidates:
            if each not in self._seen and is_plain(each) and variables(each) & self.moving:
                self._seen.add(each)
                if self.follows(evolution.grounded(each), evolution.start, prover):
                    self._pending[each] = prover
                    if self._settle(each) and done():
                        return True
        while due := [f for f in self._pending if self._tried[f] < len(self.cuts)]:
            if any(self._settle(each) and done() for each in due):
                return True
        return False

    def _settle(self, formula: s.Formula) -> bool:
        """True if it has become a cut."""
        prover, during = self._pending[formula], self.evolution.during(self.cuts)
        self._tried[formula] = len(self.cuts)
        for cut in self._reasons(formula):
            if self.follows(self.evolution.condition(cut), during, prover):
                del self._pending[formula]
                self.cuts.append(cut)
                return True
        return False

    def _reasons(self, formula: s.Formula) -> Iterator[Cut]:
        yield Cut(formula, Reason.INDUCTION)
        if isinstance(formula, s.Compare):
            for cofactor in dict.fromkeys(self._cofactors(formula)):
                yield Cut(formula, Reason.DARBOUX, cofactor)
            if formula.op not in ("=", "!="):
                yield Cut(formula, Reason.BARRIER)
        if all(n.op in ("<=", ">=") for n in walk(formula) if isinstance(n, s.Compare)):
            first = 2 if isinstance(formula, s.Compare) else 1
            yield Cut(formula, Reason.ENTERS, order=first)
            yield Cut(formula, Reason.ENTERS, order=3)
            if isinstance(formula, s.Compare):
                yield Cut(formula, Reason.NO_FALL_BELOW)

    def _cofactors(self, atom: s.Compare) -> Iterator[s.Term]:
        """The quotient of p' by p, as it is and with the known equations put in."""
        margin, ode = margin_of(atom, atom.op), self.evolution.ode
        known = [each.formula for each in self.cuts] + s.conjuncts(ode.domain)
        ring = Ring(variables(ode).union(variables(margin), *map(variables, known)))
        with suppress(NotPolynomialError):
            p, quotients = ring.poly(margin), [ring.quotient(e.rate) for e in ode.equations]
            below = ring.one
            for _, bottom in quotients:
                below = below * bottom / below.gcd(bottom)
            rates = {
                each.var.name: top * (below / bottom)
                for each, (top, bottom) in zip(ode.equations, quotients, strict=True)
            }
            rate = ring.derivative(p, rates)
            for values in ({}, self.fixed(ring) | _solved(known, ring, ring.used(p))):
                divisor = ring.substituted(p, values)
                if divisor != 0 and (g := divmod(ring.substituted(rate, values), divisor)[0]) != 0:
                    yield ring.term(g, below)

    def fixed(self, ring: Ring) -> dict[str, Poly]:
        return {name: ring.constant(value) for name, value in self._numbers if name in ring.symbols}

    @cached_property
    def _numbers(self) -> list[tuple[str, Fraction]]:
        """The variables that stay at a known number."""
        start = self.evolution.start
        equations = (f for f in start.facts if isinstance(f, s.Compare) and f.op == "=")
        stated = {each.left: constant(each.right) for each in equations}
        names = sorted(variables(self.evolution.ode) - self.moving)
        terms = ((name, start.values.get(name, s.Var(name))) for name in names)
        values = ((name, stated.get(term, constant(term))) for name, term in terms)
        return [(name, value) for name, value in values if value is not None]

    def needed_for(self, goal: s.Formula) -> tuple[Cut, ...]:
        """Only the cuts that the goal rests on."""

        def support(condition: s.Formula, among: list[Cut]) -> list[Cut]:
            return fewest(among, lambda some: self.follows(condition, self.evolution.during(some)))

        needed = support(goal, self.cuts)
        for index, cut in reversed(list(enumerate(self.cuts))):
            if cut in needed:
                needed += support(self.evolution.condition(cut), self.cuts[:index])
        kept = [cut for cut in self.cuts if cut in needed]
        # More facts can lose Z3 an answer as well as fewer.
        checks = [(self.evolution.condition(c), kept[:n]) for n, c in enumerate(kept)] + [
            (goal, kept)
        ]
        holds = all(self.follows(each, self.evolution.during(some)) for each, some in checks)
        return self._merged(kept if holds else self.cuts)

    def _merged(self, cuts: list[Cut]) -> tuple[Cut, ...]:
        """Neighbours that do not lean on each other become one, as each cut costs KeYmaera X."""
        merged: list[Cut] = []
        brief = replace(self._prover, patience=_MERGE_SECONDS)
        for cut in cuts:
            if merged and cut.reason is merged[-1].reason is Reason.INDUCTION:
                parts = [*s.conjuncts(merged[-1].formula), cut.formula]
                both = Cut(s.conjunction(parts), cut.reason)
                before = self.evolution.during(merged[:-1])
                reply = brief.ask(self.evolution.condition(both), before)
                if reply.answer is Answer.IMPOSSIBLE:
                    merged[-1] = both
                    continue
            merged.append(cut)
        return tuple(merged)


def _solved(known: list[s.Formula], ring: Ring, spared: set[str]) -> dict[str, Poly]:
    values = {}
    for each in known:
        if isinstance(each, s.Compare) and each.op == "=" and isinstance(each.left, s.Var):
            with suppress(NotPolynomialError):
                values[each.left.name] = ring.poly(each.right)
    return {name: value for name, value in values.items() if name not in spared}


def fewest(items: Sequence[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Drops ever smaller runs of them, for as long as the rest suffice."""
    kept, run = list(items), len(items)
    while kept and run:
        start = 0
        while start < len(kept):
            rest = kept[:start] + kept[start + run :]
            kept, start = (rest, start) if suffice(rest) else (kept, start + run)
        run = min(run // 2, len(kept)) if run > 1 else 0
    return kept
