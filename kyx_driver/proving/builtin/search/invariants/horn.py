"""Invariants for linear loops, from Z3's Horn solver. They are only advice."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial, reduce
from math import floor, gcd, lcm, log10

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.normal_forms import MIRRORED, negation_normal_form
from kyx_driver.dl.tree import rebuild, replace, substitute, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solutions import plus, times
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.invariants.linear.loop import LinearLoop, linear_loop
from kyx_driver.proving.builtin.search.invariants.linear.products import NotLinearError
from kyx_driver.proving.builtin.search.invariants.linear.spacer import solution
from kyx_driver.proving.builtin.search.odes.shortening import fewest
from kyx_driver.proving.builtin.search.rounding import decimal

_DIGITS = 4  # a number with more is rounded, if the invariant allows


def horn_invariant(
    body: s.Program, post: s.Formula, path: SymbolicPath, deadline: Deadline
) -> s.Formula | None:
    """Returns an invariant that implies `post` for the loop that starts on the path, or None.

    It returns at once if linear arithmetic cannot bound a round of the loop.
    """
    try:
        loop = linear_loop(body, post, path)
    except NotLinearError:
        return None
    found = solution(loop, True, deadline.share(deadline.budgets.part_share))
    if (found := found or solution(loop, False, deadline)) is None:
        return None
    works = partial(_works, loop, deadline)
    whole = _tidy(negation_normal_form(s.Logic("&", loop.modes, found)))
    clauses = list(dict.fromkeys(s.conjuncts(whole)))
    invariant = s.conjunction(fewest(clauses, lambda some: works(s.conjunction(some))))
    for atom in [each for each in walk(invariant) if isinstance(each, s.Compare)]:
        rounder = (replace(invariant, atom, each) for each in _rounded(atom))
        invariant = next(filter(works, rounder), invariant)
    return invariant


def _works(loop: LinearLoop, deadline: Deadline, invariant: s.Formula) -> bool:
    """Says whether Z3 quickly shows that the invariant is inductive and implies `post`."""
    start, *rounds = (
        s.Logic("&", way.condition, s.Not(substitute(invariant, way.values)))
        for way in (loop.start, *loop.rounds)
    )
    later = s.Logic("&", invariant, s.disjunction([s.Not(loop.post), *rounds]))
    limit = deadline.aside(deadline.budgets.short_cut)
    return satisfy([s.Logic("|", start, later)], limit, (), False).answer is Answer.UNSAT


def _tidy(formula: s.Formula) -> s.Formula:
    """Returns the formula with each comparison as in `x + 2*y <= z + 0.5`."""
    if not isinstance(formula, s.Compare):
        return rebuild(formula, _tidy)
    margin, names = s.Arith("-", formula.left, formula.right), sorted(variables(formula))

    def at(unit: str | None) -> Fraction:
        values = {name: s.ONE if name == unit else s.ZERO for name in names}
        return constant(substitute(margin, values)) or Fraction(0)

    weights = {name: weight for name in names if (weight := at(name) - at(None))}
    if not weights:
        return formula
    scale = min(map(abs, weights.values()))
    if any((each / scale * 100).denominator > 1 for each in weights.values()):
        below = lcm(*(each.denominator for each in weights.values()))
        scale = Fraction(gcd(*(each.numerator for each in weights.values())), below)
    op = formula.op
    if next(iter(weights.values())) < 0:
        scale, op = -scale, MIRRORED.get(op, op)

    def side(sign: int) -> s.Term:
        scaled = ((name, sign * weight / scale) for name, weight in weights.items())
        summands = [times(decimal(weight), s.Var(name)) for name, weight in scaled if weight > 0]
        return reduce(plus, summands) if summands else s.ZERO

    right, rest = side(-1), -at(None) / scale
    if rest < 0 and right != s.ZERO:
        return s.Compare(op, side(1), s.Arith("-", right, decimal(-rest)))
    return s.Compare(op, side(1), plus(right, decimal(rest)))


def _rounded(atom: s.Compare) -> Iterator[s.Formula]:
    """Yields the comparison with its constant rounded up and down, the fewest digits first."""
    zeros = dict.fromkeys(variables(atom), s.ZERO)
    rest = constant(substitute(atom.right, zeros))
    if rest is None or float(f"{float(rest):.{_DIGITS}g}") == float(rest):
        return
    for digits in range(1, _DIGITS + 1):
        unit = Fraction(10) ** (floor(log10(abs(rest))) + 1 - digits)
        for near in (rest // unit * unit, (rest // unit + 1) * unit):
            yield _tidy(s.Compare(atom.op, atom.left, plus(atom.right, s.number(near - rest))))
