"""Who is who in a cycle. Names settle it, and for the rest its structure does."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from textwrap import shorten

from kyx_driver.control.model.cycle import Cycle
from kyx_driver.control.model.dataflow import Dynamics, picked
from kyx_driver.control.model.role_inference import Casting, Role, listed
from kyx_driver.control.model.role_names import Roles, RolesShown
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import bound_variables, contains, free_variables, rebuild, sequence, walk

_MAX_WORDS = 110


@dataclass(frozen=True)
class Cast:
    body: s.Program  # it means the same, with the neighbouring steps of a role as one part
    parts: dict[Role, list[s.Named]]
    steps: dict[int, Role]  # by the identity of each step in the original body
    dynamics: Dynamics
    doubts: list[str]

    def writes(self, role: Role) -> set[str]:
        return set[str]().union(*map(bound_variables, self.parts[role]))

    def shown(self) -> RolesShown:
        words = {
            str(role): [
                shorten(_words(each.body), _MAX_WORDS, placeholder=" ...") for each in parts
            ]
            for role, parts in self.parts.items()
        }
        return RolesShown(words, self.doubts)


def cast_of(cycle: Cycle, names: Roles) -> Cast:
    named = {names.env: Role.ENVIRONMENT, names.ctrl: Role.CONTROLLER, names.plant: Role.PLANT}
    found = list(_steps(cycle.body, named, False))
    steps, in_branch = [step for step, _ in found], [inside for _, inside in found]
    given = {n: named[each.name] for n, each in enumerate(steps) if isinstance(each, s.Named)}
    casting = Casting(steps, in_branch, given, cycle.body, cycle.guarantee)
    # A name that was asked for and is not there must not give way to a guess.
    missing = {
        role: name
        for name, role in named.items()
        if role not in given.values() and name not in (Roles().env, Roles().ctrl, Roles().plant)
    }
    settled = {*given.values(), *missing}
    roles = {n: role for n, role in casting.roles.items() if role not in settled} | given
    by_identity = {id(steps[n]): role for n, role in roles.items()}
    parts: dict[Role, list[s.Named]] = {role: [] for role in Role}
    body = _grouped(cycle.body, by_identity, parts)
    dynamics = Dynamics.of(cycle.body, cycle.guarantee)
    doubts = [f"there is no program named `{name}`" for name in missing.values()]
    doubts += [each for role in Role if role not in settled for each in casting.doubts[role]]
    if Role.CONTROLLER not in settled:
        doubts += _doubts(parts[Role.CONTROLLER], cycle, dynamics)
    return Cast(body, parts, by_identity, dynamics, list(dict.fromkeys(doubts)))


def _doubts(controller: list[s.Named], cycle: Cycle, dynamics: Dynamics) -> Iterator[str]:
    whole = sequence(list(controller))
    if contains(cycle.body, s.Dual):
        yield "in a game, the structure does not tell which player is the controller"
    if controller and not free_variables(whole) & bound_variables(cycle.body):
        yield "the controller reads nothing that changes, and may be a disturbance"
    inputs = set[str]().union(*dynamics.rates.values())
    if chosen := (picked(whole) & free_variables(cycle.guarantee)) - inputs:
        yield f"the controller chooses {listed(chosen)}, which may be the environment's"


def _steps(
    program: s.Program, named: dict[str, Role], in_branch: bool
) -> Iterator[tuple[s.Program, bool]]:
    """A choice or a loop is one step, unless it holds an ODE or a named role."""
    holds_roles = contains(program, s.Ode) or any(
        isinstance(each, s.Named) and each.name in named for each in walk(program)
    )
    match program:
        case s.Named(name, body) if name not in named:
            yield from _steps(body, named, in_branch)
        case s.Seq(first, second):
            yield from _steps(first, named, in_branch)
            yield from _steps(second, named, in_branch)
        case s.Choice(left, right) if holds_roles:
            yield from _steps(left, named, True)
            yield from _steps(right, named, True)
        case s.Loop(body) | s.Dual(body) if holds_roles:
            yield from _steps(body, named, in_branch)
        case _:
            yield program, in_branch


def _grouped(
    program: s.Program, roles: dict[int, Role], parts: dict[Role, list[s.Named]]
) -> s.Program:
    def inside(node: s.Node) -> s.Node:
        return _grouped(node, roles, parts) if isinstance(node, s.Program) else node

    result: list[s.Program] = []
    for role, run in groupby(_row(program, roles), key=lambda each: _role(each, roles)):
        if role is None:
            result += (rebuild(e, inside) if _has_roles(e, roles) else e for e in run)
        else:
            parts[role].append(s.Named(str(role), sequence(list(run))))
            result.append(parts[role][-1])
    return sequence(result)


def _row(program: s.Program, roles: dict[int, Role]) -> list[s.Program]:
    """The steps in sequence. A program keeps its name if all of it has one role."""
    if isinstance(program, s.Seq):
        return _row(program.first, roles) + _row(program.second, roles)
    if isinstance(program, s.Named) and _role(program, roles) is None:
        return _row(program.body, roles) if _has_roles(program, roles) else [program]
    return [program]


def _has_roles(program: s.Program, roles: dict[int, Role]) -> bool:
    return any(id(each) in roles for each in walk(program))


def _role(program: s.Program, roles: dict[int, Role]) -> Role | None:
    match program:
        case _ if id(program) in roles:
            return roles[id(program)]
        case s.Named(_, body) | s.Loop(body) | s.Dual(body):
            return _role(body, roles)
        case s.Seq(one, other) | s.Choice(one, other):
            return role if (role := _role(one, roles)) is _role(other, roles) else None
    return None


def _words(program: s.Program) -> str:
    """As the model has it: with its names, and without annotations."""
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
