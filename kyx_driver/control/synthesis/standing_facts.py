"""Facts about the state that hold at the start, and that no option can break."""

from collections.abc import Iterator

from kyx_driver.control.model.dataflow import closure, picked, sources
from kyx_driver.control.synthesis.algebra.conditions import NEVER, Condition, both, negated
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.preconditions import Scope
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree


def standing_facts(guards: Guards) -> Condition:
    """Returns the largest conjunction of likely facts that is inductive without any guard."""
    loop, space, steps = guards.loop, guards.space, guards.steps
    assumed = space.condition(s.conjunction(loop.cycle.assumptions))
    facts = [
        fact
        for fact in dict.fromkeys(map(space.condition, _candidates(loop)))
        if space.implies(assumed, steps.box(loop.cycle.setup, Scope(assumed), steps.of(fact)))
    ]

    def is_kept(fact: Condition, known: Condition) -> bool:
        for option in loop.options:
            cycle = [*loop.before, *option.before_guard, *option.after_guard, *loop.after]
            kept: Condition = NEVER
            with space.attempt(space.deadline.budgets.quick):
                kept = steps.box(cycle, Scope(known), steps.of(fact))
            if space.is_possible(known, negated(kept)):
                return False
        return True

    while (still := [each for each in facts if is_kept(each, both(*facts))]) != facts:
        facts = still
    return simplified(space, both(*facts), both())


def _candidates(loop: SampledLoop) -> Iterator[s.Formula]:
    options = (tree.sequence([*each.before_guard, *each.after_guard]) for each in loop.options)
    cycles = [tree.sequence([*loop.before, each, *loop.after]) for each in options]
    whole = tree.sequence(cycles)
    odes = [each for each in tree.walk(whole) if isinstance(each, s.Ode)]
    edges = sources(whole)
    for equation in (each for ode in odes for each in ode.equations):
        edges.setdefault(equation.var.name, set()).update(tree.variables(equation.rate))
    live = set[str]().union(*map(tree.free_variables, [*cycles, loop.cycle.guarantee]))
    wanted = closure(tree.variables(loop.cycle.guarantee), edges) & live & loop.changing
    domains = (part for ode in odes for part in s.conjuncts(ode.domain))
    rates = {name for ode in odes for each in ode.equations for name in tree.variables(each.rate)}
    signs = (s.Compare(op, s.Var(name), s.ZERO) for name in sorted(rates) for op in (">=", "<="))
    for formula in (*loop.cycle.assumptions, *domains, *signs, *_values(loop, whole, wanted)):
        about = tree.variables(formula) & loop.changing
        if about and about <= wanted:
            yield formula


def _values(loop: SampledLoop, program: s.Program, names: set[str]) -> Iterator[s.Formula]:
    """Yields that a variable has one of the values that are ever assigned to it, or its first."""
    for var in map(s.Var, sorted(names - picked(program))):
        assigned = [e.value for e in tree.walk(program) if isinstance(e, s.Assign) and e.var == var]
        values = [s.Compare("=", var, each) for each in assigned if each is not None]
        first = [e for e in loop.cycle.assumptions if isinstance(e, s.Compare) and e.op == "="]
        if values:
            yield s.disjunction(dict.fromkeys([*values, *(e for e in first if e.left == var)]))
