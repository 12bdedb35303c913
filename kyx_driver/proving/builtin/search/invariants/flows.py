"""The ways in which a sampled loop's plant can move, and where each has got to at an event."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import substitute, variables
from kyx_driver.proving.builtin.kernel.solutions import Solution, plus, solve
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.invariants.sampled_loop import SampledLoop
from kyx_driver.proving.builtin.search.odes.comparison import solvable_relatives

_MAX_FLOWS = 12


@dataclass(frozen=True)
class Leap:
    """The state after a flow has run until an event, as terms over the state before."""

    flow: int
    event: frozenset[str]  # its variables; none if the flow ran for one cycle
    values: dict[str, s.Term]


def horizons(loop: SampledLoop) -> list[s.Term]:
    """Returns the fixed terms that an evolution domain holds a clock below."""
    clocks = {each.var for each in loop.equations if each.rate == s.ONE}
    atoms = (atom for ode, _ in loop.motions for atom in comparisons(ode.domain))
    sides = ((e.left, e.right) if "<" in e.op else (e.right, e.left) for e in atoms)
    return list(dict.fromkeys(b for a, b in sides if a in clocks and loop.is_fixed(b)))


def flows(loop: SampledLoop) -> list[s.Ode]:
    """Returns the first few ODEs that come of fixed values for the inputs and modes."""
    return list(dict.fromkeys(_all_flows(loop)))[:_MAX_FLOWS]


def _all_flows(loop: SampledLoop) -> Iterator[s.Ode]:
    for ode, values in loop.motions:
        moving = {each.var.name for each in ode.equations}
        inputs = {name: term for name, term in values.items() if name not in moving}
        rates = [substitute(each.rate, inputs) for each in ode.equations]
        held = sorted(loop.modes.keys() & set[str]().union(*map(variables, rates)))
        for setting in islice(product(*(loop.modes[name] for name in held)), _MAX_FLOWS):
            fixed = (tidied(substitute(e, dict(zip(held, setting, strict=True)))) for e in rates)
            equations = (s.Equation(e.var, r) for e, r in zip(ode.equations, fixed, strict=True))
            yield s.Ode(tuple(equations), ode.domain)


def _solutions(loop: SampledLoop) -> Iterator[tuple[s.Ode, Solution]]:
    for flow in flows(loop):
        for ode in solvable_relatives(flow)[:1]:
            if solution := solve(ode, {}):
                yield ode, solution


def leaps(loop: SampledLoop) -> Iterator[Leap]:
    """Yields each flow run for a cycle either way, and up to each event and a cycle beyond it."""
    cycle = horizons(loop)[:1]
    resets = [s.Compare("=", s.Var(n), v) for n in loop.timers for v in loop.settings.get(n, ())]
    for index, (ode, solution) in enumerate(_solutions(loop)):
        for time in (*cycle, *map(s.Neg, cycle)):
            yield Leap(index, frozenset(), solution.at(time))
        events = [*comparisons(ode.domain), *comparisons(loop.guarantee), *loop.switches, *resets]
        seen = set()
        for event in filter(loop.is_about_state, events):
            margin = solution.of(s.Arith("-", event.left, event.right)) or []
            margin = [tidied(each) for each in margin]
            while margin and margin[-1] == s.ZERO:
                margin.pop()
            if len(margin) == 2 and loop.is_fixed(margin[1]):
                time = tidied(s.Neg(s.Arith("/", *margin)))
                late = [plus(time, each) for each in cycle if event in loop.switches]
                names = frozenset(variables(event) - loop.parameters)
                for each in (e for e in (time, *late) if e not in seen):
                    seen.add(each)
                    yield Leap(index, names, solution.at(each))


def slope(term: s.Term, name: str) -> s.Term:
    """Returns how much a term rises as the variable goes from 0 to 1."""
    return tidied(s.Arith("-", *(substitute(term, {name: each}) for each in (s.ONE, s.ZERO))))
