"""A loop as a transition system in linear arithmetic, which allows all that the loop can do."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.tree import (
    bound_variables,
    free_variables,
    is_quantifier_free,
    substitute,
    variables,
    walk,
)
from kyx_driver.proving.builtin.kernel.derivation import Solve
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.invariants.linear.products import (
    Linearizer,
    Modes,
    NotLinearError,
)

_MAX_PATHS = 500


@dataclass(frozen=True)
class Way:
    """A way to a state: the condition for it, and each variable's value as a term."""

    condition: s.Formula
    values: dict[str, s.Term]


@dataclass(frozen=True)
class LinearLoop:
    """The ways into a loop and through its body, whose terms name the state before a round."""

    names: list[str]
    modes: s.Formula  # always true between rounds
    start: Way
    rounds: list[Way]
    post: s.Formula


def linear_loop(body: s.Program, post: s.Formula, path: SymbolicPath) -> LinearLoop:
    """Returns the loop that starts on the path, or raises NotLinearError."""
    read, written = free_variables(body) | free_variables(post), bound_variables(body)
    ranges = Linearizer(path.facts, {})
    initial = {name: path.values.get(name, s.Var(name)) for name in sorted(read)}
    known = {n: low for n, e in initial.items() if (low := ranges.exact(e)) is not None}
    fixed = {name: s.number(value) for name, value in known.items() if name not in written}
    names = [name for name in initial if name not in fixed]
    modes = _modes(body, fixed, {name: known[name] for name in known.keys() & written})
    ends = list(islice(_ends(body, SymbolicPath(fixed)), _MAX_PATHS + 1))
    if len(ends) > _MAX_PATHS or not is_quantifier_free(post):
        raise NotLinearError
    # What is known of the parameters bounds a product in every round.
    parameters = {e.name: s.Var(n) for n, e in initial.items() if isinstance(e, s.Var)}
    parameters = {symbol: var for symbol, var in parameters.items() if var.name not in written}
    usable = [each for each in path.facts if _is_linear(each)]
    lasting = [
        substitute(each, parameters) for each in usable if variables(each) <= parameters.keys()
    ]
    rounds = [_way([*lasting, *end.facts], end, names, modes) for end in ends]
    if not _is_linear(post := substitute(post, fixed)):
        raise NotLinearError
    in_modes = s.conjunction(
        s.disjunction(s.Compare("=", s.Var(name), s.number(each)) for each in values)
        for name, values in modes.items()
    )
    return LinearLoop(names, in_modes, _way(usable, path, names, {}), rounds, post)


def _modes(body: s.Program, fixed: dict[str, s.Term], initial: dict[str, Fraction]) -> Modes:
    """Returns the values of each variable that starts as a number and is only set to numbers."""
    values: dict[str, set[Fraction | None]] = {name: {each} for name, each in initial.items()}
    for step in walk(body):
        if isinstance(step, s.Assign | s.Equation) and step.var.name in values:
            term = step.value if isinstance(step, s.Assign) else None
            values[step.var.name].add(constant(substitute(term, fixed)) if term else None)
    return {
        name: sorted(each for each in values[name] if each is not None)
        for name in sorted(values)
        if None not in values[name]
    }


def _ends(program: s.Program, path: SymbolicPath) -> Iterator[SymbolicPath]:
    """Yields the paths through a program whose ODEs have constant rates."""
    match program:
        case s.Assign(var, None):
            yield path.forget([var.name])
        case s.Assign(var, s.Term() as term):
            yield path.assign({var.name: substitute(term, path.values)})
        case s.Test(condition) if is_quantifier_free(condition):
            yield path.assume(condition)
        case s.Seq(first, second):
            for middle in _ends(first, path):
                yield from _ends(second, middle)
        case s.Choice(left, right):
            yield from _ends(left, path)
            yield from _ends(right, path)
        case s.Named(_, body):
            yield from _ends(body, path)
        case s.Ode(equations, domain) if is_quantifier_free(domain):
            if any(variables(each.rate) & bound_variables(program) for each in equations):
                raise NotLinearError
            yield Evolution(program, path.assume(domain)).solved(Solve(only_at_end=True))
        case _:
            raise NotLinearError


def _way(facts: list[s.Formula], end: SymbolicPath, names: list[str], modes: Modes) -> Way:
    linear = Linearizer(tuple(facts), modes)
    values = {name: linear.of(end.values.get(name, s.Var(name))) for name in names}
    conditions = [linear.of(each) for each in facts]
    return Way(s.conjunction([*conditions, *linear.bounds]), values)


def _is_linear(node: s.Node) -> bool:
    with suppress(NotLinearError):
        (linear := Linearizer((), {})).of(node)
        return not linear.bounds
    return False
