"""Searches for control envelopes: an invariant, and a guard for each option that keeps it.

The idea of holding an action for ever, and of unrolling, is that of Kabra, Laurent, Mitsch and
Platzer (CESAR, TACAS 2024).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.synthesis.algebra.conditions import (
    ALWAYS,
    NEVER,
    Condition,
    both,
    either,
    names_in,
    negated,
    operands,
    size,
)
from kyx_driver.control.synthesis.algebra.elimination import exists, for_all
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.preconditions import DELAY, Horizon, Scope
from kyx_driver.control.synthesis.standing_facts import standing_facts
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.budgets import Budgets

_MAX_SWITCHES = 2
_MAX_NARROWINGS = 3
_MAX_COMPARISONS = 16
_HOLDING = "The search took the states from which some option is safe for ever"
_NARROWED = "The search took out the states that have no safe option."


@dataclass(frozen=True)
class Envelope:
    """An invariant `facts & region`, with guards that Z3 takes for sufficient. It is no proof."""

    facts: Condition
    region: Condition
    guards: tuple[Condition, ...]
    method: str  # how the region was found, as a sentence
    pieces: tuple[Condition, ...] = ()  # parts of the region, each kept by some option

    @property
    def invariant(self) -> Condition:
        return both(self.facts, self.region)


class EnvelopeSearch:
    """Finds envelopes for one loop."""

    def __init__(self, guards: Guards) -> None:
        self.guards = guards
        self._loop, self._space = guards.loop, guards.space
        self._safe = self._space.condition(self._loop.cycle.guarantee)

    @property
    def _budgets(self) -> Budgets:
        return self._space.deadline.budgets

    @cached_property
    def facts(self) -> Condition:
        """What holds in every state that any controller can reach."""
        return standing_facts(self.guards)

    def envelopes(self) -> Iterator[Envelope]:
        """Yields envelopes that are not empty. Each has a state that the one before it lacks."""
        method = "The search took the guarantee itself for the invariant."
        if whole := self._closed(self._safe, method, rounds=1):
            yield whole
            return
        best = None
        for best in self._by_holding():
            yield best
        for found in self._by_narrowing(best):
            if best is None or self._space.is_possible(found.invariant, negated(best.invariant)):
                yield found

    def for_invariant(self, invariant: s.Formula) -> Envelope | None:
        """Returns the envelope of a given invariant, if it has one and implies the guarantee."""
        space, before = self._space, self._loop.before
        with space.attempt(self._budgets.patient):
            region = space.condition(invariant)
            start = both(self.facts, region)
            if space.is_possible(start) and space.implies(start, self._safe):
                guards = self._guards(region, (), before)
                if space.implies(start, self.guards.some_open(guards, start, before)):
                    found = Envelope(
                        self.facts, region, guards, "The search took the model's own invariant."
                    )
                    return found if self.can_begin(found) else None
        return None

    def joined(self, region: Condition) -> Envelope | None:
        """Returns the envelope of the union of a derived region and the model's own."""
        return self._closed(
            region, "The search joined the model's own invariant to the one it found.", rounds=1
        )

    def at_start(self, envelope: Envelope, must_run: bool = False) -> Condition:
        """Returns where all runs of the setup end in the invariant, or if asked, where one does."""
        steps = self.guards.steps
        modality = steps.diamond if must_run else steps.box
        return modality(self._loop.cycle.setup, Scope(ALWAYS), steps.of(envelope.invariant))

    def covers_the_start(self, envelope: Envelope) -> bool:
        """Says whether the user's assumptions imply the invariant."""
        return self._space.implies(self._assumed, self.at_start(envelope))

    def can_begin(self, envelope: Envelope) -> bool:
        """Says whether some state that the user's assumptions allow leads into the invariant."""
        starts = (self.at_start(envelope, must_run) for must_run in (False, True))
        return self._space.is_possible(self._assumed, *starts)

    def _by_holding(self) -> Iterator[Envelope]:
        if not tree.contains(self._loop.cycle.body, s.Ode):
            return
        pieces = self._safe_for_ever(self._safe)
        found = self._closed(either(*pieces), f"{_HOLDING}.", _MAX_NARROWINGS, pieces)
        for switches in range(1, _MAX_SWITCHES + 2):
            if found is None:
                return
            yield found
            if switches > _MAX_SWITCHES or self.guards.steps.enclosed:
                return
            known, found = found.region, None
            with self._space.attempt(self._budgets.search):
                more = self._switching_into(known)
                if more != NEVER and size(more) + size(known) <= 2 * _MAX_COMPARISONS:
                    count = "one switch" if switches == 1 else f"{switches} switches"
                    method = f"{_HOLDING} after {count} at most."
                    found = self._closed(either(known, more), method, rounds=1)

    def _safe_for_ever(self, safe: Condition) -> list[Condition]:
        """Returns the sets of states from which holding one option keeps a condition."""
        space, pieces = self._space, list[Condition]()
        # A disturbance may end an evolution, as when a lead car stops, and then another goes on.
        rounds = (
            _MAX_NARROWINGS if picked(tree.sequence(self._loop.after + self._loop.before)) else 1
        )
        for option in self._loop.options:
            found = [safe]
            with space.attempt(self._budgets.question):
                for _ in range(rounds):
                    kept = either(*found)
                    held = self.guards.held(option, self.facts, {Horizon.FOR_EVER: kept})
                    found = [simplified(space, both(kept, each), self.facts) for each in held]
                    if space.implies(both(self.facts, kept), either(*found)):
                        break
                for piece in found:
                    if space.is_possible(self.facts, piece, negated(either(*pieces))):
                        pieces.append(piece)
        return pieces

    def _switching_into(self, region: Condition) -> Condition:
        """Returns the further states from which an option is safe until the region takes over.

        The state must stay in the region for a whole cycle, so that the controller cannot miss it.
        """
        space, found = self._space, either()
        outside = both(self.facts, negated(region))
        waits = space.condition(s.Compare(">=", DELAY, s.ZERO))
        posts = {Horizon.SWITCH: region, Horizon.UP_TO_SWITCH: self._safe}
        for option in self._loop.options:
            for held in self.guards.held(option, both(outside, self._safe, waits), posts):
                some = exists(space, DELAY.name, both(waits, held), both(outside, self._safe))
                found = either(found, both(self._safe, some))
        return simplified(space, found, outside)

    def _by_narrowing(self, best: Envelope | None) -> Iterator[Envelope]:
        """Yields what is left when the states with no safe option are taken out, if that ends.

        This is for a guarantee with two sides, such as a level between limits.
        """
        method = _NARROWED
        sides = operands(self._safe, True)
        region = self._safe
        if len(sides) > 1 and tree.contains(self._loop.cycle.body, s.Ode):
            region = both(*(either(*self._safe_for_ever(each)) for each in sides))
        elif best is not None:
            return
        if found := self._closed(region, method, _MAX_NARROWINGS):
            yield found
        elif best is None or NEVER in best.guards or not self.can_begin(best):
            with self._space.attempt(self._budgets.search):
                sized = both(region, self._sizing_rule(region))
                method = (
                    "The search added a condition on the parameters, so that an option is left."
                )
                found = self._closed(sized, method, rounds=1)
            if found:
                yield found

    @property
    def _assumed(self) -> Condition:
        return self._space.condition(s.conjunction(self._loop.cycle.assumptions))

    def _sizing_rule(self, region: Condition) -> Condition:
        """Returns the condition on the parameters under which the region needs no narrowing."""
        start = both(self.facts, region)
        rule = either(negated(start), self.guards.some_open(self._guards(region), start))
        for name in sorted(names_in(rule) & self._loop.changing):
            rule = for_all(self._space, name, rule, ALWAYS)
        return rule

    def _closed(
        self, region: Condition, method: str, rounds: int, pieces: Sequence[Condition] = ()
    ) -> Envelope | None:
        """Returns an envelope within the region, which is narrowed until a guard is always open."""
        space = self._space
        with space.attempt(self._budgets.search if not pieces else self._budgets.patient):
            for _ in range(rounds):
                region = simplified(space, region, self.facts)
                start = both(self.facts, region)
                if (size(region) > _MAX_COMPARISONS and not pieces) or not space.is_possible(start):
                    return None
                guards = self._guards(region, pieces)
                is_open = self.guards.some_open(guards, start)
                if space.implies(start, is_open):
                    found = Envelope(self.facts, region, guards, method, tuple(pieces))
                    return self._as_stated(found)
                region, pieces = both(region, is_open), ()
                method = _NARROWED
        return None

    def _guards(
        self,
        region: Condition,
        pieces: Sequence[Condition] = (),
        before: list[s.Program] | None = None,
    ) -> tuple[Condition, ...]:
        """Returns the guards. Where one is too hard, it keeps the state within a single piece."""
        guards, space, found = self.guards, self._space, []
        before = guards.before if before is None else before
        for option in self._loop.options:
            scope = guards.at_guard(option, before, both(self.facts, region))
            guard: Condition | None = None
            if len(pieces) > 1:
                with space.attempt(self._budgets.quick):
                    guard = guards.keeping(option, scope, region)
            else:
                guard = guards.keeping(option, scope, region)
            if guard is None:
                guard = NEVER
                for piece in pieces:
                    with space.attempt(self._budgets.quick):
                        guard = either(guard, guards.keeping(option, scope, piece))
            found.append(guard)
        return tuple(found)

    def _as_stated(self, envelope: Envelope) -> Envelope:
        """Returns the envelope with its guards simplified by all that the environment ensures."""
        if not self._loop.movable:
            return envelope
        guards = (
            simplified(self._space, guard, self.context(option, envelope))
            for option, guard in enumerate(envelope.guards)
        )
        return replace(envelope, guards=tuple(guards))

    def context(self, option: int, envelope: Envelope) -> Condition:
        """Returns what is known where the guard of the option with this index stands."""
        loop = self._loop
        return self.guards.at_guard(loop.options[option], loop.before, envelope.invariant).context
