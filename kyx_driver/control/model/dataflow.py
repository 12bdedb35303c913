"""Which variables a cycle's dynamics move, and what moves them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.tree import bound_variables, free_variables, variables, walk


def picked(program: s.Node) -> set[str]:
    """Returns the variables that a program sets with `:= *`."""
    return {n.var.name for n in walk(program) if isinstance(n, s.Assign) and n.value is None}


def sources(program: s.Program) -> dict[str, set[str]]:
    """Returns, for each assigned variable, the variables that the terms assigned to it read."""
    found: dict[str, set[str]] = {}
    for node in walk(program):
        if isinstance(node, s.Assign) and node.value not in (None, node.var):
            found.setdefault(node.var.name, set()).update(free_variables(node))
    return found


def remembers(steps: list[s.Program], index: int, state: set[str]) -> bool:
    """Says whether a step copies a value that then changes, for only tests and domains to read."""
    match steps[index]:
        case s.Assign(copy, s.Var(name)) if copy.name not in state:
            is_lost = name in state.union(*map(bound_variables, steps[index + 1 :]))
            acting = (
                e for step in steps for e in walk(step) if isinstance(e, s.Assign | s.Equation)
            )
            return is_lost and not any(copy.name in free_variables(each) for each in acting)
    return False


def closure(names: Iterable[str], edges: Mapping[str, set[str]]) -> set[str]:
    """Returns the names and all that can be reached from them along the edges."""
    found, pending = set[str](), list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += edges.get(name, ())
    return found


def tracks(name: str, conditions: list[s.Node], others: set[str]) -> bool:
    """Says whether the conditions speak only of the distance of `name` to one of the others.

    Those of a sensor reading do, such as `x - 1 <= seen & seen <= x + 1`. It is a heuristic: the
    comparisons are evaluated at one point, and again with both variables shifted by 1.
    """
    atoms = [each for part in conditions for each in walk(part) if isinstance(each, s.Compare)]
    gaps = [s.Arith("-", e.left, e.right) for e in atoms if variables(e) & others - {name}]
    names = sorted({name}.union(*map(variables, gaps)))
    somewhere = {each: Fraction(101 + 17 * n**2, 7 + n) for n, each in enumerate(names)}
    for other in others & somewhere.keys() - {name}:
        shifted = somewhere | {each: somewhere[each] + 1 for each in (name, other)}
        with suppress(ZeroDivisionError, UnsupportedError):
            if all(value(each, shifted) == value(each, somewhere) for each in gaps):
                return True
    return False


@dataclass(frozen=True)
class Dynamics:
    """The variables that the plant moves, with the clocks set apart from the state."""

    rates: dict[str, set[str]]  # for each state variable, what its change depends on
    clocks: set[str]

    @staticmethod
    def of(body: s.Program, guarantee: s.Formula) -> "Dynamics":
        """Returns the dynamics of a cycle's body.

        Without an ODE, the state is what adds up from cycle to cycle into the guarantee.
        """
        equations = [each for each in walk(body) if isinstance(each, s.Equation)]
        if not equations:
            adding = {name: read for name, read in sources(body).items() if name in read}
            state = closure(variables(guarantee), adding) & adding.keys()
            return Dynamics({name: adding[name] for name in state}, set())
        moving = [each for each in equations if constant(each.rate) != 0]
        state = {each.var.name for each in moving if constant(each.rate) not in (1, -1)}
        clocks = {each.var.name for each in moving} - state if state else set()
        rates: dict[str, set[str]] = {}
        for each in moving:
            if each.var.name not in clocks:
                rates.setdefault(each.var.name, set()).update(variables(each.rate))
        return Dynamics(rates, clocks)

    @cached_property
    def state(self) -> set[str]:
        """The variables that the plant moves, without the clocks."""
        return set(self.rates)

    def driven_by(self, names: set[str], body: s.Program) -> set[str]:
        """Returns the state variables whose change sooner or later depends on these variables."""
        assigned = sources(body)
        edges = {n: assigned.get(n, set()) - self.state for n in assigned} | self.rates
        return {each for each in self.state if closure([each], edges) & names}
