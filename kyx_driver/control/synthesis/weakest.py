"""Shows that no controller can keep the guarantee anywhere that an envelope forbids.

The search only suggests a ranking. Each step of the argument is a claim that Z3 decides.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from kyx_driver.control.synthesis.algebra.conditions import as_formula, both, either, negated
from kyx_driver.control.synthesis.algebra.instances import instantiated
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.preconditions import DELAY, Horizon
from kyx_driver.control.synthesis.writing.completion import Completion
from kyx_driver.control.synthesis.writing.obligations import within
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import first_order

_TIME_LEFT = s.Var("left#")


def has_widest_guards(guards: Guards, completion: Completion) -> bool:
    """Says whether each guard was shown to allow all that keeps the invariant."""
    argument = _Argument(guards, completion, s.TRUE)
    return all(map(argument.proves, argument.of_guards()))


def has_weakest_invariant(guards: Guards, completion: Completion, facts: s.Formula) -> bool:
    """Says whether it was shown that no controller is safe from a reachable state outside it.

    `facts` should hold in every state that any controller can reach, which is checked too.
    """
    argument = _Argument(guards, completion, guards.loop.plain(facts))
    return all(map(argument.proves, argument.of_facts())) and (
        argument.proves(argument.covers_the_guarantee())
        or any(all(map(argument.proves, each)) for each in argument.rankings(facts))
    )


class _Argument:
    def __init__(self, guards: Guards, completion: Completion, facts: s.Formula) -> None:
        self._guards, self._loop, self._facts = guards, guards.loop, facts
        self._completion = completion
        # With the added assumptions, parameters that they rule out would be left out of account.
        own = tuple(map(self._loop.plain, self._loop.cycle.assumptions))
        self._cycle = replace(completion.cycle, assumptions=own)
        self._invariant = completion.invariant.expanded
        self._options = [
            (
                [self._loop.plain(each) for each in option.before_guard],
                [*map(self._loop.plain, option.after_guard), *completion.after],
            )
            for option in self._loop.options
        ]

    def proves(self, claim: s.Formula) -> bool:
        """Says whether Z3 finds no state in which the claim's first-order meaning fails."""
        deadline = self._guards.space.deadline
        with suppress(UnsupportedError):
            failure = s.Not(first_order(claim, {}))
            likely = [_TIME_LEFT] if _TIME_LEFT.name in tree.free_variables(failure) else []
            return any(
                satisfy([each], deadline.within(deadline.budgets.question / 2), (), False).answer
                is Answer.UNSAT
                for each in dict.fromkeys([instantiated(failure, likely), failure])
            )
        return False

    def of_guards(self) -> Iterator[s.Formula]:
        """Yields that each guard allows all that keeps the invariant."""
        for (choosing, acting), guard in zip(self._options, self._completion.guards, strict=True):
            if guard.expanded != s.TRUE:
                keeps, steps = _box(acting, self._invariant), [*self._completion.before, *choosing]
                for part in s.conjuncts(guard.expanded):
                    allows = _box(steps, s.Logic("->", keeps, part))
                    yield within(self._cycle, self._invariant, allows)

    def of_facts(self) -> Iterator[s.Formula]:
        """Yields that the facts hold at the start, and that no option breaks them."""
        assumed = s.conjunction(self._cycle.assumptions)
        yield s.Logic("->", assumed, _box(self._cycle.setup, self._facts))
        for choosing, acting in self._options if self._facts != s.TRUE else ():
            cycle = [*self._completion.before, *choosing, *acting]
            yield within(self._cycle, self._facts, _box(cycle, self._facts))

    def covers_the_guarantee(self) -> s.Formula:
        """Returns the claim that every state outside the invariant breaks the guarantee at once."""
        return self._where(self._cycle.guarantee, self._invariant)

    def rankings(self, facts: s.Formula) -> Iterator[list[s.Formula]]:
        """Yields claims by which each state outside has a time within which the guarantee fails.

        Whatever the controller does, it fails in this cycle, or that time falls by a whole cycle.
        """
        space, safe = self._guards.space, self._cycle.guarantee
        if self._loop.period is None:
            return
        period = self._loop.plain(self._loop.period)
        doomed = None
        with space.attempt(space.deadline.budgets.question):
            start = both(space.condition(facts), space.condition(s.Compare(">=", DELAY, s.ZERO)))
            posts = {Horizon.UP_TO_DELAY: space.condition(self._loop.cycle.guarantee)}
            held = (e for each in self._loop.options for e in self._guards.held(each, start, posts))
            doomed = self._loop.plain(as_formula(simplified(space, negated(either(*held)), start)))
        if doomed is None:
            return

        def fails_within(time: s.Term) -> s.Formula:
            ahead = s.Compare(">=", time, s.ZERO)
            return s.Logic("&", ahead, tree.substitute(doomed, {DELAY.name: time}))

        sooner = s.Logic("|", s.Not(safe), fails_within(s.Arith("-", _TIME_LEFT, period)))
        replies = (
            _box(choosing, s.Modal(False, tree.sequence(acting), sooner))
            for choosing, acting in self._options
        )
        before = tree.sequence(list(self._completion.before))
        # An environment that moves first must make one move against all options.
        together = [s.conjunction(replies)] if tree.bound_variables(before) else replies
        forced = (s.Modal(False, before, each) for each in together)
        doomed_now = s.Logic("&", safe, fails_within(_TIME_LEFT))
        some_time = s.Quantified(False, _TIME_LEFT, fails_within(_TIME_LEFT))
        yield [
            self._where(s.TRUE, s.Compare(">", period, s.ZERO)),
            self._where(s.Logic("&", safe, s.Not(self._invariant)), some_time),
            *(self._where(doomed_now, each) for each in forced),
        ]

    def _where(self, states: s.Formula, goal: s.Formula) -> s.Formula:
        return within(self._cycle, s.conjunction([self._facts, states]), goal)


def _box(steps: Sequence[s.Program], post: s.Formula) -> s.Formula:
    return reduce(lambda rest, step: s.Modal(True, step, rest), reversed(steps), post)
