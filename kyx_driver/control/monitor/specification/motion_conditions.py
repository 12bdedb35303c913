"""The conditions on what happens between two rows: how long it takes, and where the plant goes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.source_names import SourceNames
from kyx_driver.control.model.transition import SymbolicState, TransitionPath
from kyx_driver.control.monitor.evaluation.terms import EndValue
from kyx_driver.control.monitor.specification.conditions import (
    ELAPSED,
    FORWARDS,
    TIME,
    GuardedCase,
    MonitorCondition,
    MonitorKind,
    tolerance,
)
from kyx_driver.control.monitor.specification.controller_conditions import is_close
from kyx_driver.control.monitor.specification.sampling import Sampling, TermsByName, obstacle_in
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.positions import is_within
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state

_VERY_LONG = Fraction(10**30)


def time_order_condition() -> MonitorCondition:
    """Returns the condition that no row is earlier than the one above it."""
    return MonitorCondition(MonitorKind.TIMING, "time does not run backwards", (FORWARDS,))


@dataclass(frozen=True)
class _Motion:
    """A path between two rows, in the values of those rows."""

    results: TermsByName
    branching: list[s.Formula]  # the tests inside choices, which select this path
    domain: dict[str, s.Formula]  # by its words, each conjunct that is no deadline, at both ends
    deadlines: dict[str, s.Formula]  # by its words, each limit on the time


class MotionConditions:
    """The maker of a model's conditions on pairs of rows."""

    def __init__(self, wording: SourceNames, sampling: Sampling) -> None:
        self._wording, self._sampling = wording, sampling
        odes = (part for part in tree.programs(sampling.body) if isinstance(part, s.Ode))
        equations = [equation for ode in odes for equation in ode.equations]
        self._evolving = {part.var.name for part in equations}
        self._no_clocks = {
            part.var.name for part in equations if constant(part.rate) not in (1, -1)
        }
        between = sampling.program([*sampling.after, *sampling.before])
        moved = self._evolving | sampling.roles.writes(Role.PLANT)
        self._moving = sorted(moved & tree.free_variables(between) - sampling.resets.keys())
        self._motions = [self._motion(path) for path in sampling.paths_between]

    def timing(self) -> list[MonitorCondition]:
        """Returns a condition for each limit on a cycle's duration."""
        motions = self._motions
        if not self._evolving:
            raise NotApplicableError("the model has no ODE, so its cycle has no duration")
        if not any(motion.deadlines for motion in motions):
            raise NotApplicableError("the model sets no limit on a cycle's duration")
        first = motions[0].deadlines.items()
        shared = {
            words: limit
            for words, limit in first
            if all(m.deadlines.get(words) == limit for m in motions)
        }
        found = {words: [GuardedCase(s.TRUE, limit)] for words, limit in shared.items()}
        if others := [words for m in motions for words in m.deadlines if words not in shared]:
            words = f"{' or '.join(dict.fromkeys(others))}, as the branch requires"
            found[words] = [
                GuardedCase(s.conjunction(m.branching), s.conjunction(m.deadlines.values()))
                for m in motions
            ]
        defaults = self._sampling.defaults | {tolerance(TIME).name: s.ZERO}
        return [
            MonitorCondition(
                MonitorKind.TIMING, words, tuple(cases), obstacle_in(cases), defaults=defaults
            )
            for words, cases in found.items()
        ]

    def plant(self) -> list[MonitorCondition]:
        """Returns a condition for each variable that moves, and one that they share a path."""
        if not self._moving:
            raise NotApplicableError("the plant moves no variable")
        each = [self._moved([name]) for name in self._moving]
        branching = [
            name
            for name, condition in zip(self._moving, each, strict=True)
            if len(condition.cases) > 1 and not condition.obstacle
        ]
        return [*each, self._moved(branching)] if len(branching) > 1 else each

    def _moved(self, names: list[str]) -> MonitorCondition:
        sampling, motions = self._sampling, self._motions
        logged = {name: sampling.at_call(name) for name in names}
        # The assumptions cover, in each row, what all domains share.
        shared = set.intersection(*(set(motion.domain) for motion in motions))
        cases = []
        for motion in motions:
            own = [part for words, part in motion.domain.items() if words not in shared]
            fits = (is_close(logged[name], motion.results[name], name) for name in names)
            cases.append(GuardedCase(s.conjunction([*motion.branching, *own]), s.conjunction(fits)))
        if len({case.conclusion for case in cases}) == 1:
            cases = [GuardedCase(s.TRUE, cases[0].conclusion)]
        obstacle = obstacle_in(cases)
        if any(motion.results[name] == logged[name] for motion in motions for name in names):
            obstacle = "the model lets it take any value before the next row"
        # An enclosure can never show that two values are equal.
        exact: TermsByName = {
            tolerance(name).name: s.ZERO
            for name in names
            if not any(tree.contains(motion.results[name], EndValue) for motion in motions)
        }
        verb = "moves as modelled" if len(names) == 1 else "move on one path of the model"
        return MonitorCondition(
            MonitorKind.PLANT,
            f"{', '.join(names)} {verb}",
            tuple(dict.fromkeys(cases)),
            obstacle,
            defaults=sampling.defaults | exact,
            measured=tuple(value.name for value in logged.values()),
            doubt="the ODE cannot be enclosed closely enough, or it divides by zero,",
        )

    def _motion(self, path: TransitionPath) -> _Motion:
        sampling = self._sampling
        meanings = sampling.meanings_between(path)
        moving = [at for at in sampling.before if sampling.written_by([at]) & {*self._moving}]
        relevant = [*sampling.after, *(at for at in sampling.before if moving and at <= moving[-1])]
        branching = [
            in_state(test.formula, meanings)
            for test in path.conditions
            if any(is_within(test.position, at) and test.position != at for at in relevant)
        ]
        domain: dict[str, s.Formula] = {}
        deadlines: dict[str, s.Formula] = {}
        for written, start, end in self._limits(path):
            formula, words = self._wording.meaning(written), show(written)
            at_end = in_state(formula, end)
            if self._is_deadline(formula, at_end, path):
                deadlines[words] = _loosened(in_state(at_end, meanings))
            elif start is not None:
                domain[words] = in_state(s.Logic("&", in_state(formula, start), at_end), meanings)
        if self._evolving and not path.evolutions:
            deadlines["no time passes"] = _loosened(s.Compare("<=", ELAPSED, s.ZERO))
        results = {name: in_state(path.result(name), meanings) for name in self._moving}
        return _Motion(results, branching, domain, deadlines)

    def _limits(
        self, path: TransitionPath
    ) -> Iterator[tuple[s.Formula, SymbolicState | None, SymbolicState]]:
        """Yields each conjunct of a domain with both its states, and of a test with its one."""
        for evolution in path.evolutions:
            ode = self._wording.source(evolution.position)
            assert isinstance(ode, s.Ode)
            for part in self._wording.conjuncts(ode.domain):
                yield part, evolution.before, evolution.after
        for condition in path.conditions:
            test = self._wording.source(condition.position)
            if condition.position in self._sampling.steps and isinstance(test, s.Test):
                for part in self._wording.conjuncts(test.condition):
                    yield part, None, condition.state

    def _is_deadline(self, formula: s.Formula, at_end: s.Formula, path: TransitionPath) -> bool:
        """Says whether a formula is about clocks alone, and fails once enough time has passed."""
        names = tree.variables(at_end)
        durations = {evolution.duration.name for evolution in path.evolutions} & names
        if durations and not tree.variables(formula) & self._no_clocks:
            late = {name: _VERY_LONG if name in durations else Fraction(1) for name in names}
            with suppress(UnsupportedError):
                return holds(at_end, late) is not True
        return False


def _loosened(deadline: s.Formula) -> s.Formula:
    """Returns the deadline with the tolerance of time added, if it is one comparison."""
    match deadline:
        case s.Compare("=", left, right):
            return is_close(left, right, TIME)
        case s.Compare("<" | "<=" as op, left, right):
            return s.Compare(op, left, s.Arith("+", right, tolerance(TIME)))
        case s.Compare(">" | ">=" as op, left, right):
            return s.Compare(op, s.Arith("+", left, tolerance(TIME)), right)
    return deadline
