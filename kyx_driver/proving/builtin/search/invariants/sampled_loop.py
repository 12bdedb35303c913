"""What the text of a loop tells of its state: its modes, its switching points and its motions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice, product

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.positions import StepPosition, execute
from kyx_driver.dl.tree import (
    bound_variables,
    free_variables,
    is_quantifier_free,
    substitute,
    variables,
    walk,
)
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.rounding import with_decimals

_MAX_PATHS = 1000
_MAX_COUNT = 10  # of the values of a counter that are told apart
_FREE = "*"  # it ends the name of a value that `:= *` chose


@dataclass(frozen=True)
class Leg:
    """One path through the body up to a step: what it has assigned, and what it has tested."""

    values: dict[str, s.Term]
    tests: tuple[s.Compare, ...] = ()


@dataclass(frozen=True)
class SampledLoop:
    """A loop's body, the guarantee after it, and the path on which the loop is entered."""

    body: s.Program
    guarantee: s.Formula
    entry: SymbolicPath

    @cached_property
    def names(self) -> set[str]:
        """The variables and parameters whose values at the start of a cycle matter."""
        facts = filter(is_quantifier_free, (*self.entry.facts, *self.entry.values.values()))
        assumed = set[str]().union(*map(variables, facts)) - self.entry.values.keys()
        limits = {name for name in assumed - bound_variables(self.body) if "#" not in name}
        return free_variables(s.Loop(self.body)) | variables(self.guarantee) | limits

    @cached_property
    def parameters(self) -> set[str]:
        """The names that no cycle changes."""
        return self.names - bound_variables(self.body)

    @cached_property
    def state(self) -> list[str]:
        """The names that a cycle may change."""
        return sorted(self.names - self.parameters)

    @cached_property
    def equations(self) -> list[s.Equation]:
        """The differential equations of all the body's ODEs."""
        return [each for each in walk(self.body) if isinstance(each, s.Equation)]

    @cached_property
    def timers(self) -> set[str]:
        """The variables of the state that move at a fixed rate."""
        return {e.var.name for e in self.equations if constant(e.rate)}.intersection(self.state)

    @cached_property
    def assumptions(self) -> list[s.Compare]:
        """The comparisons that are assumed or set up on entry, and that speak of the state."""
        set_up = (s.Compare("=", s.Var(name), term) for name, term in self.entry.values.items())
        facts = filter(is_quantifier_free, (*self.entry.facts, *set_up))
        return [atom for each in facts for atom in comparisons(each) if self.is_about_state(atom)]

    @cached_property
    def constraints(self) -> list[s.Compare]:
        """The comparisons that are assumed of the parameters alone."""
        atoms = (a for e in filter(is_quantifier_free, self.entry.facts) for a in comparisons(e))
        return [each for each in atoms if variables(each) <= self.parameters]

    def is_about_state(self, node: s.Node) -> bool:
        """Says whether a node reads the state, and nothing but that and parameters."""
        return self.parameters < variables(node) | self.parameters <= self.names

    def prominence(self, name: str) -> tuple[bool, str]:
        """Returns a key that sorts the guarantee's variables first."""
        return name not in variables(self.guarantee), name

    def is_fixed(self, term: s.Term) -> bool:
        """Says whether a term has only numbers and parameters."""
        return variables(term) <= self.parameters

    @cached_property
    def settings(self) -> dict[str, list[s.Term]]:
        """For each variable, the fixed values that it starts with or is assigned."""
        pairs = [(e.var, e.value) for e in walk(self.body) if isinstance(e, s.Assign) and e.value]
        equations = [(each.left, each.right) for each in self.assumptions if each.op == "="]
        found: dict[str, list[s.Term]] = {}
        for variable, value in (*equations, *((b, a) for a, b in equations), *pairs):
            if isinstance(variable, s.Var) and variable.name in self.state and self.is_fixed(value):
                known = found.setdefault(variable.name, [])
                if tidied(value) not in map(tidied, known):
                    known.append(value)
        return found

    @cached_property
    def modes(self) -> dict[str, list[s.Term]]:
        """For each variable that no ODE moves, its settings and what it counts to from them."""
        moving = {each.var.name for each in self.equations}
        found = {name: list(each) for name, each in self.settings.items() if name not in moving}
        for step in walk(self.body):
            if isinstance(step, s.Assign) and step.value and step.var.name in found:
                counts = _counted(step, found[step.var.name], self.thresholds(step.var.name))
                found[step.var.name] += counts
        return found

    @cached_property
    def computed(self) -> set[str]:
        """The variables that the body may set to more than a fixed value or a count."""
        steps = (each for each in walk(self.body) if isinstance(each, s.Assign))
        return {
            each.var.name
            for each in steps
            if not (each.value and variables(each.value) <= self.parameters | {each.var.name})
        }

    @cached_property
    def switches(self) -> list[s.Compare]:
        """The inequalities that the body tests, in terms of the state when the cycle starts.

        A free choice, such as a sensor's noise, takes each of the bounds that the path tests.
        """
        tests = ((atom, leg) for _, leg in self._legs for atom in leg.tests)
        atoms = (_with(e, ends) for e, leg in tests for ends in _extremes(variables(e), leg))
        found = (e for e in atoms if e.op not in ("=", "!=") and self.is_about_state(e))
        return list(dict.fromkeys(found))

    def thresholds(self, name: str) -> list[Fraction]:
        """Returns the numbers that the body compares a variable with."""
        atoms = (e for e in walk(self.body) if isinstance(e, s.Compare) and variables(e) == {name})
        sides = (constant(side) for each in atoms for side in (each.left, each.right))
        return [each for each in sides if each is not None]

    @cached_property
    def motions(self) -> list[tuple[s.Ode, dict[str, s.Term]]]:
        """Each ODE with the values that a path assigns before it, at their extremes, each once."""
        distinct = {}
        for step, leg in self._legs:
            if isinstance(step, s.Ode):
                read = {name: term for name, term in leg.values.items() if name in variables(step)}
                for ends in _extremes(set[str]().union(*map(variables, read.values())), leg):
                    values = {name: substitute(term, ends) for name, term in read.items()}
                    distinct[step, tuple(values.items())] = values
        return [(ode, values) for (ode, _), values in distinct.items()]

    @cached_property
    def _legs(self) -> list[tuple[s.Program | None, Leg]]:
        """Each ODE with each path to it, and each path to the end. ODEs count as standing still."""
        found: list[tuple[s.Program | None, Leg]] = []

        def step(part: s.Program, _: StepPosition, leg: Leg) -> list[Leg]:
            match part:
                case s.Assign(s.Var(name), value):
                    term = substitute(value, leg.values) if value else s.Var(name + _FREE)
                    return [replace(leg, values={**leg.values, name: term})]
                case s.Test(condition) if is_quantifier_free(condition):
                    atoms = comparisons(substitute(condition, leg.values))
                    return [replace(leg, tests=(*leg.tests, *atoms))]
                case s.Ode():
                    found.append((part, leg))
            return [leg]

        ends = list(islice(execute(self.body, Leg({}), step), _MAX_PATHS))
        return found + [(None, each) for each in ends]


