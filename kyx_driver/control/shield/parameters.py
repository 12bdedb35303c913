"""What a model assumes of the values that its loop never changes."""

from collections.abc import Iterator

from kyx_driver.control.model.transition import transition_of
from kyx_driver.control.shield.call import CallSite
from kyx_driver.control.shield.facts import PathEnd
from kyx_driver.control.shield.program import Check
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state


def parameter_assumptions(call: CallSite) -> list[Check]:
    """Returns the assumptions about parameters, also those that steps before the loop make."""
    wording, setup = call.wording, tree.sequence(list(call.cycle.setup))
    written = wording.conjuncts(s.conjunction(wording.written.assumptions))
    stated = [Check(show(part), wording.meaning(part)) for part in written]
    overwritten = tree.bound_variables(setup)
    kept = [check for check in stated if not tree.free_variables(check.formula) & overwritten]
    found = [*kept, *(Check(show(fact), fact) for fact in _set_up(setup))]
    return [check for check in found if not tree.free_variables(check.formula) & call.changing]


def _set_up(setup: s.Program) -> Iterator[s.Formula]:
    if not tree.contains(setup, s.Choice, s.Ode, s.Loop, s.Dual):
        (path,) = transition_of(setup).paths
        ending = PathEnd(path)
        for test in path.conditions:
            yield from filter(None, map(ending.now, s.conjuncts(test.formula)))
        yield from s.conjuncts(s.conjunction(map(ending.equation, path.results)))


def fixed_parameters(assumptions: list[Check]) -> dict[str, s.Term]:
    """Returns the parameters that equations set to a number, directly or through one another."""
    equations = [
        sides
        for check in assumptions
        if isinstance(atom := check.formula, s.Compare) and atom.op == "="
        for sides in ((atom.left, atom.right), (atom.right, atom.left))
    ]
    fixed: dict[str, s.Term] = {}
    for _ in equations:
        for side, other in equations:
            is_open = isinstance(side, s.Var) and side.name not in fixed
            if is_open and constant(value := in_state(other, fixed)) is not None:
                fixed[show(side)] = value
    return fixed
