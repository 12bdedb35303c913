"""Assigns the roles in a cycle: by the names of programs, and for the rest by its structure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from textwrap import shorten

from kyx_driver.base.diagnostics import listed
from kyx_driver.control.model.dataflow import Dynamics, picked
from kyx_driver.control.model.jumps import Jumps
from kyx_driver.control.model.role_inference import RoleInference
from kyx_driver.control.model.role_names import Role, RoleNames, RoleSummary
from kyx_driver.dl import positions
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.positions import ROOT, StepPosition, is_within, part_at, subprograms
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import bound_variables, contains, free_variables, sequence

_MAX_WORDS = 110
Roles = dict[StepPosition, Role]


@dataclass(frozen=True)
class Component:
    """Steps that follow one another and have the same role."""

    positions: tuple[StepPosition, ...]
    program: s.Program  # those steps as one sequence


@dataclass(frozen=True)
class RoleAssignment:
    """The role of each step of a cycle's body. All positions are in that body."""

    body: s.Program
    parts: dict[Role, list[Component]]
    steps: dict[StepPosition, Role]  # of the units that role inference looked at
    dynamics: Dynamics
    doubts: list[str]

    def role_at(self, position: StepPosition) -> Role | None:
        """Returns the role of the component that a position lies in, if there is one."""
        for role, components in self.parts.items():
            if any(is_within(position, at) for part in components for at in part.positions):
                return role
        return None

    def statements(self, role: Role) -> dict[StepPosition, s.Program]:
        """Returns the steps of a role in reading order, looking through names."""
        found: dict[StepPosition, s.Program] = {}
        for component in self.parts[role]:
            for position in component.positions:
                found |= positions.steps(part_at(self.body, position), position)
        return found

    def program(self, role: Role) -> s.Program:
        """Returns all the components of a role as one sequence."""
        return sequence([component.program for component in self.parts[role]])

    def writes(self, role: Role) -> set[str]:
        """Returns the variables that the steps of a role may change."""
        return bound_variables(self.program(role))

    def summary(self) -> RoleSummary:
        """Returns the components of each role as text."""
        words = {
            str(role): [shorten(_words(c.program), _MAX_WORDS, placeholder=" ...") for c in parts]
            for role, parts in self.parts.items()
        }
        return RoleSummary(words, self.doubts)


def assign_roles(cycle: Cycle, names: RoleNames) -> RoleAssignment:
    """Returns the roles in a cycle: those of the named programs, and the rest as inferred."""
    named = {names.env: Role.ENVIRONMENT, names.ctrl: Role.CONTROLLER, names.plant: Role.PLANT}
    dynamics = Dynamics.of(cycle.body, cycle.guarantee)
    given = dict(_named_steps(cycle.body, ROOT, named))
    inferred, inferred_doubts = _inferred(cycle, given)
    if jumps := _controlling_jumps(cycle.body, dynamics, given, inferred):
        inferred, inferred_doubts = _inferred(cycle, given | jumps)
    # A name that was asked for and is not there must not give way to a guess.
    missing = {
        role: name
        for name, role in named.items()
        if role not in given.values()
        and name not in (RoleNames().env, RoleNames().ctrl, RoleNames().plant)
    }
    settled = {*given.values(), *missing}
    by_position = {at: role for at, role in inferred.items() if at in given or role not in settled}
    parts: dict[Role, list[Component]] = {role: [] for role in Role}
    for role, component in _components(cycle.body, ROOT, by_position):
        parts[role].append(component)
    doubts = [f"there is no program named `{name}`" for name in missing.values()]
    doubts += [each for role in Role if role not in settled for each in inferred_doubts[role]]
    if Role.CONTROLLER not in settled:
        doubts += _doubts(parts[Role.CONTROLLER], cycle, dynamics)
    return RoleAssignment(cycle.body, parts, by_position, dynamics, list(dict.fromkeys(doubts)))


def _named_steps(
    program: s.Program, position: StepPosition, named: Mapping[str, Role]
) -> Iterator[tuple[StepPosition, Role]]:
    """Yields the outermost programs that have the name of a role."""
    if isinstance(program, s.Named) and program.name in named:
        yield position, named[program.name]
        return
    for index, child in enumerate(subprograms(program)):
        yield from _named_steps(child, (*position, index), named)


def _inferred(cycle: Cycle, given: Roles) -> tuple[Roles, dict[Role, list[str]]]:
    """Returns the given roles and those that follow from the structure, with the doubts."""
    units = dict(_units(cycle.body, ROOT, given, in_branch=False))
    steps, in_branch = [part_at(cycle.body, at) for at in units], list(units.values())
    known = {number: given[at] for number, at in enumerate(units) if at in given}
    inference = RoleInference(steps, in_branch, known, cycle.body, cycle.guarantee)
    roles = {at: inference.roles[n] for n, at in enumerate(units) if n in inference.roles}
    return roles, inference.doubts


