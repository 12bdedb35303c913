"""The guards that keep an invariant, and the states in which some guard is open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    NEVER,
    Condition,
    both,
    either,
    names_in,
    negated,
)
from kyx_driver.control.synthesis.algebra.elimination import for_all
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.disturbances import range_ends
from kyx_driver.control.synthesis.preconditions import (
    Horizon,
    Post,
    Preconditions,
    Scope,
)
from kyx_driver.control.synthesis.reading.options import Option
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree

_MAX_INSTANCES = 9


@dataclass(frozen=True)
class Guards:
    """The questions about one cycle of a loop that a search for its invariant asks."""

    loop: SampledLoop
    steps: Preconditions

    @property
    def space(self) -> Space:
        return self.steps.space

    @cached_property
    def unmoved(self) -> list[s.Program]:
        """The steps before the controller, if the environment leaves each obstacle in place."""
        return [_leaving(each, self.loop.movable) for each in self.loop.before]

    @cached_property
    def before(self) -> list[s.Program]:
        """The steps before the controller. No envelope may count on an obstacle making way."""
        if not self.loop.movable:
            return self.loop.before
        return [s.Choice(tree.sequence(self.loop.before), tree.sequence(self.unmoved))]

    def at_guard(self, option: Option, before: list[s.Program], start: Condition) -> Scope:
        """Returns what is known where an option's guard stands, in a cycle with that start."""
        return self.steps.after([*before, *option.before_guard], Scope(start))

    def keeping(self, option: Option, scope: Scope, post: Condition) -> Condition:
        """Returns the guard with which the plant can start, and ends in `post`.

        It holds for all true values that the readings allow.
        """
        guard = simplified(self.space, self._runs(option, scope, post, self.steps), scope.context)
        if not names_in(guard) & self.loop.unmeasured:
            return guard
        guard = either(negated(scope.context), guard)
        for name in sorted(self.loop.unmeasured):
            guard = for_all(self.space, name, guard, ALWAYS)
        return simplified(self.space, guard, scope.context)

    def _runs(
        self, option: Option, scope: Scope, post: Condition, steps: Preconditions
    ) -> Condition:
        rest = [*option.after_guard, *self.loop.after]
        if steps.horizon is not Horizon.CYCLE:
            rest = _without_late_tests(rest)
        starts = replace(steps, horizon=Horizon.START).diamond(rest, scope, lambda _: ALWAYS)
        return both(starts, steps.box(rest, scope.knowing(starts), steps.of(post)))

    def held(
        self, option: Option, start: Condition, posts: dict[Horizon, Condition]
    ) -> Iterator[Condition]:
        """Yields, for some values of its choices, where holding an option meets each condition."""

        def meets(scope: Scope) -> Condition:
            ends = (
                self._runs(option, scope, post, replace(self.steps, horizon=horizon))
                for horizon, post in posts.items()
            )
            return both(*ends)

        roughly = replace(self.steps, horizon=Horizon.FOR_EVER)
        for instance in _instances(option):
            yield roughly.box(self.unmoved, Scope(start), self._choosing(instance, meets))

    def _choosing(self, steps: Sequence[s.Program], post: Post) -> Post:
        return lambda scope: self.steps.diamond(steps, scope, post)

    def some_open(
        self, guards: Sequence[Condition], start: Condition, before: list[s.Program] | None = None
    ) -> Condition:
        """Returns where a cycle from `start` finds an open guard, whatever the environment does."""
        space, steps = self.space, self.steps
        before = self.before if before is None else before
        scope = steps.after(before, Scope(start))
        pairs = list(zip(self.loop.options, guards, strict=True))
        is_open = either(
            *(
                steps.diamond(instance, scope, steps.of(guard))
                for option, guard in pairs
                for instance in _instances(option)
            )
        )
        for option, guard in pairs:
            if picked(tree.sequence(option.before_guard)) and not space.implies(
                scope.context, is_open
            ):
                with space.attempt(space.deadline.budgets.question):
                    rest = scope.knowing(negated(is_open))
                    is_open = either(
                        is_open, steps.diamond(option.before_guard, rest, steps.of(guard))
                    )
        if space.implies(scope.context, is_open):
            return ALWAYS
        is_open = simplified(space, is_open, scope.context)
        return NEVER if is_open == NEVER else steps.box(before, Scope(start), steps.of(is_open))


def _instances(option: Option) -> list[list[s.Program]]:
    """Returns the steps before the guard, with each `:= *` set to an end of its range or to 0."""
    steps = option.before_guard
    ways = [
        [s.Assign(step.var, each) for each in range_ends(step.var, steps[index + 1 :]) or [s.ZERO]]
        if isinstance(step, s.Assign) and step.value is None
        else [step]
        for index, step in enumerate(steps)
    ]
    return [list(each) for each in islice(product(*ways), _MAX_INSTANCES)]


def _leaving(program: s.Program, names: set[str]) -> s.Program:
    """Returns the program without its picks of these variables and its tests of them."""
    if isinstance(program, s.Assign):
        is_moved = program.value is None and program.var.name in names
        return s.Test(s.TRUE) if is_moved else program
    if isinstance(program, s.Test):
        parts = s.conjuncts(program.condition)
        return s.Test(s.conjunction(each for each in parts if not tree.variables(each) & names))
    return tree.rebuild(program, lambda each: _leaving(each, names))


def _without_late_tests(steps: list[s.Program]) -> list[s.Program]:
    """Returns the steps without the tests after the ODE, such as `?t = T`."""
    first = next((n for n, each in enumerate(steps) if tree.contains(each, s.Ode)), len(steps))
    return [each for n, each in enumerate(steps) if n < first or not isinstance(each, s.Test)]