def _counted(step: s.Assign, settings: list[s.Term], tested: list[Fraction]) -> list[s.Term]:
    """Returns the further values that `n := n + 1` or the like leads to, as far as tests go."""
    assert step.value is not None
    known = [value for each in settings if (value := constant(each)) is not None]
    first, ends = len(known), [Fraction(0), *tested]
    for value in known:
        after = constant(substitute(step.value, {step.var.name: s.number(value)}))
        is_new = after is not None and after not in known and len(known) < _MAX_COUNT
        matters = not tested or min(ends) <= value <= max(ends)
        if after is not None and is_new and matters and after.denominator == 1:
            known.append(after)
    return [s.number(each) for each in known[first:]]


def _with(atom: s.Compare, ends: dict[str, s.Term]) -> s.Compare:
    sides = (substitute(each, ends) for each in (atom.left, atom.right))
    return with_decimals(s.Compare(atom.op, *map(tidied, sides))) if ends else atom


def _extremes(names: set[str], leg: Leg) -> Iterator[dict[str, s.Term]]:
    """Yields the ways to put each free choice among the names at one of its bounds."""
    chosen = sorted(each for each in names if each.endswith(_FREE))
    for ends in product(*(_bounds(s.Var(name), leg.tests) for name in chosen)):
        yield dict(zip(chosen, ends, strict=True))


def _bounds(chosen: s.Var, tests: tuple[s.Compare, ...]) -> list[s.Term]:
    sides = (pair for each in tests for pair in ((each.left, each.right), (each.right, each.left)))
    ends = (other for one, other in sides if one == chosen and chosen.name not in variables(other))
    return list(dict.fromkeys(ends))[:2]
