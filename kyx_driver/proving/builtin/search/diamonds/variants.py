"""Guesses differential variants: where an ODE should stop, and how long it takes to get there."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import N, is_quantifier_free, substitute, variables, walk
from kyx_driver.proving.builtin.kernel.derivation import Variant
from kyx_driver.proving.builtin.kernel.differential import derivatives, margin_of
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.existence import degree, lasts_for_ever
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.kernel.solutions import plus, times
from kyx_driver.proving.builtin.kernel.solver import Answer
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.odes.cuts import Chain

_MAX_GAPS = 8
_SLOW = [s.number(Fraction(1, each)) for each in (1, 100, 10**6)]
_FAST = [s.number(each) for each in (1, 100, 10**6)]
_SIGNS: tuple[s.Relation, ...] = (">=", "<=")


def gaps(ode: s.Ode, post: s.Formula, path: SymbolicPath, prover: Prover) -> list[s.Term]:
    """Returns terms at whose zeros it may be right to stop, from what must hold afterwards.

    A strict comparison does not hold at its boundary, so the stop lies halfway to the next
    boundary, or a little way beyond.
    """
    moving = {each.var.name for each in ode.equations}
    wanted = _atoms(post, moving)
    limits = _atoms(ode.domain, moving)
    found: list[s.Term] = []
    for atom in wanted:
        margin = margin_of(atom, atom.op)
        if atom.op in ("=", "!="):
            sides = [margin, s.Neg(margin)]
            found += sides if atom.op == "=" else [s.Arith("-", each, s.ONE) for each in sides]
        elif atom.op in ("<=", ">="):
            found.append(margin)
        else:
            related = (e for e in (*wanted, *limits) if variables(e) & variables(atom) & moving)
            beyond = [*(margin_of(each, each.op) for each in related), *_SLOW[:2]]
            found += (s.Arith("-", margin, each) for each in beyond)
    found += (s.Neg(margin_of(each, each.op)) for each in limits if each.op in ("<=", ">="))
    plain = s.conjunction(filter(is_quantifier_free, s.conjuncts(post)))
    at_goal = Evolution(ode, path).during(()).assume(plain)

    def may_be_0(gap: s.Term) -> bool:
        return prover.ask(s.Compare("!=", gap, s.ZERO), at_goal).answer is not Answer.UNSAT

    distinct = (each for each in dict.fromkeys(map(tidied, found)) if degree(each, moving))
    return list(islice(filter(may_be_0, distinct), _MAX_GAPS))


def _atoms(formula: s.Formula, moving: set[str]) -> list[s.Compare]:
    plain = negation_normal_form(formula) if is_quantifier_free(formula) else formula
    return [e for e in walk(plain) if isinstance(e, s.Compare) and variables(e) & moving]


def variant(
    goal: s.Modal, gap: s.Term, path: SymbolicPath, stated: list[s.Formula], prover: Prover
) -> Variant | None:
    """Returns a variant if the gap is seen to close at some least rate, and nothing to blow up."""
    ode = goal.program
    assert isinstance(ode, s.Ode)
    if (rates := derivatives(gap, ode, 1)) is None:
        return None
    approach = _Approach(ode, gap, path, prover)
    needs_box = not lasts_for_ever(ode) or _divides_by_symbol(ode)
    if (pace := approach.least(rates[1])) is None or needs_box:
        approach.find_cuts(stated)
    if (pace := pace or approach.least(rates[1])) is None:
        return None
    taken = variables(goal).union(path.values, *map(variables, (*stated, *path.facts)))
    clock = _unused("countdown", taken)

    def ahead(term: s.Term, rate: s.Term) -> s.Term:
        """Returns where the term is when the countdown ends, at a rate fixed at the start."""
        return plus(term, times(approach.at_start(rate), clock))

    hints: list[s.Formula] = [*approach.cuts, s.Compare(">=", ahead(gap, pace), s.ZERO)]
    for each in ode.equations:  # the countdown ties the model's own clocks to the gap
        if each.var.name in variables(ode.domain) | variables(goal.post) and each.rate == s.ONE:
            hints.append(s.Compare("=", plus(each.var, clock), plus(_old(each.var), _old(clock))))
    countdown = s.Assign(clock, tidied(s.Arith("/", s.Neg(gap), pace)))
    lasting = Variant(gap, countdown, (), tuple(hints)) if lasts_for_ever(ode) else None
    if not needs_box:
        return lasting
    box = []
    for each in ode.equations:
        up, down = approach.most(each.rate), approach.most(s.Neg(each.rate))
        if up is None or down is None:
            return lasting
        name, down = each.var.name.replace("_", ""), tidied(s.Neg(down))
        low, high = _unused(f"{name}Low", taken), _unused(f"{name}High", taken)
        ends = (plus(each.var, times(speed, clock)) for speed in (down, up))
        box.append((s.Assign(low, next(ends)), s.Assign(high, next(ends))))
        hints.append(s.Compare(">=", ahead(each.var, down), low))
        hints.append(s.Compare("<=", ahead(each.var, up), high))
    return Variant(gap, countdown, tuple(box), tuple(hints))


def _divides_by_symbol(ode: s.Ode) -> bool:
    """Says whether a rate is like `v/m`, with which KeYmaera X fails to show that it lasts."""
    moving = {each.var.name for each in ode.equations}
    nodes = (node for each in ode.equations for node in walk(each.rate))
    quotients = (node for node in nodes if isinstance(node, s.Arith) and node.op == "/")
    return any(variables(each.left) & moving and variables(each.right) for each in quotients)


class _Approach:
    """An ODE while its gap is not yet positive, with bounds on its rates there."""

    def __init__(self, ode: s.Ode, gap: s.Term, path: SymbolicPath, prover: Prover) -> None:
        self._gap = gap
        self._moving = [each.var for each in ode.equations]
        self._seconds = min(prover.query_seconds, prover.deadline.budgets.brief)
        evolution = Evolution(replace(ode, domain=s.Compare("<=", gap, s.ZERO)), path)
        self._chain = Chain(evolution, replace(prover, query_seconds=self._seconds))

    def find_cuts(self, stated: list[s.Formula]) -> None:
        """Looks for what holds all along: hints, signs, directions and the claim's own formulas."""
        signs = (
            s.Compare(op, var, limit)
            for var in self._moving
            for limit in (s.ZERO, _old(var))
            for op in _SIGNS
        )
        candidates = [*self._chain.evolution.ode.invariants, *signs, *stated]
        self._chain.extend(candidates, self._seconds, lambda: False)

    @property
    def cuts(self) -> list[s.Formula]:
        """The formulas that were found to hold all along."""
        return [each.formula for each in self._chain.cuts]

    def at_start(self, node: N) -> N:
        """Returns the node with `old(x)` for each variable x that the ODE moves."""
        return substitute(node, {var.name: _old(var) for var in self._moving})

    def least(self, rate: s.Term) -> s.Term | None:
        """Returns a positive term, by the values at the start, below which the rate never is."""
        candidates = [*self._extremes(rate), *_SLOW]
        return next((each for each in candidates if self._between(">", each, rate, ">=")), None)

    def most(self, rate: s.Term) -> s.Term | None:
        """Returns a term that is not negative, by the values at the start, above the rate."""
        candidates = [s.ZERO, *self._extremes(rate), *_FAST]
        return next((each for each in candidates if self._between(">=", each, rate, "<=")), None)

    def _between(self, sign: s.Relation, limit: s.Term, rate: s.Term, op: s.Relation) -> bool:
        chain = self._chain
        has_sign = chain.follows(s.Compare(sign, limit, s.ZERO), chain.evolution.start)
        return has_sign and chain.implies(s.Compare(op, rate, self.at_start(limit)))

    def _extremes(self, rate: s.Term) -> Iterator[s.Term]:
        """Yields the rate at the start, where the gap is 0, and where all that moves is 0."""
        yield tidied(rate)
        for var in self._moving:
            if var.name in variables(rate) and degree(self._gap, {var.name}) == 1:
                at_0, at_1 = (substitute(self._gap, {var.name: n}) for n in (s.ZERO, s.ONE))
                root = s.Arith("/", at_0, s.Arith("-", at_0, at_1))
                yield tidied(substitute(rate, {var.name: root}))
        yield tidied(substitute(rate, {var.name: s.ZERO for var in self._moving}))


def _old(var: s.Var) -> s.Term:
    return s.Call("old", (var,))


def _unused(name: str, taken: set[str]) -> s.Var:
    names = (f"{name}{number or ''}" for number in count())
    return s.Var(next(each for each in names if each not in taken))
