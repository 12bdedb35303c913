"""Builds up a chain of differential cuts, each with a reason that the kernel accepts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import is_quantifier_free, variables, walk
from kyx_driver.proving.builtin.kernel.derivation import Case, Cut, Reason
from kyx_driver.proving.builtin.kernel.differential import margin_of
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.algebra import MultiPoly, NotPolynomialError, Ring
from kyx_driver.proving.builtin.search.odes.shortening import shortened


class Chain:
    """A growing chain of differential cuts for one ODE, each shown from those before it.

    `hints` are the ODE's annotations, for which more reasons are tried. `given` are cuts that are
    already shown, if this chain is for one case of a cut in another.
    """

    def __init__(
        self,
        evolution: Evolution,
        prover: Prover,
        hints: Sequence[s.Formula] = (),
        given: Sequence[Cut] = (),
        prunes: bool = False,
    ) -> None:
        self.evolution = evolution
        self.cuts = list(given)
        self.moving = {each.var.name for each in evolution.ode.equations}
        self._prover = prover
        self._brief = replace(
            prover, query_seconds=min(prover.query_seconds, prover.deadline.budgets.brief)
        )
        self._hints = hints
        self._given = len(given)
        self._prunes = prunes
        self._pending: dict[s.Formula, Prover] = {}  # they hold initially
        self._seen = {each.formula for each in given}
        self._tried: dict[s.Formula, int] = {}  # with how many cuts before it

    def follows(self, goal: s.Formula, path: SymbolicPath, prover: Prover | None = None) -> bool:
        """Returns whether Z3 shows each conjunct of the goal on the path."""
        prover = prover or self._prover
        with suppress(UnsupportedError):
            parts = s.conjuncts(goal)
            return not any(self._breaks(each, path) for each in parts) and all(
                prover.ask(each, path).answer is Answer.UNSAT for each in parts
            )
        return False

    def _breaks(self, goal: s.Formula, path: SymbolicPath) -> bool:
        """Returns whether a state that breaks a goal of the form `A | B & C` is quickly found.

        It asks about `A | B` and `A | C`, which Z3 answers much sooner.
        """
        *others, last = s.disjuncts(goal)
        clauses = (s.disjunction([*others, each]) for each in s.conjuncts(last))
        is_split = bool(others) and len(s.conjuncts(last)) > 1
        return is_split and any(self._brief.ask(e, path).answer is Answer.SAT for e in clauses)

    def implies(self, goal: s.Formula, prover: Prover | None = None) -> bool:
        """Returns whether the domain and the cuts so far imply the goal all along the ODE."""
        return self.follows(self.evolution.grounded(goal), self.evolution.during(self.cuts), prover)

    def extend(
        self, candidates: Iterable[s.Formula], query_seconds: float, done: Callable[[], bool]
    ) -> bool:
        """Adds the candidates that the ODE preserves, and returns True as soon as `done` does.

        A candidate that holds at the start but fails is tried again whenever the chain has grown.
        """
        prover = replace(self._prover, query_seconds=query_seconds)
        for each in candidates:
            if (
                each not in self._seen
                and is_quantifier_free(each)
                and variables(each) & self.moving
            ):
                self._seen.add(each)
                if self._holds_at_start(each, prover):
                    self._pending[each] = prover
                    if self._settle(each) and done():
                        return True
        while due := [f for f in self._pending if self._tried[f] < len(self.cuts)]:
            if any(self._settle(each) and done() for each in due):
                return True
        return False

    def fork(self, condition: s.Formula | None = None) -> "Chain":
        """Returns a chain that goes on from this one, for the starts that meet the condition."""
        evolution = self.evolution.assuming(condition) if condition else self.evolution
        return Chain(evolution, self._prover, (), self.cuts, self._prunes)

    @property
    def own_cuts(self) -> tuple[Cut, ...]:
        """The cuts beyond the given ones."""
        return tuple(self.cuts[self._given :])

    def admits(self, ways: Iterable[Cut]) -> bool:
        """Adds a formula with the first of these reasons that holds, and says whether one did."""
        during = self.evolution.during(self.cuts)
        for index, cut in enumerate(ways):
            if any(each.formula == cut.formula for each in self.cuts):
                return True
            if index == 0 and not self._holds_at_start(cut.formula, self._brief):
                return False
            if self.follows(self.evolution.condition(cut), during, self._brief):
                self._pending.pop(cut.formula, None)
                self.cuts.append(cut)
                return True
        return False

    def _holds_at_start(self, formula: s.Formula, prover: Prover) -> bool:
        return self.follows(self.evolution.grounded(formula), self.evolution.start, prover)

    def _settle(self, formula: s.Formula) -> bool:
        """Adds a pending formula as a cut if a reason holds for it, and says whether one did."""
        prover, during = self._pending[formula], self.evolution.during(self.cuts)
        self._tried[formula] = len(self.cuts)
        for cut in self._reasons(formula, prover):
            if cut.cases or self.follows(self.evolution.condition(cut), during, prover):
                del self._pending[formula]
                self.cuts.append(cut)
                return True
        return False

    def _reasons(self, formula: s.Formula, prover: Prover) -> Iterator[Cut]:
        """Yields the formula as a cut with each reason that might hold, the cheapest first."""
        is_hint = formula in self._hints
        if is_hint:  # a step that spares Z3 a larger one later
            yield Cut(formula, Reason.FOLLOWS)
        if is_hint and (cases := self._cases(formula, prover)):
            yield Cut(formula, Reason.CASES, cases=cases)
        yield Cut(formula, Reason.INDUCTION)
        is_closed = all(n.op in ("<=", ">=") for n in walk(formula) if isinstance(n, s.Compare))
        if isinstance(formula, s.Compare):
            for cofactor in dict.fromkeys(self._cofactors(formula)):
                yield Cut(formula, Reason.DARBOUX, cofactor)
            if formula.op not in ("=", "!="):
                yield Cut(formula, Reason.BARRIER)
            if is_closed and self.evolution.solution:  # KeYmaera X can then solve for it
                yield Cut(formula, Reason.NO_FALL_BELOW)
        if is_closed:
            first = 2 if isinstance(formula, s.Compare) else 1
            yield Cut(formula, Reason.ENTERS, order=first)
            yield Cut(formula, Reason.ENTERS, order=3)
            if isinstance(formula, s.Compare):
                yield Cut(formula, Reason.NO_FALL_BELOW)

    def _cases(self, formula: s.Formula, prover: Prover) -> tuple[Case, ...]:
        """Returns cases for a disjunction, or none if it finds too few.

        They are disjuncts that the ODE preserves, of which one holds at the start.
        """
        if len(sides := s.disjuncts(negation_normal_form(formula))) == 1:
            return ()
        sides = [each for each in sides if not self._holds_at_start(s.Not(each), prover)]
        earlier = self._hints[: self._hints.index(formula)]
        cases: list[Case] = []
        for side in sorted(sides, key=lambda each: not self._holds_at_start(each, prover)):
            hints = [*(e for e in earlier if e not in self._pending), *s.conjuncts(side)]
            # A mode such as `on = 0` that an earlier case has dealt with is ruled out.
            modes = (e.condition for e in cases if not variables(e.condition) & self.moving)
            condition = s.conjunction(
                [*(negation_normal_form(each, False) for each in modes), side]
            )
            inner = Chain(
                self.evolution.assuming(condition), prover, hints, self.cuts, self._prunes
            )
            done = partial(inner.implies, side)
            if done() or inner.extend(hints, prover.query_seconds, done):
                cases.append(Case(condition, inner.needed_for(side)))
                if self._holds_at_start(s.disjunction(each.condition for each in cases), prover):
                    return tuple(cases)
        return ()

    def _cofactors(self, atom: s.Compare) -> Iterator[s.Term]:
        """Yields Darboux cofactors: p' divided by p, as it is and with known equations put in."""
        margin, ode = margin_of(atom, atom.op), self.evolution.ode
        known = [each.formula for each in self.cuts] + s.conjuncts(ode.domain)
        ring = Ring(variables(ode).union(variables(margin), *map(variables, known)))
        with suppress(NotPolynomialError):
            (p, scale), *quotients = map(ring.quotient, [margin, *(e.rate for e in ode.equations)])
            if ring.used(scale) & self.moving:  # any other divisor leaves the cofactor as it is
                return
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

    def fixed(self, ring: Ring) -> dict[str, MultiPoly]:
        """Returns the ring's variables that stay at a known number, with those numbers."""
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
        """Returns the cuts beyond the given ones, or if it prunes, those that the goal needs."""
        given, own = self.cuts[: self._given], self.cuts[self._given :]
        if self._prunes:
            own = shortened(self.evolution, self._brief, given, own, self.evolution.grounded(goal))
        return tuple(own)


def _solved(known: list[s.Formula], ring: Ring, spared: set[str]) -> dict[str, MultiPoly]:
    values = {}
    for each in known:
        if isinstance(each, s.Compare) and each.op == "=" and isinstance(each.left, s.Var):
            with suppress(NotPolynomialError):
                values[each.left.name] = ring.poly(each.right)
    return {name: value for name, value in values.items() if name not in spared}
