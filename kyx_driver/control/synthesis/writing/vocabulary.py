"""The words of one loop: the comparisons that it spells out, and the order of its names."""

from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.algebra.wording import Wording
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.control.synthesis.writing.look_ahead import in_values, inputs_of, solution, tidied
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.proving.builtin.kernel.solutions import solve


def wording_for(
    loop: SampledLoop, space: Space, divides_freely: bool, invariant: s.Formula = s.TRUE
) -> Wording:
    """Returns a wording that solves for the guarantee's variables, and writes `v*T`, not `T*v`.

    Unless it `divides_freely`, it divides only by parameters. It may write a comparison as one of
    the invariant's after a whole cycle.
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
    for step in tree.walk(cycle.body):
        if isinstance(step, s.Assign) and isinstance(step.value, s.Var):
            model.append(s.Compare("=", step.var, step.value))
    offered = []
    for ode, inputs in inputs_of(loop) if loop.period else ():
        if solve(ode, {}):
            offered.append(in_values(invariant, solution(ode, inputs, loop.period or s.ONE)))
        else:
            for each in ode.equations:
                step = s.Arith("*", tree.substitute(each.rate, inputs), loop.period or s.ONE)
                stepped = {each.var.name: tidied(s.Arith("+", each.var, step))}
                model.append(tree.substitute(cycle.guarantee, stepped))
    no_divisors = () if divides_freely else loop.changing
    return Wording(space, model, pivots, order, no_divisors, offered)
