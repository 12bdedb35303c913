"""Formulas that might be invariants: what a claim says, and what its fallback needs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, filterfalse, islice

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.positions import StepPosition, execute
from kyx_driver.dl.tree import (
    N,
    bound_variables,
    is_quantifier_free,
    rebuild,
    substitute,
    variables,
    walk,
)
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.search.algebra import tidied

_MAX_CANDIDATES = 60
_MAX_ATOMS = 12
_MAX_PATHS = 1000
_CLOSURE_OF_NEGATION: dict[str, s.Relation] = {"<": ">=", "<=": ">=", ">": "<=", ">=": "<="}


def stated(node: s.Node) -> list[s.Formula]:
    """Returns the conjuncts of a claim's assumptions and guarantees, then of its programs.

    Those of programs come from tests, evolution domains and loop annotations.
    """
    found = list(_outside_programs(node)) if isinstance(node, s.Formula) else []
    for part in walk(node):
        match part:
            case s.Test(condition) | s.Ode(_, condition):
                found += s.conjuncts(condition)
            case s.Loop(_, invariants):
                found += s.conjuncts(s.conjunction(invariants))
    return list(dict.fromkeys(filter(is_quantifier_free, found)))[:_MAX_CANDIDATES]


def _outside_programs(formula: s.Formula) -> Iterator[s.Formula]:
    match formula:
        case _ if is_quantifier_free(formula):
            yield from s.conjuncts(formula)
        case s.Logic(_, left, right):
            yield from _outside_programs(left)
            yield from _outside_programs(right)
        case s.Modal(_, _, inner) | s.Quantified(_, _, inner) | s.Not(inner):
            yield from _outside_programs(inner)


def unguarded(node: N) -> N:
    """Returns the node with each ODE annotation `v' = a -> F` cut down to F.

    The guard offers F for one branch of a controller, but the search tries it on all.
    """
    node = rebuild(node, unguarded)
    if not isinstance(node, s.Ode):
        return node
    offered = (
        each.right
        if isinstance(each, s.Logic) and each.op == "->" and has_differentials(each.left)
        else each
        for each in node.invariants
    )
    return replace(node, invariants=tuple(filterfalse(has_differentials, offered)))


def fallback_needs(body: s.Program, goals: list[s.Formula]) -> list[s.Formula]:
    """Returns each comparison of the goals as it must be now, to hold when a motion ends.

    A motion is an ODE with the inputs that one branch assigns, followed to the end of its domain.
    For a car that brakes with b until v = 0, the goal x <= m becomes x + v^2/(2*b) <= m.
    """
    atoms = [part for goal in goals for part in walk(goal) if isinstance(part, s.Compare)]
    changing = bound_variables(body)
    needs: list[s.Formula] = []
    for ode, values in _motions(body):
        solution = solve(ode, values)
        for limit in s.conjuncts(ode.domain):
            if not (solution and isinstance(limit, s.Compare)):
                continue
            margin = solution.of(s.Arith("-", limit.left, limit.right))
            if not margin or len(margin) != 2 or variables(margin[1]) & changing:
                continue
            end = solution.at(s.Neg(s.Arith("/", margin[0], margin[1])))
            for atom in atoms:
                if atom.op in _CLOSURE_OF_NEGATION and variables(atom) & solution.series.keys():
                    left, right = (
                        tidied(substitute(side, end)) for side in (atom.left, atom.right)
                    )
                    relations = (atom.op, _CLOSURE_OF_NEGATION[atom.op])
                    needs += [s.Compare(op, left, right) for op in relations]
    return list(dict.fromkeys(needs))[:_MAX_CANDIDATES]


def _motions(program: s.Program) -> list[tuple[s.Ode, dict[str, s.Term]]]:
    """Returns each ODE with the assignments on each path to it. It passes over all other steps."""
    found: list[tuple[s.Ode, dict[str, s.Term]]] = []

    def step(
        part: s.Program, _: StepPosition, before: dict[str, s.Term]
    ) -> list[dict[str, s.Term]]:
        if isinstance(part, s.Assign) and part.value is not None:
            return [{**before, part.var.name: substitute(part.value, before)}]
        if isinstance(part, s.Ode):
            found.append((part, before))
        return [before]

    list(islice(execute(program, dict[str, s.Term](), step), _MAX_PATHS))
    return found


def comparisons(formula: s.Formula) -> list[s.Compare]:
    """Returns the distinct comparisons in the formula's negation normal form."""
    return list(
        dict.fromkeys(n for n in walk(negation_normal_form(formula)) if isinstance(n, s.Compare))
    )


def weakened(formulas: list[s.Formula]) -> list[s.Formula]:
    """Returns the bounds that equations imply: `x = 2` gives `x >= 2`, `x <= 2` and `x > 0`."""
    found: list[s.Formula] = []
    for each in formulas:
        if isinstance(each, s.Compare) and each.op == "=":
            found += [s.Compare(op, each.left, each.right) for op in (">=", "<=")]
            if size := constant(each.right):
                found.append(s.Compare(">" if size > 0 else "<", each.left, s.ZERO))
    return found


def alternatives(formulas: list[s.Formula], body: s.Program) -> list[s.Formula]:
    """Returns the disjunctions of two of the formulas' comparisons that the body can change."""
    atoms = [
        a for each in formulas for a in comparisons(each) if variables(a) & bound_variables(body)
    ]
    pairs = combinations(list(dict.fromkeys(atoms))[:_MAX_ATOMS], 2)
    return [s.Logic("|", *pair) for pair in pairs]
