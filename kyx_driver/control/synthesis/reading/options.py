"""The options of a controller: the ways through its decision, with its own guards set aside."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.synthesis.reading.outline import Step
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.dl.tree import bound_variables, contains, free_variables, sequence, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy

MAX_OPTIONS = 24
_MAX_WAYS = 1024


@dataclass(frozen=True)
class Action:
    """A statement on a way through the decision."""

    program: s.Program  # expanded, but for named numbers
    text: str
    source: Step


@dataclass(frozen=True)
class Option:
    """One branch of the completed controller. Its guard goes between `choosing` and `acting`."""

    choosing: tuple[Action, ...]  # up to the last `:= *`, and the tests that give it its range
    acting: tuple[Action, ...]
    own_guard: s.Formula = s.TRUE  # when the user's controller takes it, at the guard's place
    set_aside: tuple[Step, ...] = ()
    reads_old_values: bool = False  # a test came before `choosing` changed what it is about

    @property
    def before_guard(self) -> list[s.Program]:
        return [each.program for each in self.choosing]

    @property
    def after_guard(self) -> list[s.Program]:
        return [each.program for each in self.acting]


Way = tuple[Action, ...]
Meaning = Callable[[Any], Any]


def options_of(
    decision: Sequence[Step],
    meaning: Meaning,
    state: set[str],
    readings: set[str],
    requests: set[str],
    later: s.Formula,
    deadline: Deadline,
) -> list[Option]:
    """Returns the options in the order written.

    The plant moves `state`, and `readings` tell of it. The environment picks `requests`, and
    `later` is all that follows.
    """
    ways = list(islice(_ways(decision, meaning), _MAX_WAYS + 1))
    if len(ways) > _MAX_WAYS:
        raise decision[0].error(f"the controller has more than {_MAX_WAYS} paths")
    reads = [free_variables(s.Modal(True, _effect(way), later)) for way in ways]
    passed_on = [requests & (each - set.intersection(*reads)) for each in reads]
    options = [_option(way, state, readings, own) for way, own in zip(ways, passed_on, strict=True)]
    if sum(len(each.branches) > 1 for each in decision) > 1:  # ways that nobody wrote out
        options = _merged([each for each in options if _can_be_taken(each, deadline)])
    if len(options) > MAX_OPTIONS:
        raise decision[0].error(f"the controller has more than {MAX_OPTIONS} options")
    return options


def _ways(steps: Sequence[Step], meaning: Meaning) -> Iterator[Way]:
    if not steps:
        yield ()
        return
    for first in _ways_through(steps[0], meaning):
        for rest in _ways(steps[1:], meaning):
            yield (*first, *rest)


def _ways_through(step: Step, meaning: Meaning) -> Iterator[Way]:
    if step.condition:
        condition = meaning(step.written_condition)
        for test, branch in zip((condition, s.Not(condition)), step.branches, strict=True):
            for way in _ways(branch, meaning):
                yield (Action(s.Test(test), f"?{show(test)};", step), *way)
        return
    program = meaning(step.written)
    stays_named = step.name and not (contains(program, s.Test, s.Choice, s.Dual) or picked(program))
    if stays_named or not step.branches:
        yield (Action(program, step.text.replace("^@", ""), step),)
    else:
        for branch in step.branches:
            yield from _ways(branch, meaning)


def _effect(way: Way) -> s.Program:
    return sequence([each.program for each in way if not isinstance(each.program, s.Test)])


def _option(way: Way, state: set[str], readings: set[str], passed_on: set[str]) -> Option:
    kept: list[Action] = []
    guards: list[tuple[int, s.Formula]] = []  # each with the number of kept actions before it
    set_aside, chosen, place = [], set(passed_on), 0
    for action in way:
        if not isinstance(test := action.program, s.Test):
            kept.append(action)
            chosen |= picked(test)
            place = len(kept) if picked(test) else place
            continue
        parts, observed = s.conjuncts(test.condition), state | (readings - chosen)
        ranges = [
            each for each in parts if variables(each) & chosen and not variables(each) & observed
        ]
        guards += [(len(kept), each) for each in parts if each not in ranges]
        if ranges:
            part = s.Test(s.conjunction(ranges))
            kept.append(
                action
                if ranges == parts
                else Action(part, f"?{show(part.condition)};", action.source)
            )
            place = len(kept)
        else:
            set_aside.append(action.source)
    own = s.conjunction(_moved(guard, kept, at, place) for at, guard in guards)
    is_stale = any(
        variables(guard) & bound_variables(each.program)
        for at, guard in guards
        for each in kept[at:place]
    )
    return Option(tuple(kept[:place]), tuple(kept[place:]), own, tuple(set_aside), is_stale)


def _moved(guard: s.Formula, actions: list[Action], source: int, target: int) -> s.Formula:
    """Returns a test as it reads at an earlier place. At a later one it is taken as it is."""
    for action in reversed(actions[target:source]):
        match action.program:
            case s.Assign(var, s.Term() as term):
                guard = in_state(guard, {var.name: term})
            case program:
                guard = s.Modal(True, program, guard)
    return guard


def _can_be_taken(option: Option, deadline: Deadline) -> bool:
    if option.reads_old_values or contains(option.own_guard, s.Modal, s.Quantified):
        return True
    quickly = deadline.aside(deadline.budgets.short_cut)
    return satisfy([option.own_guard], quickly, (), False).answer is not Answer.UNSAT


def _merged(options: list[Option]) -> list[Option]:
    """Returns one option for all those that differ only in assignments that are overwritten."""
    found: dict[tuple[tuple[s.Program, ...], ...], Option] = {}
    for option in options:
        acting = _without_overwritten(option.acting)
        key = (tuple(option.before_guard), tuple(each.program for each in acting))
        alike = [found[key], option] if key in found else [option]
        own = s.disjunction(each.own_guard for each in alike)
        is_stale = any(each.reads_old_values for each in alike)
        found[key] = Option(option.choosing, acting, own, option.set_aside, is_stale)
    return list(found.values())


def _without_overwritten(actions: Way) -> Way:
    kept: list[Action] = []
    dead: set[str] = set()
    for action in reversed(actions):
        step = action.program
        if not (isinstance(step, s.Assign) and step.var.name in dead):
            kept.append(action)
            dead |= {step.var.name} if isinstance(step, s.Assign) else set()
            dead -= free_variables(step)
    return tuple(reversed(kept))