def _controlling_jumps(body: s.Program, dynamics: Dynamics, given: Roles, inferred: Roles) -> Roles:
    """Returns the roles of the jumps, if a controller acts by some and no other step decides."""
    if Role.CONTROLLER in given.values():
        return {}
    placed = Jumps.of(body, dynamics.state).placed(body, ROOT)
    placed = {at: e for at, e in placed.items() if not any(_overlap(at, other) for other in given)}
    hits = [at for at, role in placed.items() if role is Role.CONTROLLER]
    others = (
        part_at(body, at)
        for at, role in inferred.items()
        if role is Role.CONTROLLER and not any(_overlap(at, hit) for hit in hits)
    )
    is_decided = any(free_variables(each) & dynamics.state for each in others)
    is_hit = any(contains(part_at(body, at), s.Assign) for at in hits)
    return placed if is_hit and not is_decided else {}


def _overlap(first: StepPosition, second: StepPosition) -> bool:
    return is_within(first, second) or is_within(second, first)


def _doubts(controller: list[Component], cycle: Cycle, dynamics: Dynamics) -> Iterator[str]:
    """Yields the reasons to doubt an inferred controller."""
    whole = sequence([component.program for component in controller])
    if contains(cycle.body, s.Dual):
        yield "in a game, the structure does not tell which player is the controller"
    if controller and not free_variables(whole) & bound_variables(cycle.body):
        yield "the controller reads nothing that changes, and may be a disturbance"
    inputs = set[str]().union(*dynamics.rates.values())
    if chosen := (picked(whole) & free_variables(cycle.guarantee)) - inputs:
        yield f"the controller chooses {listed(chosen)}, which may be the environment's"


def _units(
    program: s.Program, position: StepPosition, given: Roles, in_branch: bool
) -> Iterator[tuple[StepPosition, bool]]:
    """Yields the position of each step that gets one role, and whether it lies in a branch.

    A choice or a loop is one such step, unless it holds an ODE or a step whose role is given.
    """
    holds_roles = contains(program, s.Ode) or any(is_within(at, position) for at in given)
    is_compound = isinstance(program, s.Choice | s.Loop | s.Dual)
    is_split = isinstance(program, s.Seq | s.Named) or (is_compound and holds_roles)
    if is_split and position not in given:
        in_branch = in_branch or isinstance(program, s.Choice)
        for index, child in enumerate(subprograms(program)):
            yield from _units(child, (*position, index), given, in_branch)
    else:
        yield position, in_branch


def _components(
    program: s.Program, position: StepPosition, roles: Mapping[StepPosition, Role]
) -> Iterator[tuple[Role, Component]]:
    """Yields each longest run of steps with one role, in reading order."""
    row = _row(program, position, roles)
    for role, grouped in groupby(row, key=lambda at: _common_role(row[at], at, roles)):
        run = tuple(grouped)
        if role is not None:
            yield role, Component(run, sequence([row[at] for at in run]))
            continue
        for at in run:
            for index, child in enumerate(subprograms(row[at])):
                yield from _components(child, (*at, index), roles)


def _row(
    program: s.Program, position: StepPosition, roles: Mapping[StepPosition, Role]
) -> dict[StepPosition, s.Program]:
    """Returns the steps of a sequence. A named program stays whole if all of it has one role."""
    is_mixed = isinstance(program, s.Named) and _common_role(program, position, roles) is None
    if position in roles or not (isinstance(program, s.Seq) or is_mixed):
        return {position: program}
    row: dict[StepPosition, s.Program] = {}
    for index, child in enumerate(subprograms(program)):
        row |= _row(child, (*position, index), roles)
    return row


def _common_role(
    program: s.Program, position: StepPosition, roles: Mapping[StepPosition, Role]
) -> Role | None:
    """Returns the role that all steps of the program have, if they have the same."""
    if position in roles:
        return roles[position]
    children = enumerate(subprograms(program))
    found = {_common_role(child, (*position, index), roles) for index, child in children}
    return found.pop() if len(found) == 1 else None


def _words(program: s.Program) -> str:
    """Returns a program's text as the model has it: with its names, and without annotations."""
    match program:
        case s.Named(name):
            return f"{name};"
        case s.Test():
            return f"?{show(program.as_written)};"
        case s.Seq(first, second):
            return f"{_words(first)} {_words(second)}"
        case s.Choice(left, right):
            return f"{{{_words(left)} ++ {_words(right)}}}"
        case s.Loop(body) | s.Dual(body):
            return f"{{{_words(body)}}}{'*' if isinstance(program, s.Loop) else '^@'}"
        case s.Ode(equations, domain):
            return show(s.Ode(equations, domain))
    return show(program)
