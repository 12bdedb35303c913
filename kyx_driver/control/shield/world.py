"""The loop that a shield stands in: the model without its controller, and with any requests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from kyx_driver.control.shield.call import CallSite
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.positions import StepPosition, replace_at
from kyx_driver.dl.printer import show

_SKIP = s.Test(s.TRUE)


@dataclass(frozen=True)
class World:
    """A loop with a gap at the call. It starts in any state of the invariant."""

    cycle: Cycle  # its body does nothing at `position`
    position: StepPosition
    before: s.Program  # the steps that lead up to the call
    after: s.Program
    controlled: frozenset[str]  # all that the model's controller may change
    admission: s.Formula  # what the steps after the call demand of the outputs

    def around(self, shield: s.Program) -> Cycle:
        """Returns the loop with this program at the call."""
        return replace(
            self.cycle, body=tidied(replace_at(self.cycle.body, {self.position: shield}))
        )

    def with_hints(self, hints: list[s.Formula]) -> "World":
        """Returns the same loop, with these cuts to try on each ODE that states none."""
        known = tree.variables(self.cycle.formula)
        cuts = tuple(dict.fromkeys(hint for hint in hints if tree.variables(hint) <= known))

        def hinted(node: Any) -> Any:
            if isinstance(node, s.Ode):
                return replace(node, invariants=node.invariants or cuts)
            return tree.rebuild(node, hinted) if isinstance(node, s.Program) else node

        return replace(self, cycle=replace(self.cycle, body=hinted(self.cycle.body)))

    def description(self) -> list[str]:
        """Returns all the steps that the proof takes the rest of the system to follow."""
        parts = {"Before": self.before, "After": self.after}
        return [
            f"{when} each call, the system is taken to do this: {show(bare)}"
            for when, steps in parts.items()
            if (bare := tree.without_annotations(steps)) != _SKIP
        ]


def world_of(
    call: CallSite,
    premises: list[s.Formula],
    invariant: s.Formula,
    requests: set[str],
    made: set[str],
) -> World:
    """Returns the model's loop, with no limit on the requests or on the values `made` of them."""
    swaps = {at: _without_limits(call.step(at), requests | made) for at in call.sampling}
    for at in reversed(call.sampling):
        later = tree.sequence([swaps[other] for other in call.sampling if other > at])
        writes = tree.bound_variables(swaps[at])
        # The shield's own steps make each request arbitrary anyway.
        if writes and writes <= requests - tree.variables(later):
            swaps[at] = _SKIP
    body = replace_at(call.cycle.body, swaps | dict.fromkeys(call.controller, _SKIP))
    assumptions = (*premises, *s.conjuncts(invariant))
    after = call.program(call.after)
    return World(
        replace(call.cycle, assumptions=assumptions, setup=(), body=body, invariants=(invariant,)),
        call.position,
        tidied(tree.sequence([swaps.get(at) or call.step(at) for at in call.before])),
        tidied(after),
        frozenset(tree.bound_variables(call.program(call.controller))),
        _demand(after, set(call.outputs), tree.bound_variables(after)),
    )


def _without_limits(node: Any, names: set[str]) -> Any:
    if isinstance(node, s.Test):
        parts = s.conjuncts(node.condition)
        return s.Test(s.conjunction(e for e in parts if not tree.free_variables(e) & names))
    if isinstance(node, s.Program):
        return tree.rebuild(node, lambda child: _without_limits(child, names))
    return node


def _demand(program: s.Program, outputs: set[str], moving: set[str]) -> s.Formula:
    """Returns what some path through the program asks of the outputs and of constant values."""
    match program:
        case s.Test(condition) | s.Ode(_, condition):
            named = ((part, tree.free_variables(part)) for part in s.conjuncts(condition))
            return s.conjunction(
                part for part, names in named if names & outputs and not names & moving
            )
        case s.Choice(left, right):
            sides = [_demand(side, outputs, moving) for side in (left, right)]
            return s.TRUE if s.TRUE in sides else s.disjunction(dict.fromkeys(sides))
        case s.Seq() | s.Named():
            return s.conjunction(
                _demand(step, outputs, moving) for step in tree.statements(program)
            )
        case s.Loop(body):
            return _demand(body, outputs, moving)
    return s.TRUE


def tidied(program: s.Program) -> s.Program:
    """Returns the same program with flat sequences, and without steps that do nothing."""
    steps = [
        s.Choice(tidied(step.left), tidied(step.right)) if isinstance(step, s.Choice) else step
        for step in tree.statements(program)
    ]
    return tree.sequence([step for step in steps if step != _SKIP])


def expectations(call: CallSite) -> Iterator[str]:
    """Yields each condition of the model outside the shield that is not about the call's inputs."""
    wording = call.wording
    odes = [part for part in tree.programs(wording.written.body) if isinstance(part, s.Ode)]
    domains = {ode: wording.conjuncts(ode.domain) for ode in odes}
    for ode, parts in domains.items():
        for part in parts:
            is_shared = all(part in other for other in domains.values())
            mode = "" if is_shared else f" while {show(s.Ode(ode.equations, s.TRUE))} runs"
            yield f"{show(part)}{mode}, up to the next call"
    for at in [*call.before, *call.after]:
        step = wording.source(at)
        if at not in call.sampling and isinstance(step, s.Test) and step != _SKIP:
            yield show(step.condition)
