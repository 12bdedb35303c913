"""Cuts the arithmetic goals of a found tactic down to the facts that they need.

Only KeYmaera X knows what the goals have become. A probe is a form of the tactic that leaves them
open to be read, each with a mark that tells its leaf and which option, if any, closed it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil

from kyx_driver.proving.budgets import Budgets
from kyx_driver.proving.builtin import suggestions
from kyx_driver.proving.builtin.tactics.arithmetic import SPLIT
from kyx_driver.proving.builtin.tactics.tree import Leaf, Tactic, branching, closing
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.verdicts import Fact

_FEW_LEAVES = 8  # with no more, each is cut down without a try
_MARK = 7_000_000
_PER_LEAF = 1_000


@dataclass(frozen=True)
class _Goal:
    """A goal that a probe reached at a leaf, with the tactic that closed it or else its facts."""

    leaf: int
    closed_by: str | None
    facts: tuple[Fact, ...]


@dataclass(frozen=True)
class Probes:
    """The probes of one tactic on one job."""

    tools: Tools
    budgets: Budgets
    job: Callable[[], Job]  # with the time that is left
    tactic: Tactic

    def cut_down(self) -> Iterator[tuple[str, int | None]]:
        """Yields up to two forms of the tactic, each with its limit for one call of Z3, if any.

        The first has the search's likeliest closing for each goal. The second has the closings that
        a further probe saw work.
        """
        leaves = self.tactic.leaves
        tries_all = len(leaves) > _FEW_LEAVES
        plain = [[_plain(each)] if tries_all or each.induction else [] for each in leaves]
        if not (goals := self._probe(plain)) or (found := self._closings(goals)) is None:
            return
        ways = [[goal.closed_by] if goal.closed_by else found[goal.facts] for goal in goals]
        yield (
            self._text(goals, [each[0] if each else None for each in ways]),
            ceil(self.budgets.question),
        )
        options = [list[str]() for _ in leaves]
        for goal, texts in zip(goals, ways, strict=True):
            options[goal.leaf] += (each for each in texts if each not in options[goal.leaf])
        if len(again := self._probe(options)) == len(goals):
            best = (g.closed_by or next(iter(w), None) for g, w in zip(again, ways, strict=True))
            yield self._text(goals, list(best)), None

    def _probe(self, options: list[list[str]]) -> list[_Goal]:
        """Returns the goals at the leaves after trying each leaf's options on them.

        There are none if the tactic fails before it gets to its leaves.
        """
        job = self.job()
        text = self.tactic.spelt(lambda leaf, _: _marking(leaf, options[leaf])).nested().text()
        job = replace(job, entry=job.entry.with_tactics(text), exports_proof=False, lemmas=())
        goals = []
        for facts in self.tools.prove(job, None, ceil(self.budgets.quick), wants_goals=True).goals:
            if not (marks := [mark for each in facts if (mark := _mark(each)) is not None]):
                return []
            leaf, way = divmod(marks[0], _PER_LEAF)
            others = tuple(each for each in facts if _mark(each) is None)
            goals.append(_Goal(leaf, [*options[leaf], None][way], others))
        return goals

    def _closings(self, goals: list[_Goal]) -> dict[tuple[Fact, ...], list[str]] | None:
        job, hard = self.job(), list(dict.fromkeys(e.facts for e in goals if not e.closed_by))
        found = self.tools.search(job.timeout, suggestions.closings, job, hard, self.budgets)
        return None if found is None else dict(zip(hard, found, strict=True))

    def _text(self, goals: list[_Goal], texts: list[str | None]) -> str:
        def spelt(number: int, leaf: Leaf) -> str:
            own = (text for goal, text in zip(goals, texts, strict=True) if goal.leaf == number)
            return _closing([each or _plain(leaf) for each in own], leaf)

        return self.tactic.spelt(spelt).text()


def _plain(leaf: Leaf) -> str:
    return closing(replace(leaf, many=False))


def mark_for(leaf: int, option: int) -> int:
    """Returns the number N whose fact `N=N` says that this option closed a goal of this leaf."""
    return _MARK + leaf * _PER_LEAF + option


def _marking(leaf: int, options: list[str]) -> str:
    """Returns a tactic that tries the options on each goal, and leaves one marked goal for it.

    That is the mark alone if an option closes the goal, or else the goal with a last mark.
    """
    marks = (mark_for(leaf, option) for option in range(len(options) + 1))
    *cuts, last = (f'cut("{mark}={mark}")' for mark in marks)
    tries = [
        f"({cut}; <(hideL('Llast); {option}; done, cohideR('Rlast)))"
        for cut, option in zip(cuts, options, strict=True)
    ]
    left_open = f"({SPLIT}; {last}; <(skip, cohideR('Rlast); QE))"
    return f"doall({' | '.join([*tries, left_open])})"


def _mark(fact: Fact) -> int | None:
    left, _, right = fact.text.partition("=")
    return int(left) - _MARK if left == right and left.isdigit() and int(left) >= _MARK else None


def _closing(texts: list[str], leaf: Leaf) -> str:
    if set(texts) <= {_plain(leaf)}:
        return closing(leaf)
    if len(set(texts)) == 1:
        return f"doall({texts[0]})" if leaf.many else texts[0]
    if leaf.many and not leaf.is_repeated:
        return branching(texts)
    # Under `doall` the leaf is met once for each branch. The plain step could stall, so it is last.
    in_turn = sorted(dict.fromkeys(texts), key=lambda each: each == _plain(leaf))
    either = f"({' | '.join(f'({each}; done)' for each in in_turn)})"
    return f"doall{either}" if leaf.many else either
