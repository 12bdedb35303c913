"""The hints that go on the plant's ODEs, where the proof would be too hard without them."""

from collections.abc import Iterator

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.synthesis.algebra.conditions import atoms
from kyx_driver.control.synthesis.disturbances import without_stops
from kyx_driver.control.synthesis.envelopes import Envelope
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.reading.sampled_loop import clock_bounds
from kyx_driver.control.synthesis.writing.look_ahead import inputs_of, solution, tidied
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.builtin.kernel.solutions import solve


def hints_for(
    guards: Guards, envelope: Envelope, invariant: s.Formula
) -> dict[s.Ode, list[s.Formula]]:
    """Returns the enclosure of each ODE with no polynomial solution.

    An ODE that a disturbance can stop gets hints too, since its solution is too much for Z3.
    """
    after = guards.loop.after
    hints = {
        ode: list(map(tidied, cuts))
        for ode, cuts in guards.steps.hints.items()
        if not solve(ode, {})
    }
    if any(without_stops(s.Var(each), after) != after for each in picked(tree.sequence(after))):
        for ode, hint in _for_the_rest_of_the_cycle(guards, envelope, invariant):
            hints.setdefault(ode, []).append(hint)
    return hints


def _for_the_rest_of_the_cycle(
    guards: Guards, envelope: Envelope, invariant: s.Formula
) -> Iterator[tuple[s.Ode, s.Formula]]:
    """Yields the parts of the guards for the time that is left, and then those of the invariant."""
    loop, space = guards.loop, guards.space
    if (period := loop.period) is None:
        return
    wanted = {atom.factor for guard in envelope.guards for atom in atoms(guard)}
    needed: dict[tuple[s.Ode, s.Formula], None] = {}
    for ode, inputs in (each for each in inputs_of(loop) if solve(each[0], {})):
        clock = min(tree.variables(clock_bounds(ode, loop.changing)[0]) & tree.bound_variables(ode))
        ahead, left = (
            solution(ode, inputs, e) for e in (period, s.Arith("-", period, s.Var(clock)))
        )
        for part in (each for each in s.conjuncts(invariant) if isinstance(each, s.Compare)):
            factors = {e.factor for e in atoms(space.condition(tree.substitute(part, ahead)))}
            if factors & wanted:
                wanted -= factors
                needed[ode, part] = None
                yield ode, tree.substitute(part, left)
    yield from needed
