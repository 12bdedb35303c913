"""A claim taken apart as `assumptions -> [setup; {before; options; after}*] guarantee`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.control.model.dataflow import Dynamics, closure, picked, sources
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.synthesis.reading.decision import decision_in
from kyx_driver.control.synthesis.reading.options import Option, options_of
from kyx_driver.control.synthesis.reading.outline import Step, loop_in
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.constants import constant
from kyx_driver.dl.cycle import Cycle, loop_of
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.powers import has_only_products
from kyx_driver.dl.symbols.definitions import Problem, SymbolKind
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.proving.budgets import Deadline

SHAPE = "assumptions -> [{env; {a := A; ++ a := -B;} t := 0; {x' = v, t' = 1 & t <= T}}*] guarantee"


@dataclass(frozen=True)
class SampledLoop:
    """The parts of a claim. They are expanded, but a number that has a name keeps it."""

    entry: Entry
    claim: Claim
    problem: Problem  # in which those names have no definition
    cycle: Cycle
    numbers: dict[str, s.Term]  # the value of each such name
    before: list[s.Program]
    options: list[Option]
    after: list[s.Program]
    loop: Step
    decision: list[Step]
    duals: list[Step]  # around the decision
    plant: list[Step]

    @cached_property
    def changing(self) -> set[str]:
        """The variables that the setup or the loop writes."""
        return tree.bound_variables(self.cycle.formula)

    @cached_property
    def parameters(self) -> s.Formula:
        """What is assumed of the symbols that never change, and the values of named numbers."""
        lasting = (e for e in self.cycle.assumptions if not tree.variables(e) & self.changing)
        values = (s.Compare("=", s.Var(name), value) for name, value in self.numbers.items())
        return s.conjunction([*lasting, *values])

    @cached_property
    def movable(self) -> set[str]:
        """The variables of the guarantee that the environment picks anew, such as an obstacle."""
        return picked(tree.sequence(self.before)) & tree.variables(self.cycle.guarantee)

    @cached_property
    def unmeasured(self) -> set[str]:
        """The true values and the noise behind the controller's readings, which no guard reads."""
        before = tree.sequence(self.before)
        steps = [e for o in self.options for e in (*o.before_guard, *o.after_guard)]
        read = tree.variables(tree.sequence([*steps, *(s.Test(o.own_guard) for o in self.options)]))
        copied = (e.value for e in tree.walk(tree.sequence(steps)) if isinstance(e, s.Assign))
        requests = {each.name for each in copied if isinstance(each, s.Var)}
        acting = tree.variables(s.Modal(True, tree.sequence(self.after), self.cycle.guarantee))
        edges, state = _dependencies(before, before), _evolving(self.cycle.body)
        readings = {name for name in edges if closure([name], edges) & state} - requests - acting
        if self.has_guards:  # else it has yet to read any of them
            readings &= read
        return (closure(readings, edges) - readings - read) & (state | picked(before))

    @cached_property
    def speeds(self) -> set[str]:
        """The variables that change, and that the rate of another depends on."""
        equations = (each for each in tree.walk(self.cycle.body) if isinstance(each, s.Equation))
        rates = (tree.variables(each.rate) - {each.var.name} for each in equations)
        return set[str]().union(*rates) & self.changing

    @cached_property
    def period(self) -> s.Term | None:
        """The longest time between two decisions, if a clock has a bound that never changes."""
        odes = (each for each in tree.walk(self.cycle.body) if isinstance(each, s.Ode))
        bounds = (each for ode in odes for each in clock_bounds(ode, self.changing))
        sides = (side for e in bounds if isinstance(e, s.Compare) for side in (e.left, e.right))
        return next((each for each in sides if not tree.variables(each) & self.changing), None)

    @property
    def has_guards(self) -> bool:
        """Whether a test that was set aside is about any variable or parameter."""
        return any(tree.variables(each.own_guard) for each in self.options)

    def error(self, message: str) -> ArchiveError:
        """Returns an error at the start of the problem, where the assumptions are."""
        return _error_at_start(self.entry.problem, message)

    def meaning(self, node: tree.N) -> tree.N:
        """Returns a part of the archive as the loop's parts are: expanded, but for numbers."""
        return expand(self.problem, node)

    def plain(self, node: Any) -> Any:
        """Returns a part of the loop with the named numbers put in."""
        if isinstance(node, s.Var):
            return self.numbers.get(node.name, node)
        return tree.rebuild(node, self.plain)

    def stated_invariant(self, given: str | None) -> s.Formula | None:
        """Returns the invariant that the manifest gives, or else the annotated one."""
        stated = [self.meaning(parse_formula(given))] if given else self.cycle.invariants
        return s.conjunction(stated) if stated else None


