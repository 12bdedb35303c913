"""Learns an invariant of a sampled loop from simulated cycles, and from the kernel's objections.

Simulation is much quicker than Z3, and needs no solution of the ODE. So the kernel sees only a
candidate that no simulated cycle leads out of.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.tree import bound_variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.search.guessing import guessing
from kyx_driver.proving.builtin.search.invariants.evidence import (
    Clauses,
    Evidence,
    Place,
)
from kyx_driver.proving.builtin.search.invariants.ladders import (
    CLEARLY,
    EXACT,
    INTEGRATED,
    Bound,
    Ladder,
    Statement,
)
from kyx_driver.proving.builtin.search.invariants.reach import Reach
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.invariants.stages import stages
from kyx_driver.proving.builtin.search.invariants.walkers import Walkers
from kyx_driver.proving.builtin.search.odes.samples import States, chosen, joined

# It returns the obligation that a candidate leaves open, or None if it proves the loop.
Judge = Callable[[s.Formula], OpenObligationError | None]
_WALKERS = 1500
_QUIET_ROUNDS = 2
_MAX_ROUNDS = 60
_MAX_OBJECTIONS = 8
_LOOSENINGS = 5
_MAX_SLACK = 8  # in rungs


class Learner:
    """The search for one loop's invariant. Making one may raise NoSamplesError."""

    def __init__(self, loop: SampledLoop, judge: Judge, deadline: Deadline) -> None:
        self._loop, self._judge, self._deadline = loop, cache(judge), deadline
        random = np.random.default_rng(0)
        self._goals = [Statement(each) for each in s.conjuncts(loop.guarantee)]
        self._reach = Reach(loop, random, deadline)
        self._walkers = Walkers(loop, self._reach.scales, random)
        self.best: s.Formula | None = None  # the last candidate that the judge saw

    def invariant(self) -> s.Formula | None:
        """Returns an invariant that the judge accepted, or None."""
        with np.errstate(all="ignore"):
            if any(np.any(e.levels(self._reach.states, CLEARLY)) for e in self._goals):
                return None
            for guards, ladders in stages(self._loop, self._reach, self._deadline):
                with guessing():
                    if found := self._learned(self._evidence(guards, ladders)):
                        return found
                if not self._deadline.left:
                    break
        return None

    def _evidence(self, guards: list[s.Formula], ladders: list[Ladder]) -> Evidence:
        """Returns the evidence of the runs, for the goals and the ladders that it leaves alive."""
        first = Evidence(guards, ladders)
        first.include(reached := first.read(self._reach.states, INTEGRATED))
        lives = first.strongest[reached.guards.any(axis=0)] < [each.height for each in ladders]
        living = (each for index, each in enumerate(ladders) if lives[:, index].any())
        evidence = Evidence(guards, [*self._goals, Statement(s.FALSE), *living])
        evidence.include(evidence.read(self._reach.states, INTEGRATED))
        evidence.strongest[0, : len(self._goals)] = 0
        return evidence

    def _learned(self, evidence: Evidence) -> s.Formula | None:
        """Returns an invariant made of the evidence's clauses, or None if they are not enough."""
        goals: Clauses = {(0, index): 0 for index in range(len(self._goals))}
        clauses, quiet, objections = dict(goals), 0, 0
        population = frontier = self._walkers.some(self._reach.states, _WALKERS)
        for _ in range(_MAX_ROUNDS):
            if not (self._deadline.left and all(map(evidence.is_alive, goals))):
                break
            clauses = evidence.pruned(evidence.completed(clauses), goals)
            population = self._spread(population, evidence, clauses)
            widening = self._observe(evidence, joined(population, self._around(frontier)))
            frontier = joined(widening, self._walkers.some(self._reach.states, _WALKERS // 30))
            quiet = quiet + 1 if evidence.upholds(clauses) else 0
            if quiet < _QUIET_ROUNDS:
                continue
            clauses = self._with_slack(evidence, clauses, population)
            if not evidence.upholds(clauses):
                quiet = 0
                continue
            places = {evidence.formula(*each): each[0] for each in sorted(clauses.items())}
            self.best = s.conjunction(self._without_implied(list(places)))
            if (failure := self._judge(self.best)) is None:
                return self.best
            if (objections := objections + 1) > _MAX_OBJECTIONS or failure.goal not in places:
                break
            self._heed(evidence, clauses, places[failure.goal], failure)
            quiet = 0
        return None

    def _without_implied(self, clauses: list[s.Formula]) -> list[s.Formula]:
        """Returns the clauses without those of the guarantee that the others imply."""
        anywhere = self._loop.entry.forget(bound_variables(self._loop.body))
        for goal in s.conjuncts(self._loop.guarantee):
            others = [each for each in clauses if each != goal]
            breach = anywhere.assume(s.conjunction([*others, s.Not(goal)]))
            instant = self._deadline.aside(self._deadline.budgets.instant)
            if satisfy(breach.facts, instant, with_model=False).answer is Answer.UNSAT:
                clauses = others
        return clauses

    def _with_slack(self, evidence: Evidence, clauses: Clauses, population: States) -> Clauses:
        """Returns the clauses with each fitted bound halfway to the loosest that would do.

        The tightest is hard to prove, since bounds on an ODE are coarser than its simulation.
        """
        loosest = clauses
        for _ in range(_LOOSENINGS):
            if (looser := evidence.loosened(clauses)) in (loosest, clauses):
                break
            loosest = looser
            population = self._spread(population, evidence, loosest)
            self._observe(evidence, population)
        fitted = (place for place in clauses if isinstance(evidence.ladders[place[1]], Bound))
        halfway = clauses | {
            e: (clauses[e] + min(loosest[e], clauses[e] + _MAX_SLACK) + 1) // 2 for e in fitted
        }
        return evidence.loosened(clauses, halfway)

    def _spread(self, population: States, evidence: Evidence, clauses: Clauses) -> States:
        """Returns walkers all over the states that satisfy the clauses, many on their edge."""
        region = partial(evidence.satisfied, clauses, error=EXACT)
        fresh = self._walkers.some(self._reach.states, _WALKERS // 4)
        inside = joined(chosen(population, region(population)), fresh)
        population = self._walkers.some(inside, _WALKERS)
        for _ in range(min(len(self._loop.state), 3)):
            population = self._walkers.walked(population, region)
        return population

    def _around(self, states: States) -> States:
        copies = self._walkers.some(states, _WALKERS // 3)
        return joined(copies, self._walkers.stepped(copies, reach=0.1))

    def _observe(self, evidence: Evidence, starts: States) -> States:
        """Simulates a cycle from each start, and returns the ends that weakened a clause."""
        before, after = self._reach.cycle(starts)
        widens = evidence.add(evidence.read(before, EXACT), evidence.read(after, INTEGRATED))
        return chosen(after, widens)

    def _heed(
        self, evidence: Evidence, clauses: Clauses, place: Place, failure: OpenObligationError
    ) -> None:
        """Changes the evidence so that clauses which the kernel refused do not come up again."""
        origin, model = failure.path.origin, defaultdict(Fraction, failure.reply.model)
        if not (origin and failure.reply.model):
            evidence.give_up(place, clauses[place])
            return
        terms = {name: origin.get(name, s.Var(name)) for name in self._reach.states}
        start = {name: np.array([float(value(term, model))]) for name, term in terms.items()}
        self._observe(evidence, self._around(start))
        if evidence.upholds(clauses):
            evidence.add_objection(start, clauses, place)
