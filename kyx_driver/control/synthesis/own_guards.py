"""How the guards that a controller already had stand to the derived ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction

from kyx_driver.control.synthesis.reading.options import Option
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop, without_duals
from kyx_driver.control.synthesis.writing.completion import Completion
from kyx_driver.control.synthesis.writing.obligations import within
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.execution.counterexample import Counterexample, describe
from kyx_driver.dl.execution.replay import BRANCH, Move, ReplayError, Trace, replay, subject
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.proof_search import prove
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.verdicts import Verdict


class Standing(StrEnum):
    """What the built-in checker has shown of a guard, within the invariant."""

    SAME = "same"
    MORE_CAUTIOUS = "more-cautious"
    UNSAFE = "unsafe"  # a run from an initial state passes it, and breaks the guarantee
    LESS_CAUTIOUS = "less-cautious"  # somewhere, and no such run was found
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class OwnGuard:
    """A guard of the user's, with a state in which it differs from the derived one."""

    standing: Standing
    state: dict[str, str] | None = None
    counterexample: Counterexample | None = None


def own_guards(loop: SampledLoop, completion: Completion, deadline: Deadline) -> list[OwnGuard]:
    """Returns the standing of the user's guard for each option."""
    return [
        _Comparison(loop, completion, option, guard.expanded, deadline).result()
        for option, guard in zip(loop.options, completion.guards, strict=True)
    ]


@dataclass(frozen=True)
class _Comparison:
    loop: SampledLoop
    completion: Completion
    option: Option
    derived: s.Formula
    deadline: Deadline

    def result(self) -> OwnGuard:
        if self.option.reads_old_values:
            return OwnGuard(Standing.UNDECIDED)
        own = self.loop.plain(self.option.own_guard)
        too_bold, too_shy = s.Logic("->", own, self.derived), s.Logic("->", self.derived, own)
        if not self._is_valid(too_bold):
            if unsafe := self._unsafe(s.Not(too_bold)):
                return unsafe
            return self._differing(too_bold, Standing.LESS_CAUTIOUS)
        if self._is_valid(too_shy):
            return OwnGuard(Standing.SAME)
        return self._differing(too_shy, Standing.MORE_CAUTIOUS)

    @property
    def _up_to_guard(self) -> list[s.Program]:
        return [*self.completion.before, *map(self.loop.plain, self.option.before_guard)]

    def _at_guard(self, formula: s.Formula) -> s.Formula:
        goal = s.Modal(True, tree.sequence(self._up_to_guard), formula)
        return within(self.completion.cycle, self.completion.invariant.expanded, goal)

    def _is_valid(self, formula: s.Formula) -> bool:
        deadline = self.deadline.within(self.deadline.budgets.question)
        found = prove(self._at_guard(formula), self.loop.claim, deadline, thorough=False)
        return found.verdict is Verdict.PROVED

    def _differing(self, formula: s.Formula, standing: Standing) -> OwnGuard:
        if (trace := self._run_against(self._at_guard(formula))) is None:
            return OwnGuard(Standing.UNDECIDED)
        # A car that stands still says less about two guards than one that moves.
        moving = self.loop.speeds & self._shown(trace.steps[-1].state, formula).keys()
        if any(trace.steps[-1].state[name] == 0 for name in moving):
            at_rest = (s.Compare("=", s.Var(name), s.ZERO) for name in sorted(moving))
            livelier = self._at_guard(s.disjunction([*at_rest, formula]))
            quickly = self.deadline.aside(self.deadline.budgets.quick)
            trace = find_counterexample(livelier, quickly) or trace
        return OwnGuard(standing, self._shown(trace.steps[-1].state, formula))

    def _unsafe(self, difference: s.Formula) -> OwnGuard | None:
        """Returns a run of the user's loop that leaves the invariant for good by this option.

        Were it to leave at any other time, another option's guard might be the one to blame.
        """
        loop, cycle, passes = self.loop, self.completion.cycle, s.Test(difference)
        body, invariant = loop.plain(without_duals(loop.cycle.body)), self.completion.invariant
        inside = s.Test(invariant.expanded)
        outside = s.Test(s.Logic("&", s.Not(invariant.expanded), cycle.guarantee))
        rest = [*map(loop.plain, self.option.after_guard), *self.completion.after]
        leaving = [inside, *self._up_to_guard, passes, *rest]
        steps = [s.Loop(s.Seq(inside, body)), *leaving, s.Loop(s.Seq(outside, body))]
        claim = replace(cycle, body=tree.sequence(steps), repeats=False)
        if (trace := self._run_against(claim.formula)) is None:
            return None
        picks = tuple(each for each in trace.witness.picks if each[0] != BRANCH)
        try:
            run = replay(replace(cycle, body=body).formula, replace(trace.witness, picks=picks))
        except ReplayError:
            return None
        state = next(
            e.state for e in trace.steps if e.move is Move.TEST and subject(e.focus) == passes
        )
        return OwnGuard(Standing.UNSAFE, self._shown(state, difference), describe(run))

    def _run_against(self, claim: s.Formula) -> Trace | None:
        return find_counterexample(claim, self.deadline.within(self.deadline.budgets.question))

    def _shown(self, state: Mapping[str, Fraction], formula: s.Formula) -> dict[str, str]:
        """Returns the values that the two guards, the invariant and the guarantee are about."""
        parts = (formula, self.completion.invariant.expanded, self.completion.cycle.guarantee)
        names = set[str]().union(*map(tree.free_variables, parts)) & state.keys()
        ordered = sorted(names, key=lambda name: (name in self.loop.changing, name))
        return {name: str(state[name]) for name in ordered}