def sampled_loop(entry: Entry, names: RoleNames, deadline: Deadline) -> SampledLoop:
    """Returns the entry's loop, or raises ArchiveError with the place and the shape it needs."""
    claim = read_claim(entry)
    problem, numbers = _with_named_numbers(claim)
    cycle = loop_of(expand(problem, problem.formula))
    if cycle is None or (loop := loop_in(entry)) is None:
        raise _error_at_start(entry.problem, f"derive needs a loop, as in `{SHAPE}`")

    def meaning(node: Any) -> Any:
        return without_duals(expand(problem, node))

    row = list(_flattened(loop.branches[0], ()))
    steps = [step for step, _ in row]
    programs = [meaning(step.written) for step in steps]
    _check_arithmetic(cycle, loop, zip(steps, programs, strict=True))
    first, last = decision_in(
        row, programs, replace(cycle, body=tree.sequence(programs)), names, loop
    )
    for index, step in enumerate(steps):
        is_dual = any(each.dual for each in step.within())
        if is_dual and not first <= index <= last:
            raise step.error("only the controller's options may stand under `^@`")
        if index < first and tree.contains(programs[index], s.Ode):
            raise step.error(f"the plant must come after the controller, as in `{SHAPE}`")
    if (
        len({id(each.block) for each in steps[first : last + 1]}) > 1
        or len({around for _, around in row[first : last + 1]}) > 1
    ):
        raise steps[first].error("the controller's choices must stand together in one program")
    before, after = programs[:first], programs[last + 1 :]
    _check_odes(steps, programs)
    state = Dynamics.of(cycle.body, cycle.guarantee).state | _evolving(cycle.body)
    options = options_of(
        steps[first : last + 1],
        meaning,
        state,
        _readings(state, tree.sequence(programs), tree.sequence([*before, *after])),
        picked(tree.sequence(before)),
        s.Modal(True, tree.sequence(after), cycle.guarantee),
        deadline,
    )
    duals = list(dict.fromkeys(e for _, around in row for e in around if e.dual))
    if stray := [e for e in duals if e not in row[first][1]]:
        raise stray[0].error("only the controller's options may stand under `^@`")
    parts = (loop, steps[first : last + 1], duals, steps[last + 1 :])
    return SampledLoop(entry, claim, problem, cycle, numbers, before, options, after, *parts)


def clock_bounds(ode: s.Ode, zeroed: Iterable[str]) -> list[s.Formula]:
    """Returns the conjuncts of the domain that limit a clock which starts at 0."""
    moving = {each.var.name for each in ode.equations}
    clocks = {e.var for e in ode.equations if constant(e.rate) == 1 and e.var.name in zeroed}
    found: list[s.Formula] = []
    for part in s.conjuncts(ode.domain):
        if isinstance(part, s.Compare) and part.op not in ("=", "!="):
            low, high = (part.left, part.right)[:: 1 if part.op in ("<", "<=") else -1]
            if low in clocks and not tree.variables(high) & moving:
                found.append(part)
    return found


def _error_at_start(block: Block, message: str) -> ArchiveError:
    return block.body.error(len(block.body.text) - len(block.body.text.lstrip()), message)


