"""Comparisons that a guarantee may need of earlier states, or that a switch leaves behind.

Each comes from a comparison of the model, moved along a motion or through an assignment. Most are
false, and simulation picks out those that hold in some mode.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, permutations, product

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.normal_forms import MIRRORED
from kyx_driver.dl.tree import substitute, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solutions import plus, times
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.invariants.flows import flows, horizons, leaps, slope
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.odes.comparison import without
from kyx_driver.proving.builtin.search.rounding import with_decimals

_MAX_ATOMS = 600
_MAX_SIZINGS = 16  # of one assumption


def plain_atoms(loop: SampledLoop) -> list[s.Compare]:
    """Returns the model's own comparisons, and each variable compared with its fixed values."""
    domains = (a for ode, _ in loop.motions for a in comparisons(ode.domain))
    atoms = [*comparisons(loop.guarantee), *loop.assumptions, *loop.switches, *domains]
    for name in loop.state:
        values = (s.ZERO, *loop.settings.get(name, ()), *_choice_bounds(loop, name))
        atoms += [s.Compare("=", s.Var(name), each) for each in values]
    # A guard leaves room for one more cycle, which the invariant does not.
    atoms += [atom for each in loop.switches for atom in _without_horizon(loop, each)]
    return _inequalities(each for each in atoms if loop.is_about_state(each))


def moved_atoms(loop: SampledLoop, deadline: Deadline) -> list[s.Compare]:
    """Returns the switches moved along one flow, and the guarantee moved back along two."""
    goals = [each for each in comparisons(loop.guarantee) if loop.is_about_state(each)]
    moves = list(leaps(loop))
    found = [*settled_atoms(loop), *_sizing_atoms(loop)]
    once = [(leap, moved) for leap in moves for e in goals if (moved := _moved(e, leap.values))]
    found += [moved for _, moved in once]
    found += filter(None, (_moved(e, leap.values) for leap in moves for e in loop.switches))
    for (last, atom), leap in product(once, moves):
        if len(found) > _MAX_ATOMS or not deadline.left:
            break
        if last.event and leap.flow != last.flow and leap.event != last.event:
            found += filter(None, [_moved(atom, leap.values)])
    resets = [{n: v} for n in sorted(loop.timers) for v in loop.settings.get(n, ())]
    found += [moved for each in found for reset in resets if (moved := _moved(each, reset))]
    return _inequalities(_arranged(e, loop) for e in found if loop.is_about_state(e))


def _choice_bounds(loop: SampledLoop, name: str) -> list[s.Term]:
    values = (values[name] for _, values in loop.motions if name in values)
    return list(dict.fromkeys(filter(loop.is_fixed, values)))


def _without_horizon(loop: SampledLoop, atom: s.Compare) -> Iterator[s.Compare]:
    for horizon in horizons(loop):
        if isinstance(horizon, s.Var) and (moved := _moved(atom, {horizon.name: s.ZERO})):
            yield _arranged(moved, loop)


def settled_atoms(loop: SampledLoop) -> Iterator[s.Compare]:
    """Yields the guarantee for the state in which a lag has died down: `x + tau*v` for `x`."""
    goals = [each for each in comparisons(loop.guarantee) if loop.is_about_state(each)]
    systems = (each.equations for each in flows(loop))
    pairs = (pair for each in (loop.equations, *systems) for pair in permutations(each, 2))
    for goal, (equation, lag) in product(goals, dict.fromkeys(pairs)):
        if equation.var.name in variables(goal):
            gain, decay = (slope(each.rate, lag.var.name) for each in (equation, lag))
            if s.ZERO not in (gain, decay) and loop.is_fixed(gain) and loop.is_fixed(decay):
                rest = times(s.Neg(s.Arith("/", gain, decay)), lag.var)
                if moved := _moved(goal, {equation.var.name: plus(equation.var, rest)}):
                    yield _arranged(moved, loop)


def _sizing_atoms(loop: SampledLoop) -> Iterator[s.Compare]:
    """Yields each assumption on the parameters, with variables in place of their limits.

    Whoever assumes `start + V^2/(2*B) <= end` has `x + v^2/(2*B) <= end` in mind.
    """
    limits: dict[str, list[s.Term]] = {}
    for atom in (*comparisons(loop.guarantee), *loop.switches, *loop.assumptions):
        for one, other in permutations((atom.left, atom.right)):
            if isinstance(one, s.Var) and isinstance(other, s.Var) and one.name in loop.parameters:
                limits.setdefault(one.name, [one]).append(other)
    for atom in loop.constraints:
        names = sorted(variables(atom) & limits.keys())
        choices = product(*(dict.fromkeys(limits[name]) for name in names))
        for terms in islice(choices, _MAX_SIZINGS) if len(variables(atom)) > 2 else ():
            yield from filter(None, [_moved(atom, dict(zip(names, terms, strict=True)))])


def sums(loop: SampledLoop) -> list[s.Compare]:
    """Returns sums and differences of two moving variables, compared with the model's limits."""
    names = sorted({each.var.name for each in loop.equations}.intersection(loop.state))
    limits: dict[str, list[s.Term]] = {name: [s.ZERO] for name in names}
    for atom in plain_atoms(loop):
        for one, other in permutations((atom.left, atom.right)):
            if isinstance(one, s.Var) and one.name in limits and loop.is_fixed(other):
                limits[one.name].append(other)
    atoms = (
        s.Compare("=", s.Arith(op, s.Var(a), s.Var(b)), limit)
        for a, b in permutations(names, 2)
        for op in ("+", "-")
        for limit in limits[a]
    )
    return _inequalities(islice(atoms, _MAX_ATOMS))


def _moved(atom: s.Compare, values: dict[str, s.Term]) -> s.Compare | None:
    """Returns the comparison with these values put in, or None if that does not change it."""
    if not variables(atom) & values.keys():
        return None
    moved = s.Compare(atom.op, *(tidied(substitute(e, values)) for e in (atom.left, atom.right)))
    return None if s.ZERO in divisors(moved) or moved == atom else moved


def _arranged(atom: s.Compare, loop: SampledLoop) -> s.Compare:
    """Returns a comparison with the state on the left: `v <= 0.4`, not `v - 1/10 <= 3/10`."""
    margin = tidied(s.Arith("-", atom.left, atom.right))
    fixed = without(margin, set(loop.state))
    left, right, op = tidied(s.Arith("-", margin, fixed)), tidied(s.Neg(fixed)), atom.op
    names = sorted(variables(left) - loop.parameters, key=loop.prominence)
    slopes = (constant(slope(left, name)) for name in names)
    sign = constant(substitute(left, dict.fromkeys(variables(left), s.ONE))) or 1
    if factor := next(filter(None, slopes), 1 if sign > 0 else -1):
        left, right = (s.Arith("/", side, s.number(factor)) for side in (left, right))
        op = op if factor > 0 else MIRRORED.get(op, op)
    return with_decimals(s.Compare(op, tidied(left), tidied(right)))


def _inequalities(atoms: Iterable[s.Compare]) -> list[s.Compare]:
    """Returns both weak inequalities for each comparison, and a strict one as it is, each once."""
    found: dict[tuple[s.Term, bool], s.Compare] = {}
    for atom in atoms:
        relations: list[s.Relation] = ["<=", ">="]
        for op in [*relations, atom.op] if atom.op in ("<", ">") else relations:
            high, low = (atom.right, atom.left) if "<" in op else (atom.left, atom.right)
            key = tidied(s.Arith("-", high, low)), "=" in op
            found.setdefault(key, s.Compare(op, atom.left, atom.right))
    return list(found.values())
