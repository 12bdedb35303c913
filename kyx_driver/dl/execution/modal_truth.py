"""The exact truth of a formula in one state, if its programs choose only branches and time."""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import State, holds, value
from kyx_driver.dl.execution.flow import flow
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import free_variables, is_quantifier_free


def true_in(formula: s.Formula, state: State) -> bool | None:
    """Returns the formula's truth in a state, or None if it rests on a division by zero."""
    match formula:
        case _ if is_quantifier_free(formula):
            return holds(formula, state)
        case s.Not(operand):
            return _negated(true_in(operand, state))
        case s.Logic(op, left, right):
            a, b = true_in(left, state), true_in(right, state)
            return (
                None if a is None or b is None else holds(s.Logic(op, s.Truth(a), s.Truth(b)), {})
            )
        case s.Quantified(_, var, body) if var.name not in free_variables(body):
            return true_in(body, state)
        case s.Modal(True, program, post):
            return _box(program, post, state)
        case s.Modal(False, program, post):
            return _negated(_box(program, s.Not(post), state))
    raise UnsupportedError(f"`{show(formula)}`, which has no truth value to compute")


def _negated(truth: bool | None) -> bool | None:
    return None if truth is None else not truth


def _box(program: s.Program, post: s.Formula, state: State) -> bool | None:
    match program:
        case s.Assign(var, s.Term() as term):
            return true_in(post, {**state, var.name: value(term, state)})
        case s.Test(condition):
            passes = true_in(condition, state)
            return true_in(post, state) if passes else _negated(passes)
        case s.Named(_, body):
            return _box(body, post, state)
        case s.Seq(first, second):
            return _box(first, s.Modal(True, second, post), state)
        case s.Choice(a, b):
            return true_in(s.Logic("&", s.Modal(True, a, post), s.Modal(True, b, post)), state)
        case s.Dual(game):
            return true_in(s.Modal(False, game, post), state)
        case s.Ode(_, domain) if is_quantifier_free(domain) and is_quantifier_free(post):
            return _all_along(program, post, state)
    raise UnsupportedError(f"all runs of `{show(program)}`")


def _all_along(ode: s.Ode, post: s.Formula, state: State) -> bool | None:
    if not (motion := flow(ode, state)).exact:
        raise UnsupportedError("an ODE without a polynomial solution")
    motion.check_rates(ode, None)
    # Both look at the same signs, so they are cut at the same points.
    inside = motion.truth(s.Logic("&", ode.domain, s.Logic("|", post, s.Not(post))), None)
    fine = motion.truth(s.Logic("&", ode.domain, post), None)
    for allowed, holding in zip(inside, fine, strict=True):
        if not allowed.truth:
            return _negated(allowed.truth)
        if not holding.truth:
            return False
    return True
