"""Where a log's rows stand in a cycle, and how the cycle's transition reads in their values."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from kyx_driver.control.model.dataflow import closure
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.roles import RoleAssignment
from kyx_driver.control.model.transition import PathEvolution, TransitionPath, transition_of
from kyx_driver.control.monitor.evaluation.terms import Coordinate, EndValue, InitialValueProblem
from kyx_driver.control.monitor.specification.conditions import ELAPSED, old, previous
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.positions import StepPosition, is_within
from kyx_driver.dl.powers import has_only_products
from kyx_driver.dl.substitution import in_state

TermsByName = dict[str, s.Term]
# These stand for values that no row shows. Each name is the reason that a user gets.
LOST_CHOICE = s.Var("it depends on a choice that is overwritten before a row shows it")
_EARLIER_VALUE = s.Var("it speaks of an earlier value")
_SHARE_OF_TIME = s.Var("a cycle follows several ODEs, and no row shows how long each one ran")


def obstacle_in(nodes: Iterable[s.Node]) -> str:
    """Returns why no log can give the values of these terms or formulas, or else nothing."""
    for node in nodes:
        parts = list(tree.walk(node))
        for unknown in (_SHARE_OF_TIME, LOST_CHOICE, _EARLIER_VALUE):
            if unknown in parts:
                return unknown.name
        rates = (
            rate for part in parts if isinstance(part, EndValue) for rate in part.problem.rates
        )
        piecewise = (part for rate in rates for part in tree.walk(rate) if isinstance(part, s.Math))
        if any(tree.contains(part, Coordinate) for part in piecewise):
            return "its ODE has abs, min or max of a changing value"
        symbolic = (s.Quantified, s.Modal, s.Call, s.Pred, s.Prime, s.PrimedFormula)
        if tree.contains(node, *symbolic) or not has_only_products(node):
            return "it cannot be computed from one state"
    return ""


class Sampling:
    """A cycle's steps, split at the controller. A log has a row just after each run of that."""

    def __init__(self, body: s.Program, roles: RoleAssignment, taken: set[str]) -> None:
        self.body, self.roles, self._taken = body, roles, taken
        self.steps = positions.steps(body)
        order = list(self.steps)
        own = [n for n, at in enumerate(order) if self._has_role(at, Role.CONTROLLER)]
        plant = [n for n, at in enumerate(order) if self._has_role(at, Role.PLANT)]
        start = min(own or plant or [0])
        end = max(own) + 1 if own else start
        # A controller whose branches hold the ODEs is never over before the plant has run.
        self.is_entangled = tree.contains(self.program(order[start:end]), s.Ode)
        if self.is_entangled:
            end = start
        self.before, self.controller, self.after = order[:start], order[start:end], order[end:]
        self.controlled = self.written_by(self.controller)

    def _has_role(self, step: StepPosition, role: Role) -> bool:
        return any(is_within(at, step) for at in self.roles.statements(role))

    def program(self, steps: Sequence[StepPosition]) -> s.Program:
        """Returns these steps as one sequence."""
        return tree.sequence([self.steps[at] for at in steps])

    def written_by(self, steps: Sequence[StepPosition]) -> set[str]:
        """Returns the variables that these steps may change."""
        return tree.bound_variables(self.program(steps))

    def at_call(self, name: str) -> s.Var:
        """Returns the name of the value that a variable has when the controller is called."""
        return old(name) if name in self.controlled else s.Var(name)

    @cached_property
    def values_at_call(self) -> TermsByName:
        """The old value of each variable that the controller may change."""
        return {name: old(name) for name in self.controlled}

    def _paths(self, steps: Sequence[StepPosition]) -> tuple[TransitionPath, ...]:
        return transition_of(self.body, steps, taken=self._taken).paths

    @cached_property
    def controller_paths(self) -> tuple[TransitionPath, ...]:
        """The paths through the controller. Raises NotApplicableError if it stands not apart."""
        if self.is_entangled:
            raise NotApplicableError("an ODE runs before the controller has finished")
        if not self.controller:
            raise NotApplicableError("no controller was found")
        return self._paths(self.controller)

    @cached_property
    def paths_between(self) -> tuple[TransitionPath, ...]:
        """The paths from one row up to the next call of the controller."""
        return self._paths([*self.after, *self.before])

    @cached_property
    def resets(self) -> TermsByName:
        """The number to which the controller always sets each clock that it resets."""
        equations = (part for part in tree.walk(self.body) if isinstance(part, s.Equation))
        clocks = {part.var.name for part in equations if constant(part.rate) in (1, -1)}
        found = {}
        with suppress(NotApplicableError, UnsupportedError):
            for name in sorted(clocks & self.controlled):
                results = {path.result(name) for path in self.controller_paths}
                if len(results) == 1 and constant(result := results.pop()) is not None:
                    found[name] = result
        return found

    @cached_property
    def outputs(self) -> list[str]:
        """The variables that the controller sets, without its scratch values and its clocks."""
        later = tree.free_variables(self.program([*self.after, *self.before, *self.controller]))
        steps = list(tree.programs(self.program(self.controller)))
        reads = (tree.free_variables(step) for step in steps if isinstance(step, s.Test | s.Assign))
        # A copy such as `x0 := x` that the cycle never reads is there only for the proof.
        copies = {
            step.var.name
            for step in map(self.steps.get, self.controller)
            if isinstance(step, s.Assign) and isinstance(step.value, s.Var)
        }
        return sorted(self.controlled - (copies.union(*reads) - later) - self.resets.keys())

    @cached_property
    def derived(self) -> TermsByName:
        """The values that the steps before the controller work out from others in the same row."""
        written = self.written_by(self.before)
        lost = dict.fromkeys(written, _EARLIER_VALUE)
        with suppress(UnsupportedError):
            paths = self._paths(self.before)
            meanings = [
                self.values_at_call
                | {symbol.name: _EARLIER_VALUE for symbol in path.symbols}
                | lost
                | self._choices(path)
                for path in paths
            ]
            return self._agreed(written, paths, meanings)
        return {}

    @cached_property
    def defaults(self) -> TermsByName:
        """Terms for the values that a log need not have, from its row and the one before."""
        carried: TermsByName = {}
        with suppress(UnsupportedError):
            meanings = [self.meanings_between(path) for path in self.paths_between]
            carried = self._agreed(self.controlled, self.paths_between, meanings)
        # Where the controller may leave a request as it is, one column can stand for both.
        requests: TermsByName = {
            old(name).name: s.Var(name)
            for name in self.controlled & self.written_by(self.before)
            if name not in tree.must_bound_variables(self.program(self.controller))
        }
        return requests | carried | self.derived | self.resets

    def _agreed(
        self, names: set[str], paths: Sequence[TransitionPath], meanings: Sequence[TermsByName]
    ) -> TermsByName:
        """Returns a term for each value at the call on which all the paths agree."""
        found = {}
        for name in sorted(names):
            pairs = zip(paths, meanings, strict=True)
            results = {in_state(path.result(name), meaning) for path, meaning in pairs}
            if len(results) == 1 and results != {self.at_call(name)} and not obstacle_in(results):
                found[self.at_call(name).name] = results.pop()
        return found

    def _choices(self, path: TransitionPath) -> TermsByName:
        """Returns the value at the call that shows each choice of a path up to the controller."""
        found: TermsByName = {}
        for choice in path.choices:
            names = [choice.variable or "", *sorted(path.results)]
            holder = next((name for name in names if path.result(name) == choice.term), None)
            found[choice.name] = LOST_CHOICE if holder is None else self.at_call(holder)
        return found

    def meanings_between(self, path: TransitionPath) -> TermsByName:
        """Returns what each variable and symbol on a path between two rows is in those rows."""
        meanings: TermsByName = {name: previous(name) for name in self._taken}
        meanings |= self._choices(path)
        for evolution in path.evolutions:
            is_alone = len(path.evolutions) == 1
            meanings[evolution.duration.name] = ELAPSED if is_alone else _SHARE_OF_TIME
            for end in evolution.unsolved:
                meanings[end.name] = in_state(_end_value(evolution, end.variable or ""), meanings)
        return meanings


def _end_value(evolution: PathEvolution, name: str) -> s.Term:
    """Returns a variable's value after an ODE, from only the equations that it depends on."""
    rates: Mapping[str, s.Term] = {part.var.name: part.rate for part in evolution.ode.equations}
    reads = {moving: tree.variables(rate) & rates.keys() for moving, rate in rates.items()}
    order = sorted(closure([name], reads))
    during = {**evolution.before, **{moving: Coordinate(n) for n, moving in enumerate(order)}}
    problem = InitialValueProblem(
        tuple(in_state(rates[moving], during) for moving in order),
        tuple(in_state(s.Var(moving), evolution.before) for moving in order),
        evolution.duration.term,
    )
    return EndValue(problem, order.index(name))
