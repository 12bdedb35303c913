"""What must hold before some steps, so that a condition holds after every run of them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    ZERO,
    Condition,
    atoms,
    both,
    either,
    names_in,
    negated,
    operands,
)
from kyx_driver.control.synthesis.algebra.elimination import exists, for_all
from kyx_driver.control.synthesis.algebra.simplification import fewest_parts, simplified
from kyx_driver.control.synthesis.algebra.space import Space, TooHardError, piecewise
from kyx_driver.control.synthesis.disturbances import range_ends, without_stops
from kyx_driver.control.synthesis.enclosures import ELAPSED, Detail, Enclosure, enclosure, start_of
from kyx_driver.control.synthesis.reading.sampled_loop import clock_bounds
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.proving.builtin.kernel.solver import Answer

DELAY = s.Var("#delay")


def symbols_for(formula: s.Formula) -> set[str]:
    """Returns the variables of a claim, and the fresh symbols that its steps will need."""
    nodes = list(tree.walk(formula))
    counts = Counter(
        each.var.name
        for each in nodes
        if isinstance(each, s.Equation) or (isinstance(each, s.Assign) and each.value is None)
    )
    fresh = (f"{name}#{n}" for name, count in counts.items() for n in range(count))
    return {*tree.variables(formula), *fresh, DELAY.name}


class Horizon(Enum):
    """The times at which an ODE may end, where its clock would stop it at T."""

    START = auto()  # 0, and it asks only whether the ODE is blocked
    CYCLE = auto()  # from 0 to T
    FOR_EVER = auto()
    UP_TO_DELAY = auto()  # from 0 to DELAY
    UP_TO_SWITCH = auto()  # from 0 to DELAY + T
    SWITCH = auto()  # from DELAY to DELAY + T


@dataclass(frozen=True)
class Scope:
    """A place in a program: what is known there, and the values of the variables set so far."""

    context: Condition
    values: Mapping[str, s.Term] = field(default_factory=dict)
    taken: frozenset[str] = frozenset()
    keeps_symbols: bool = False  # the result may have fresh symbols, and is meant for all values

    def knowing(self, condition: Condition) -> "Scope":
        return replace(self, context=both(self.context, condition))

    def fresh(self, names: Sequence[str]) -> tuple["Scope", list[str]]:
        """Returns the scope in which these variables have new symbols as values, and those."""
        symbols = [f"{n}#{sum(e.startswith(f'{n}#') for e in self.taken)}" for n in names]
        values = {**self.values, **dict(zip(names, map(s.Var, symbols), strict=True))}
        return replace(self, values=values, taken=self.taken.union(symbols)), symbols


Post = Callable[[Scope], Condition]


@dataclass(frozen=True)
class Preconditions:
    """Computes `[steps] post`: exactly where each ODE is solved, and else on the safe side."""

    space: Space
    detail: Detail = Detail.INTEGRALS
    horizon: Horizon = Horizon.CYCLE
    hints: dict[s.Ode, dict[s.Formula, None]] = field(default_factory=dict)  # for each ODE passed
    enclosed: set[s.Ode] = field(default_factory=set)  # those with no polynomial solution

    def of(self, condition: Condition) -> Post:
        """Returns the postcondition that is this condition."""
        return lambda scope: self.space.substituted(condition, scope.values)

    def diamond(self, steps: Sequence[s.Program], scope: Scope, post: Post) -> Condition:
        """Returns the condition that some run of the steps leads to `post`."""
        if picked(tree.sequence(list(steps))):
            scope = replace(scope, keeps_symbols=False)
        return negated(self.box(steps, scope, lambda end: negated(post(end))))

    def box(self, steps: Sequence[s.Program], scope: Scope, post: Post) -> Condition:
        """Returns the condition that every run of the steps leads to `post`."""
        if not steps:
            return post(scope)
        step, *rest = steps
        match step:
            case s.Seq() | s.Named():
                return self.box([*tree.statements(step), *rest], scope, post)
            case s.Choice(left, right):
                return both(*(self.box([each, *rest], scope, post) for each in (left, right)))
            case s.Test(formula):
                passes = self.space.condition(tree.substitute(formula, scope.values))
                return either(negated(passes), self.box(rest, scope.knowing(passes), post))
            case s.Assign(var, None):
                return self._for_each_value(var, rest, scope, post)
            case s.Assign(var, s.Term() as term):
                if cases := piecewise(step):
                    ways = ([s.Test(test), each, *rest] for test, each in cases)
                    return both(*(self.box(each, scope, post) for each in ways))
                values = {**scope.values, var.name: tree.substitute(term, scope.values)}
                return self.box(rest, replace(scope, values=values), post)
            case s.Ode():
                return self._evolve(step, scope, lambda end: self.box(rest, end, post))
        raise TooHardError

    def _for_each_value(
        self, var: s.Var, rest: list[s.Program], scope: Scope, post: Post
    ) -> Condition:
        """Returns `[var := *; rest] post`. Mostly an end of the range is the worst value."""
        inner, (symbol,) = scope.fresh([var.name])
        if scope.keeps_symbols:
            return self.box(rest, inner, post)
        space, ends = self.space, range_ends(var, rest)

        def at_ends(steps: list[s.Program]) -> Condition:
            found = both(*(self.box([s.Assign(var, each), *steps], scope, post) for each in ends))
            return simplified(space, found, scope.context)

        if ends and self.horizon not in (Horizon.START, Horizon.CYCLE):  # it is only a candidate
            return at_ends(rest)
        if ends:
            anywhere = self.box(rest, replace(inner, keeps_symbols=True), post)

            def fails(guess: Condition) -> Answer:
                return space.search(both(scope.context, guess, negated(anywhere)))

            if self.horizon is Horizon.CYCLE and (unstopped := without_stops(var, rest)) != rest:
                with space.attempt(space.deadline.budgets.short_cut):
                    if fails(exact := at_ends(rest)) is Answer.UNSAT:
                        return exact
                if fails(cautious := at_ends(unstopped)) is not Answer.SAT:
                    return fewest_parts(cautious, lambda each: fails(each) is not Answer.SAT)
            if fails(found := at_ends(rest)) is not Answer.SAT:
                return found
        return for_all(space, symbol, self.box(rest, inner, post), scope.context)

    def _evolve(self, ode: s.Ode, scope: Scope, post: Post) -> Condition:
        space, moving = self.space, [each.var.name for each in ode.equations]
        if self.horizon is Horizon.START:
            return negated(space.condition(tree.substitute(ode.domain, scope.values)))
        bounds = clock_bounds(ode, [n for n in moving if scope.values.get(n) == s.ZERO])
        if not bounds:
            raise TooHardError
        clock = min(tree.variables(bounds[0]).intersection(moving))
        domain = s.conjunction(each for each in s.conjuncts(ode.domain) if each not in bounds)
        end, symbols = scope.fresh(moving)
        time = end.values[clock]
        values = {
            **end.values,
            **{start_of(name).name: scope.values.get(name, s.Var(name)) for name in moving},
            ELAPSED.name: time,
        }
        at_start = space.condition(tree.substitute(domain, scope.values))
        during = self._window(s.conjunction(bounds), clock, values)

        def holds(formula: s.Formula) -> bool:
            claim = space.condition(tree.substitute(s.Logic("->", domain, formula), values))
            return space.implies(both(scope.context, at_start, during), claim)

        found = enclosure(_with_numbers(ode, scope), holds, self.detail)
        self._note(ode, clock, found)
        values |= {n: tree.substitute(e, values) for n, e in found.solved.items() if n != clock}
        end = replace(end, values={name: values[name] for name in end.values})
        facts = s.conjunction([domain, *(_without(each, found.steep) for each in found.facts)])
        # Looking at the domain only at both ends can add runs, and never loses one.
        reached = both(during, space.condition(tree.substitute(facts, values)))
        known = both(scope.context, at_start)
        failure = both(reached, negated(post(replace(end, context=both(known, reached)))))
        while not scope.keeps_symbols and (unknown := sorted(names_in(failure) & {*symbols})):
            symbol = min(
                unknown, key=lambda each: (s.Var(each) == time, _cost(space, failure, each))
            )
            failure = exists(space, symbol, failure, known)
        return negated(both(at_start, failure))

    def _window(self, bound: s.Formula, clock: str, values: Mapping[str, s.Term]) -> Condition:
        time = values[clock]
        earliest = DELAY if self.horizon is Horizon.SWITCH else s.ZERO
        late = s.Arith("-", time, DELAY) if self.horizon is not Horizon.CYCLE else time
        limit = tree.substitute(bound, {**values, clock: late})
        others = {Horizon.FOR_EVER: s.TRUE, Horizon.UP_TO_DELAY: s.Compare("<=", time, DELAY)}
        limit = others.get(self.horizon, limit)
        return self.space.condition(s.Logic("&", s.Compare(">=", time, earliest), limit))

    def _note(self, ode: s.Ode, clock: str, found: Enclosure) -> None:
        """Keeps the enclosure as hints, in which `old` gives the values at the start."""
        if len(found.solved) < len(ode.equations):
            self.enclosed.add(ode)
        if self.horizon is Horizon.CYCLE:
            olds: dict[str, s.Term] = {
                start_of(each.var.name).name: s.Call("old", (each.var,)) for each in ode.equations
            }
            olds |= {ELAPSED.name: s.Var(clock), start_of(clock).name: s.ZERO}
            solutions = (s.Compare("=", s.Var(n), e) for n, e in found.solved.items() if n != clock)
            cuts = (s.Compare(">=", ELAPSED, s.ZERO), *solutions, *found.facts)
            self.hints.setdefault(ode, {}).update((tree.substitute(e, olds), None) for e in cuts)

    def after(self, steps: Sequence[s.Program], scope: Scope) -> Scope:
        """Returns what is known after steps without an ODE, in terms of the values then."""
        for step in tree.statements(tree.sequence(list(steps))):
            match step:
                case s.Test(formula):
                    scope = scope.knowing(self.space.condition(formula))
                case s.Choice(left, right):
                    one, other = (self.after([each], scope) for each in (left, right))
                    values = {n: e for n, e in one.values.items() if other.values.get(n) == e}
                    scope = Scope(either(one.context, other.context), values)
                case s.Assign(var, term):
                    values = {n: e for n, e in scope.values.items() if n != var.name}
                    scope = Scope(self._forgetting(var.name, scope.context), values)
                    if term is not None and var.name not in tree.variables(term):
                        scope = scope.knowing(self.space.condition(s.Compare("=", var, term)))
                    if term is not None and not tree.variables(term):
                        scope = replace(scope, values={**values, var.name: term})
        return scope

    def _forgetting(self, name: str, context: Condition) -> Condition:
        kept = both(*(each for each in operands(context, True) if name not in names_in(each)))
        about = both(*(each for each in operands(context, True) if name in names_in(each)))
        rest: Condition = ALWAYS
        with self.space.attempt(self.space.deadline.budgets.quick):
            rest = exists(self.space, name, about, kept)
        return both(kept, rest)


def _with_numbers(ode: s.Ode, scope: Scope) -> s.Ode:
    """Returns the ODE with the inputs put in that are numbers, which may make it simpler."""
    moving = {each.var.name for each in ode.equations}
    numbers = {n: e for n, e in scope.values.items() if n not in moving and constant(e) is not None}
    return tree.substitute(replace(ode, invariants=()), numbers)


def _without(node: Any, parts: list[s.Formula]) -> Any:
    """Returns a formula with `true` for these parts of it, which all occur positively."""
    if isinstance(node, s.Logic):
        return tree.rebuild(node, lambda each: _without(each, parts))
    return s.TRUE if node in parts else node


def _cost(space: Space, condition: Condition, symbol: str) -> tuple[bool, int]:
    """Returns a key that puts first the symbols that an equation gives, and then low degrees."""
    index = space.ring.names.index(symbol)
    degrees = {each: int(each.factor.poly.degrees()[index]) for each in atoms(condition)}
    parts = operands(condition, True)
    is_given = any(e in parts and e.signs == ZERO and n == 1 for e, n in degrees.items())
    return not is_given, max(degrees.values())
