"""The words of one loop: the comparisons that it spells out, and the order of its names."""

from collections.abc import Iterator
from typing import Any

from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.algebra.wording import Wording
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.builtin.kernel.solutions import plus, solve, times


def wording_for(loop: SampledLoop, space: Space, divides_freely: bool) -> Wording:
    """Returns a wording that solves for the guarantee's variables, and writes `v*T`, not `T*v`.

    Unless it `divides_freely`, it divides only by parameters.
    """
    cycle, names = loop.cycle, space.ring.names
    odes = [each for each in tree.walk(cycle.body) if isinstance(each, s.Ode)]
    moving = {each.var.name for ode in odes for each in ode.equations}
    guaranteed = tree.variables(cycle.guarantee)
    periods = tree.variables(loop.period or s.ZERO)
    rates = {name for ode in odes for each in ode.equations for name in tree.variables(each.rate)}
    pivots = sorted(
        guaranteed | moving, key=lambda n: (n not in guaranteed, n not in moving, n in rates, n)
    )
    order = sorted(names, key=lambda name: (name in periods, name in loop.changing))
    model = [cycle.guarantee, *cycle.invariants, *cycle.assumptions, cycle.body]
    steps = (step for ode in odes if not solve(ode, {}) for step in _euler_steps(loop, ode))
    return Wording(space, [*model, *steps], pivots, order, () if divides_freely else loop.changing)


def _euler_steps(loop: SampledLoop, ode: s.Ode) -> Iterator[s.Formula]:
    """Yields the guarantee after one Euler step of each option, with the rate as it is written."""
    for option in loop.options if loop.period else ():
        values: dict[str, s.Term] = {}
        for step in tree.statements(tree.sequence(option.after_guard)):
            if isinstance(step, s.Assign) and step.value is not None:
                values[step.var.name] = tree.substitute(step.value, values)
        for each in ode.equations:
            rate = _without_units(tree.substitute(each.rate, values))
            stepped = plus(each.var, times(rate, loop.period or s.ONE))
            yield tree.substitute(loop.cycle.guarantee, {each.var.name: stepped})


def _without_units(node: Any) -> Any:
    """Returns a term without the summands that are 0 and the factors that are 1."""
    match node := tree.rebuild(node, _without_units):
        case s.Arith("+", left, right):
            return plus(left, right)
        case s.Arith("*", left, right):
            return times(left, right)
        case s.Arith("-", left, s.ZERO):
            return left
        case s.Arith("-", s.ZERO, right):
            return s.Neg(right)
    return node
