"""Formulas that an ODE with no known solution might keep, from its algebra and from samples."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, comb, floor, log10
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.algebra import MultiPoly, Ring, factors
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.odes import samples
from kyx_driver.proving.builtin.search.odes.barriers import BarrierFit, cloud
from kyx_driver.proving.builtin.search.odes.cuts import Chain
from kyx_driver.proving.builtin.search.odes.samples import NoSamplesError, States, evaluated
from kyx_driver.proving.builtin.search.odes.vector_field import VectorField

_MAX_UNKNOWNS = 36
_HUGE = Fraction(10**30)
_MAX_SIZE = 1e12


class Guesser:
    """A source of candidate invariants for one ODE, which it first tries on simulated states.

    Making one raises NotPolynomialError or NoSamplesError if there is nothing to go by.
    """

    def __init__(
        self, chain: Chain, post: s.Formula, stated: list[s.Formula], prover: Prover
    ) -> None:
        self._chain, self._post, self._prover = chain, post, prover
        ode, start = chain.evolution.ode, chain.evolution.start
        self._ring = Ring(variables(ode) | variables(post))
        self._field = VectorField(ode, self._ring, chain.fixed(self._ring))
        self._atoms = [atom for each in (post, *stated) for atom in comparisons(each)]
        self._random = np.random.default_rng(0)
        self._seen: set[str] = set()
        reply = satisfy(start.facts, prover.deadline.within(prover.query_seconds))
        if reply.answer is not Answer.SAT:
            raise NoSamplesError
        seed = dict.fromkeys(sorted(self._symbols(start)), Fraction(0)) | reply.model
        self._starts = self._states(start, samples.spread(seed, list(start.facts), self._random))
        self._reached = samples.followed(ode, self._starts)

    @property
    def looks_false(self) -> bool:
        """Whether so many simulated states break the postcondition that guessing is a waste."""
        return bool(np.mean(evaluated(self._post, self._reached)) < 0.9 and not self._is_tight)

    @property
    def _is_tight(self) -> bool:
        return any(atom.op == "=" for atom in comparisons(self._post))

    def _symbols(self, path: SymbolicPath) -> set[str]:
        return set[str]().union(
            *(variables(path.values.get(n, s.Var(n))) for n in self._ring.names)
        )

    def _states(self, path: SymbolicPath, symbols: States) -> States:
        return {n: evaluated(path.values.get(n, s.Var(n)), symbols) for n in self._ring.names}

    def signs(self) -> Iterator[s.Formula]:
        """Returns bounds on the variables, and on the factors of rates and of compared terms."""
        field, stated = self._field, list(self._field.polys(self._atoms))
        rates = [field.derivative(each) for each in field.polys(comparisons(self._post))]
        darboux = list(field.darboux_polynomials(1))
        polys = [*self._ring.symbols.values(), *field.nullclines(), *darboux]
        # The signs of its derivatives tell apart the pieces that a polynomial's zeros cut out.
        polys += [slope for p in darboux for slope in field.gradient(p)]
        return self._bounds(polys + [part for p in stated + rates if p != 0 for part in factors(p)])

    def invariant_curves(self) -> Iterator[s.Formula]:
        """Returns bounds on the Darboux polynomials up to degree 2."""
        return self._bounds(self._field.darboux_polynomials(2))

    def first_integrals(self) -> Iterator[s.Formula]:
        """Yields bounds on the first integrals up to degree 4."""
        for degree in (1, 2, 3, 4):
            yield from self._bounds(self._field.first_integrals(degree))

    def conserved(self) -> Iterator[s.Formula]:
        """Yields `p = old(p)` for each first integral p, which suits a start that is symbolic."""
        for p in (p for degree in (1, 2) for p in self._field.first_integrals(degree)):
            term = self._ring.term(p)
            yield s.Compare("=", term, s.Call("old", (term,)))

    def _bounds(self, polys: Iterable[MultiPoly]) -> Iterator[s.Formula]:
        """Yields the equations and bounds on each new polynomial that no sample breaks."""
        for p in polys:
            if not self._field.moves(p) or (key := str(p / p.leading_coefficient())) in self._seen:
                continue
            self._seen.add(key)
            term = self._ring.term(p)
            first, later = evaluated(term, self._starts), evaluated(term, self._reached)
            if not np.all(abs(first) < _MAX_SIZE):
                continue
            if np.ptp(first) < 1e-9 and np.ptp(later) < 1e-3 * (1 + abs(first[0])):
                yield s.Compare("=", term, s.number(Fraction(first[0]).limit_denominator(10**5)))
            yield from _lower_bounds(term, first, later, ">", ">=", 1)
            yield from _lower_bounds(term, -first, -later, "<", "<=", -1)

    def barriers(self) -> Iterator[s.Formula]:
        """Yields barrier certificates for the postcondition's open parts, low degrees first."""
        for degree in (1, 2, 3, 4):
            for part in s.conjuncts(negation_normal_form(self._post)):
                names = self._field.closure(variables(part) & self._chain.moving)
                if names and comb(len(names) + degree, degree) <= _MAX_UNKNOWNS:
                    for growth in (-1, 0, 1, -10):
                        if not self._prover.deadline.left or self._is_shown(part):
                            break
                        yield from self._fitted(
                            part, BarrierFit(self._field, names, degree, growth), names
                        )

    def _is_shown(self, part: s.Formula) -> bool:
        return self._chain.implies(part)

    def _fitted(
        self, part: s.Formula, fit: BarrierFit, names: frozenset[str]
    ) -> Iterator[s.Formula]:
        """Yields at most one barrier, refitting it to each state at which Z3 refutes it."""
        evolution = self._chain.evolution
        during = evolution.during(self._chain.cuts)
        cuts = (c.formula for c in self._chain.cuts if "old" not in repr(c.formula))
        sampled = (each for each in cuts if variables(each) <= set(self._ring.names))
        allowed = s.conjunction([evolution.ode.domain, *sampled])
        moving = frozenset(names & self._chain.moving)
        if (seed := self._failure(part, during)) is None:
            return
        walked = samples.spread(
            {name: Fraction(float(value[0])) for name, value in seed.items()},
            [
                s.Not(part),
                allowed,
                *(
                    s.Compare("=", s.Var(n), s.number(Fraction(float(seed[n][0]))))
                    for n in seed.keys() - moving
                ),
            ],
            self._random,
        )
        anywhere = cloud(samples.joined(self._starts, self._reached, walked), moving, self._random)
        anywhere = samples.chosen(anywhere, evaluated(allowed, anywhere))
        unsafe = samples.joined(walked, samples.chosen(anywhere, ~evaluated(part, anywhere)))
        reached = samples.joined(self._starts, samples.chosen(self._reached, slice(None, None, 5)))
        for p in fit.candidates(reached, unsafe, anywhere, allowed, self._prover.deadline):
            cut = Cut(s.Compare(">=", self._ring.term(p), s.ZERO), Reason.BARRIER)
            for side, goal, path in (
                (1, cut.formula, evolution.start),
                (-1, part, during.assume(cut.formula)),
                (0, evolution.condition(cut), during),
            ):
                reply = self._prover.ask(goal, path, with_model=True)
                if reply.answer is Answer.UNKNOWN:
                    return
                if reply.answer is Answer.SAT:
                    fit.exclude(self._state(path, reply.model), side)
                    break
            else:
                yield cut.formula
                return

    def _failure(self, goal: s.Formula, path: SymbolicPath) -> States | None:
        reply = self._prover.ask(goal, path, with_model=True)
        return self._state(path, reply.model) if reply.answer is Answer.SAT else None

    def _state(self, path: SymbolicPath, model: dict[str, Fraction]) -> States:
        values = {name: model.get(name, Fraction(0)) for name in self._symbols(path)}
        return self._states(
            path, {n: np.array([float(max(-_HUGE, min(v, _HUGE)))]) for n, v in values.items()}
        )


def _lower_bounds(
    term: s.Term, first: Any, later: Any, strict: s.Relation, weak: s.Relation, sign: int
) -> Iterator[s.Formula]:
    """Yields lower bounds on `sign` times the term that fit all samples: 0 and its least start."""
    least, lowest = float(np.min(first)), float(np.min(later))
    if lowest > -1e-7:
        yield s.Compare(strict, term, s.ZERO)
        yield s.Compare(weak, term, s.ZERO)
    if lowest >= least - 1e-4 * (1 + abs(least)) and abs(least) > 1e-6:
        unit = Fraction(10) ** (ceil(log10(abs(least))) - 2)
        width = float(np.ptp(first))
        for slack in (0.0, 0.02 * width, 0.2 * width):
            bound = floor(Fraction(least - slack + 1e-9) / unit) * unit
            yield s.Compare(weak, term, s.number(sign * bound))