def _with_named_numbers(claim: Claim) -> tuple[Problem, dict[str, s.Term]]:
    """Returns the problem with each name for a number left undefined, and those numbers."""
    problem = claim.problem
    exponents = (
        each.right
        for node in (problem.formula, *(e.body for e in problem.definitions.values() if e.body))
        for each in tree.walk(node)
        if isinstance(each, s.Arith) and each.op == "^"
    )
    needed = {getattr(node, "name", "") for each in exponents for node in tree.walk(each)}
    numbers = {
        name: value
        for name, each in problem.definitions.items()
        if each.kind is SymbolKind.FUNCTION and not each.parameters and name not in needed
        if isinstance(each.body, s.Term)
        if constant(value := expand(problem, each.body)) is not None
    }
    bare = {name: replace(problem.definitions[name], body=None) for name in numbers}
    return replace(problem, definitions=problem.definitions | bare), numbers


def without_duals(node: Any) -> Any:
    """Returns a program without its `^@`."""
    if isinstance(node, s.Dual):
        return without_duals(node.game)
    return tree.rebuild(node, without_duals) if isinstance(node, s.Program) else node


def _flattened(
    steps: Sequence[Step], around: tuple[Step, ...]
) -> Iterator[tuple[Step, tuple[Step, ...]]]:
    """Yields the steps of a sequence, each with the names and braces that it stands in."""
    for step in steps:
        if len(step.branches) == 1 and not step.is_loop:
            yield from _flattened(step.branches[0], (*around, step))
        else:
            yield step, around


def _evolving(program: s.Program) -> set[str]:
    return {each.var.name for each in tree.walk(program) if isinstance(each, s.Equation)}


def _readings(state: set[str], body: s.Program, environment: s.Program) -> set[str]:
    """Returns the variables that are computed from the state, or picked within a range about it."""
    edges = _dependencies(body, environment)
    return {name for name in edges if closure([name], edges) & state}


def _dependencies(body: s.Program, environment: s.Program) -> dict[str, set[str]]:
    """Returns what each variable is computed from, or what limits the environment's pick of it."""
    edges = sources(body)
    tests = (each for each in tree.walk(environment) if isinstance(each, s.Test))
    for part in (part for test in tests for part in s.conjuncts(test.condition)):
        for name in tree.variables(part) & picked(environment):
            edges.setdefault(name, set()).update(tree.variables(part))
    return edges


def _check_arithmetic(cycle: Cycle, loop: Step, steps: Iterable[tuple[Step, s.Program]]) -> None:
    others = [*cycle.assumptions, *cycle.setup, cycle.guarantee]
    for step, node in (*steps, *((loop, each) for each in others)):
        bare = tree.without_annotations(node)
        if tree.contains(bare, s.Loop):
            raise step.error(f"derive needs one loop with no other in or beside it: `{SHAPE}`")
        unknown = tree.contains(bare, s.Modal, s.Quantified, s.Call, s.Pred)
        if unknown or has_differentials(bare) or not has_only_products(bare):
            raise step.error(
                "derive needs formulas and terms of plain arithmetic, with no quantifier, "
                "modality, differential, undefined function, or power other than a whole number"
            )
    if any(tree.contains(each, s.Ode, s.Dual) for each in cycle.setup):
        raise loop.error("the steps before the loop may only assign and test")


def _check_odes(steps: list[Step], programs: list[s.Program]) -> None:
    nodes = [each for program in programs for each in tree.walk(program)]
    zeroed = {e.var.name for e in nodes if isinstance(e, s.Assign) and e.value == s.ZERO}
    for step, program in zip(steps, programs, strict=True):
        for ode in (each for each in tree.walk(program) if isinstance(each, s.Ode)):
            if not clock_bounds(ode, zeroed):
                raise step.error(
                    "the ODE needs a clock that limits the time between two decisions, "
                    "as in `t := 0; {x' = v, t' = 1 & t <= T}`"
                )
            for each in ode.equations:
                below = set[str]().union(*map(tree.variables, divisors(each.rate)))
                if tree.contains(each.rate, s.Math) or below & _evolving(ode):
                    raise step.error(
                        f"derive needs the rate of `{each.var.name}` to be a polynomial in what "
                        "moves, with no `abs`, `min` or `max`, as in `v' = a - c*v^2/m`"
                    )
