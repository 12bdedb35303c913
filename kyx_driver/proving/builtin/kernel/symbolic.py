"""Symbolic states, and the exact first-order meaning of a formula without loops.

A state maps each program variable to a term over symbols; one that it leaves out still has its
initial value, the symbol of the same name. Every binder gets a fresh symbol, so nothing is ever
captured, and a fact about symbols stays true whatever the program does next.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.differentials import has_differentials
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import contains, is_quantifier_free, rebuild, substitute
from kyx_driver.proving.builtin.kernel.solutions import Solution, solve

SymbolicState = Mapping[str, s.Term]
_serial = count(1)


def fresh(name: str) -> s.Var:
    """Returns a new symbol. It cannot clash, since no name in an archive holds a `#`."""
    return s.Var(f"{name}#{next(_serial)}")


@dataclass(frozen=True)
class SymbolicPath:
    """One way through a program: where it has led, and what is known on it."""

    values: SymbolicState = field(default_factory=dict)
    facts: tuple[s.Formula, ...] = ()
    branches: tuple[str, ...] = ()  # for messages, like the origin
    origin: SymbolicState = field(default_factory=dict)  # the state when this cycle began
    bounded: tuple[s.Ode, tuple[s.Formula, ...]] | None = None  # an ODE passed by these cuts

    def assign(self, values: SymbolicState) -> "SymbolicPath":
        """Returns the path with these variables set to these terms over symbols."""
        return replace(self, values={**self.values, **values})

    def forget(self, names: Iterable[str]) -> "SymbolicPath":
        """Returns the path with any values for these variables (havoc)."""
        return self.assign({name: fresh(name) for name in sorted(names)})

    def know(self, fact: s.Formula) -> "SymbolicPath":
        """Returns the path with one more fact, which is already over symbols."""
        return replace(self, facts=(*self.facts, *s.conjuncts(fact)))

    def assume(self, formula: s.Formula) -> "SymbolicPath":
        """Returns the path on which a formula over program variables holds in the present state."""
        return self.know(first_order(formula, self.values))

    def fact_for(self, goal: s.Formula) -> s.Formula | None:
        """Returns the fact that a quantified goal is, up to its bound names, if there is one."""
        if is_quantifier_free(goal) or contains(goal, s.Modal):
            return None
        wanted = _nameless(first_order(goal, self.values))
        quantified = (each for each in self.facts if not is_quantifier_free(each))
        return next((each for each in quantified if _nameless(each) == wanted), None)

    def enter(self, *branches: str) -> "SymbolicPath":
        """Returns the path with the names of further branches taken."""
        return replace(self, branches=(*self.branches, *branches))


def _nameless(node: Any, binders: tuple[s.Var, ...] = ()) -> Any:
    """Returns a formula over symbols with each bound one named by the depth of its binder."""
    if isinstance(node, s.Quantified):
        binders = (*binders, node.var)
    if isinstance(node, s.Var) and node in binders:
        return s.Var(f"#{binders.index(node)}")
    return rebuild(node, lambda part: _nameless(part, binders))


def refuse_differentials(formula: s.Formula) -> None:
    """Raises if the formula has a differential. An ODE also sets x', which no rule accounts for."""
    if has_differentials(formula):
        raise UnsupportedError("a differential such as `x'` outside an equation")


def first_order(formula: s.Formula, values: SymbolicState) -> s.Formula:
    """Returns an equivalent formula over symbols, which may thus be assumed or shown."""
    match formula:
        case s.Not() | s.Logic():
            return rebuild(formula, lambda part: first_order(part, values))
        case s.Quantified(universal, var, body):
            symbol = fresh(var.name)
            return s.Quantified(universal, symbol, first_order(body, {**values, var.name: symbol}))
        case s.Modal(True, program, post):
            return _box(program, values, lambda after: first_order(post, after))
        case s.Modal(False, program, post):
            return s.Not(_box(program, values, lambda after: s.Not(first_order(post, after))))
    return substitute(formula, values)


def _box(
    program: s.Program, values: SymbolicState, post: Callable[[SymbolicState], s.Formula]
) -> s.Formula:
    match program:
        case s.Assign(var, None):
            symbol = fresh(var.name)
            return s.Quantified(True, symbol, post({**values, var.name: symbol}))
        case s.Assign(var, s.Term() as term):
            return post({**values, var.name: substitute(term, values)})
        case s.Test(condition):
            return s.Logic("->", first_order(condition, values), post(values))
        case s.Seq(first, second):
            return _box(first, values, lambda middle: _box(second, middle, post))
        case s.Choice(left, right):
            return s.Logic("&", _box(left, values, post), _box(right, values, post))
        case s.Named(_, body):
            return _box(body, values, post)
        case s.Dual(game):
            return s.Not(_box(game, values, lambda after: s.Not(post(after))))
        case s.Ode() if solution := solve(program, values):
            time = fresh("duration")
            possible = can_evolve(program, solution, time)
            return s.Quantified(True, time, s.Logic("->", possible, post(solution.at(time))))
    what = "a loop" if isinstance(program, s.Loop) else "an ODE without a polynomial solution"
    raise UnsupportedError(f"{what} in an assumption, a diamond or a game")


def can_evolve(ode: s.Ode, solution: Solution, time: s.Term) -> s.Formula:
    """Returns a formula that is true just if the evolution domain holds from 0 up to `time`."""
    parts: list[s.Formula] = [s.Compare(">=", time, s.ZERO)]
    for part in s.conjuncts(ode.domain):
        parts += [first_order(part, solution.start), first_order(part, solution.at(time))]
        if not solution.holds_between_ends(part):
            instant = fresh("instant")
            during = s.Logic("&", s.Compare(">", instant, s.ZERO), s.Compare("<", instant, time))
            throughout = s.Logic("->", during, first_order(part, solution.at(instant)))
            parts.append(s.Quantified(True, instant, throughout))
    return s.conjunction(parts)
