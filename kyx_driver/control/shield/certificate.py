"""Prints a shield as a hybrid program, and states the claims that make the loop with it safe."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.writing import definitions_of, new_entry
from kyx_driver.control.shield.arithmetic import evaluable
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.control.shield.program import (
    Rounding,
    RoundingDirection,
    ShieldBranch,
    ShieldProgram,
    names_in,
)
from kyx_driver.control.shield.world import World, tidied
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.divisors import defined

LOOP = "The loop is safe with the shield in the place of the controller"
START = "The initial states satisfy the invariant"
ADMISSION = "The plant takes whatever the shield puts out"
_EXPLANATION = """The shield is the choice that follows the arbitrary requests.
Each branch that it may accept comes first. The fallback may be taken at any time.
A rounded value is any number within the error of rounding."""
# Two neighbouring doubles differ by at most 2^-52 of either, or by 2^-1074.
_RELATIVE_ERROR = s.Arith("/", s.ONE, s.Arith("^", s.number(10), s.number(15)))
_ABSOLUTE_ERROR = s.Arith("/", s.ONE, s.Arith("^", s.number(10), s.number(30)))


def certificate(program: ShieldProgram, world: World, model: Cycle, claim: Claim) -> str:
    """Returns the archive, without tactics. `model` gives the initial states."""
    start = replace(model, body=s.Test(s.TRUE), repeats=False, guarantee=world.cycle.invariants[0])
    initially = s.Logic("->", s.conjunction(model.assumptions), start.guarantee)
    formulas = {name: cycle.formula for name, cycle in obligations(program, world).items()}
    formulas[START] = start.formula if model.setup else initially
    texts = []
    for name, formula in formulas.items():
        used = tree.variables(formula)
        constants = [e for e in definitions_of(claim) if e.name in used and e.body is None]
        texts.append(
            new_entry(name, formula, constants, comment=_EXPLANATION if name == LOOP else "").text
        )
    return "\n".join(texts)


def obligations(
    program: ShieldProgram, world: World, only: Iterable[s.Program] | None = None
) -> dict[str, Cycle]:
    """Returns what must hold of the loop with the shield, or with `only` some of its branches."""
    printer = Printer(program, world)
    shield = printer.shield(printer.alternatives() if only is None else list(only))
    found = {LOOP: world.around(shield)}
    if world.admission != s.TRUE:  # else the loop could be safe just because it is blocked
        steps = tidied(s.Seq(world.before, shield))
        found[ADMISSION] = replace(
            world.cycle, body=steps, repeats=False, guarantee=world.admission
        )
    return found


class Printer:
    """Prints the parts of a program as hybrid programs that allow all that the code can do."""

    def __init__(self, program: ShieldProgram, world: World) -> None:
        self._program, self._world = program, world
        self._names = tree.variables(world.cycle.formula) | set(program.order)

    def shield(self, alternatives: list[s.Program]) -> s.Program:
        """Returns the whole call. What the controller sets and the shield does not is unknown."""
        program = self._program
        choice = reduce(lambda rest, first: s.Choice(first, rest), reversed(alternatives))
        requests = program.ordered(program.requests.intersection(program.all_inputs))
        unlisted = sorted(self._world.controlled.difference(program.outputs))
        return tree.sequence([*map(_arbitrary, requests), choice, *map(_arbitrary, unlisted)])

    def alternatives(self) -> list[s.Program]:
        """Returns one for each branch, less those that only repeat the fallback."""
        program = self._program
        first = program.fallback[0]
        repeats = [] if first.checks else [(first.outputs, first.roundings)]
        own = [each for each in program.permitted if (each.outputs, each.roundings) not in repeats]
        return list(dict.fromkeys([*map(self.branch, own), *self.fallback()]))

    def fallback(self) -> list[s.Program]:
        """Returns the fallback's branches. The last is for when no other is certain to apply."""
        *guarded, last = self._program.fallback
        guards = (s.conjunction(check.formula for check in each.checks) for each in guarded)
        misses = [s.Test(s.Not(s.conjunction([evaluable(guard), guard]))) for guard in guards]
        return [*map(self.branch, guarded), tidied(tree.sequence([*misses, self.branch(last)]))]

    def branch(self, branch: ShieldBranch) -> s.Program:
        """Returns the branch's tests, its roundings and its assignments."""
        steps: list[s.Program] = [s.Test(s.conjunction(check.formula for check in branch.checks))]
        for rounding in branch.roundings:
            steps += self._rounded(rounding, branch)
        return tidied(tree.sequence([*steps, *self._assignments(branch)]))

    def _assignments(self, branch: ShieldBranch) -> list[s.Program]:
        """Returns steps that set all outputs at once, from the values at the call."""
        changed = {name: term for name, term in branch.outputs.items() if term != s.Var(name)}
        direct, delayed = list[s.Program](), list[s.Program]()
        for index, (name, term) in enumerate(changed.items()):
            is_read_later = name in names_in(list(changed.values())[index + 1 :])
            target = self._fresh(f"{name}Next") if is_read_later else s.Var(name)
            direct.append(s.Assign(target, term))
            if is_read_later:
                delayed.append(s.Assign(s.Var(name), target))
        return [*direct, *delayed]

    def _rounded(self, rounding: Rounding, branch: ShieldBranch) -> list[s.Program]:
        result, exact = s.Var(rounding.name), self._fresh(f"{rounding.name}Exact")
        facts = list(_error_bounds(result, exact, rounding.direction))
        fed = {name for name, term in branch.outputs.items() if result in tree.walk(term)}
        for double in dict.fromkeys([s.ZERO, *self._doubles_compared_with(fed)]):
            # Rounding never passes a double, which keeps limits and small whole numbers exact.
            facts += [
                s.Logic("->", s.Compare("<=", exact, double), s.Compare("<=", result, double)),
                s.Logic("->", s.Compare(">=", exact, double), s.Compare(">=", result, double)),
            ]
        known, has_value = s.conjunction(facts), defined(rounding.term)
        test = s.Test(known if has_value == s.TRUE else s.Logic("->", has_value, known))
        return [s.Assign(exact, rounding.term), s.Assign(result, None), test]

    def _doubles_compared_with(self, outputs: set[str]) -> Iterator[s.Term]:
        doubles = self._program.parameters.intersection(self._program.inputs)
        for atom in tree.walk(self._world.cycle.formula):
            if isinstance(atom, s.Compare):
                for side, other in ((atom.left, atom.right), (atom.right, atom.left)):
                    is_output = isinstance(side, s.Var) and side.name in outputs
                    if is_output and is_exact(other) and tree.variables(other) <= doubles:
                        yield other

    def _fresh(self, wanted: str) -> s.Var:
        name = wanted.replace("_", "")
        while name in self._names:
            name += "1"
        return s.Var(name)


def _arbitrary(name: str) -> s.Program:
    return s.Assign(s.Var(name), None)


def _error_bounds(result: s.Var, exact: s.Var, direction: RoundingDirection) -> Iterator[s.Formula]:
    signs: list[tuple[s.Relation, s.Term]] = [(">=", exact), ("<", s.Neg(exact))]
    for relation, size in signs:
        error = s.Arith("+", s.Arith("*", size, _RELATIVE_ERROR), _ABSOLUTE_ERROR)
        is_down = (
            relation == ">="
            if direction is RoundingDirection.TOWARD_ZERO
            else direction is RoundingDirection.DOWN
        )
        low, high = (
            (s.Arith("-", exact, error), exact) if is_down else (exact, s.Arith("+", exact, error))
        )
        between = s.Logic("&", s.Compare("<=", low, result), s.Compare("<=", result, high))
        yield s.Logic("->", s.Compare(relation, exact, s.ZERO), between)
