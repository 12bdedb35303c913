"""A loop-free program as a transition: what each path requires, and what it results in.

In every term and formula here, a program variable stands for its value at the start. Each value
that arises on the way is a fresh symbol, so old and new values never share a name. The program
`a := *; ?a <= A; {v' = a}` has one path. It chooses `aNew`, requires `aNew <= A`, evolves for
`duration`, and results in a = aNew and v = v + aNew*duration.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Literal

from kyx_driver.dl import syntax as s
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.positions import ROOT, StepPosition, execute, part_at, parts
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.dl.tree import variables, walk, without_annotations
from kyx_driver.proving.builtin.kernel.solutions import Solution, solve

MAX_PATHS = 4096
SymbolicState = Mapping[str, s.Term]  # a variable that it lacks still has its value at the start


@dataclass(frozen=True)
class Symbol:
    """A fresh variable. It has the same name on every path that passes its position."""

    name: str
    kind: Literal["choice", "duration", "end"]
    variable: str | None  # the one that it is a value of; a duration has none
    position: StepPosition

    @property
    def term(self) -> s.Var:
        """The symbol as it stands in terms and formulas."""
        return s.Var(self.name)


@dataclass(frozen=True)
class PathCondition:
    """A test that a path passes."""

    position: StepPosition
    written: s.Formula  # as the author wrote it, over the values at the test
    formula: s.Formula  # over the values at the start and the symbols
    state: SymbolicState  # at the test


@dataclass(frozen=True)
class Branch:
    """The side that a path takes at a binary choice: 0 for the left and 1 for the right."""

    position: StepPosition
    side: int


@dataclass(frozen=True)
class PathEvolution:
    """An ODE that a path follows.

    Each variable has its polynomial solution where there is one, as a clock always has, and else
    a fresh end value. `constraint` says that the duration is not negative and that the domain
    holds throughout. Of a conjunct about an unsolved variable, it says so only at both ends.
    """

    position: StepPosition
    ode: s.Ode
    duration: Symbol
    before: SymbolicState
    after: SymbolicState
    solution: Solution  # of the variables that have one
    unsolved: tuple[Symbol, ...]  # the end values of the others
    constraint: s.Formula

    @property
    def domain(self) -> s.Formula:
        """The evolution domain, over the values while the ODE runs."""
        return self.ode.domain


PathEvent = PathCondition | Symbol | Branch | PathEvolution


@dataclass(frozen=True)
class TransitionPath:
    """One way through a program: what happens on it in order, and the values at its end."""

    events: tuple[PathEvent, ...] = ()
    results: SymbolicState = field(default_factory=dict)

    @property
    def conditions(self) -> list[PathCondition]:
        """The tests that it passes."""
        return [event for event in self.events if isinstance(event, PathCondition)]

    @property
    def choices(self) -> list[Symbol]:
        """The values that it chooses with `:= *`."""
        return [event for event in self.events if isinstance(event, Symbol)]

    @property
    def branches(self) -> list[Branch]:
        """The sides that it takes."""
        return [event for event in self.events if isinstance(event, Branch)]

    @property
    def evolutions(self) -> list[PathEvolution]:
        """The ODEs that it follows."""
        return [event for event in self.events if isinstance(event, PathEvolution)]

    @property
    def symbols(self) -> list[Symbol]:
        """Its choices, and then the duration and the unsolved end values of each ODE."""
        of_odes = (symbol for ode in self.evolutions for symbol in (ode.duration, *ode.unsolved))
        return [*self.choices, *of_odes]

    @property
    def constraint(self) -> s.Formula:
        """What holds of the start and the symbols in each run along this path."""
        tests = [condition.formula for condition in self.conditions]
        return s.conjunction([*tests, *(ode.constraint for ode in self.evolutions)])

    @property
    def is_exact(self) -> bool:
        """Whether all values that meet the constraint are a run, as every ODE is solved."""
        return not any(ode.unsolved for ode in self.evolutions)

    def result(self, variable: str) -> s.Term:
        """Returns a variable's value at the end, whether or not the path changes it."""
        return self.results.get(variable, s.Var(variable))

    def takes(self, branch: StepPosition) -> bool:
        """Says whether it goes through the branch of a choice at this position."""
        return any((*taken.position, taken.side) == branch for taken in self.branches)


@dataclass(frozen=True)
class Transition:
    """All paths through a program, left branches first. Some may be unsatisfiable."""

    paths: tuple[TransitionPath, ...]

    @property
    def symbols(self) -> list[Symbol]:
        """The fresh symbols of all paths, each once."""
        return list(dict.fromkeys(symbol for path in self.paths for symbol in path.symbols))


def transition_of(
    program: s.Program,
    positions: Sequence[StepPosition] = (ROOT,),
    *,
    taken: Iterable[str] = (),
    expand: Callable[[Any], Any] = lambda node: node,
) -> Transition:
    """Returns the transition of a program, or of its parts at `positions` run one after another.

    A symbol's name does not depend on which parts are run, and is none of those `taken`. Formulas
    and terms may keep the author's predicates and functions; `expand` then gives their meaning
    where an ODE needs it. Raises UnsupportedError for a loop, a game or too many paths.
    """
    executor = _Executor(program, taken, expand)
    paths = [TransitionPath()]
    for position in positions:
        ends = (end for path in paths for end in executor.run(position, path))
        paths = list(islice(ends, MAX_PATHS + 1))
        if len(paths) > MAX_PATHS:
            raise UnsupportedError(f"a program with more than {MAX_PATHS:,} paths")
    return Transition(tuple(paths))


class _Executor:
    def __init__(
        self, program: s.Program, taken: Iterable[str], expand: Callable[[Any], Any]
    ) -> None:
        self._program = program
        self._expand = expand
        named = (s.Var, s.Call, s.Pred, s.Named)
        self._taken = {*taken, *(node.name for node in walk(program) if isinstance(node, named))}
        self._time = s.Var(self._fresh("instant"))
        self._symbols: dict[tuple[StepPosition, str | None], Symbol] = {}
        self._branches: dict[StepPosition, Branch] = {}
        for position, part in parts(program):
            match part:
                case s.Choice():
                    self._branches |= {(*position, n): Branch(position, n) for n in (0, 1)}
                case s.Assign(s.Var(name), None):
                    symbol = Symbol(self._fresh(f"{name}New"), "choice", name, position)
                    self._symbols[position, name] = symbol
                case s.Ode(equations):
                    symbol = Symbol(self._fresh("duration"), "duration", None, position)
                    self._symbols[position, None] = symbol
                    for name in (equation.var.name for equation in equations):
                        symbol = Symbol(self._fresh(f"{name}End"), "end", name, position)
                        self._symbols[position, name] = symbol

    def _fresh(self, wanted: str) -> str:
        stem = "".join(filter(str.isalnum, wanted))  # an archive allows `_` only before an index
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}{number}"
        self._taken.add(name)
        return name

    def run(self, position: StepPosition, path: TransitionPath) -> Iterator[TransitionPath]:
        return execute(part_at(self._program, position), path, self._step, position, self._enter)

    def _enter(self, _: s.Program, position: StepPosition, path: TransitionPath) -> TransitionPath:
        branch = self._branches.get(position)
        return replace(path, events=(*path.events, branch)) if branch else path

    def _step(
        self, step: s.Program, position: StepPosition, path: TransitionPath
    ) -> list[TransitionPath]:
        if isinstance(step, s.Loop | s.Dual):
            raise UnsupportedError("a nested loop" if isinstance(step, s.Loop) else "a game")
        if has_differentials(without_annotations(step)):
            raise UnsupportedError(f"the differential in `{show(step)}`")
        events, state = path.events, path.results
        match step:
            case s.Assign(var, s.Term() as term):
                return [TransitionPath(events, {**state, var.name: in_state(term, state)})]
            case s.Assign(var):
                symbol = self._symbols[position, var.name]
                return [TransitionPath((*events, symbol), {**state, var.name: symbol.term})]
            case s.Test(formula):
                test = PathCondition(position, step.as_written, in_state(formula, state), state)
                return [TransitionPath((*events, test), state)]
            case s.Ode():
                evolution = self._evolve(step, position, state)
                return [TransitionPath((*events, evolution), evolution.after)]
        raise UnsupportedError(f"`{show(step)}` before it is expanded")

    def _evolve(self, ode: s.Ode, position: StepPosition, before: SymbolicState) -> PathEvolution:
        duration = self._symbols[position, None]
        solution = self._partial_solution(ode, before)
        ends = {
            name: self._symbols[position, name]
            for name in (equation.var.name for equation in ode.equations)
            if name not in solution.series
        }
        after = solution.at(duration.term) | {name: end.term for name, end in ends.items()}
        required: list[s.Formula] = [s.Compare(">=", duration.term, s.ZERO)]
        for part in s.conjuncts(ode.domain):
            if variables(part) & ends.keys() or self._holds_between_ends(part, solution):
                required += [in_state(part, before), in_state(part, after)]
            else:
                required.append(self._throughout(part, solution, duration.term))
        constraint = s.conjunction(dict.fromkeys(required))
        unsolved = tuple(ends.values())
        return PathEvolution(position, ode, duration, before, after, solution, unsolved, constraint)

    def _partial_solution(self, ode: s.Ode, before: SymbolicState) -> Solution:
        """Returns the solution of as many of the equations as have a polynomial one."""
        moving = {equation.var.name for equation in ode.equations}
        solved: tuple[s.Equation, ...] = ()
        solution = Solution(before, {})
        for _ in ode.equations:
            for equation in ode.equations:
                read = variables(equation.rate) & moving
                if equation.var.name in solution.series or not read <= solution.series.keys():
                    continue
                with suppress(UnsupportedError):
                    rate = self._expand(equation.rate) if read else equation.rate
                    larger = (*solved, s.Equation(equation.var, rate))
                    if found := solve(s.Ode(larger, s.TRUE), before):
                        solved, solution = larger, found
        return solution

    def _holds_between_ends(self, formula: s.Formula, solution: Solution) -> bool:
        try:
            conjuncts = s.conjuncts(self._expand(formula))
            return all(solution.holds_between_ends(part) for part in conjuncts)
        except UnsupportedError:
            return False

    def _throughout(self, formula: s.Formula, solution: Solution, duration: s.Term) -> s.Formula:
        time = self._time
        during = s.Logic("&", s.Compare("<=", s.ZERO, time), s.Compare("<=", time, duration))
        return s.Quantified(True, time, s.Logic("->", during, in_state(formula, solution.at(time))))
