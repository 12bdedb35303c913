"""The rules for a diamond. Each turns it into premises that together imply it in every state."""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import defined
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.derivation import (
    Move,
    Rounds,
    Split,
    Stay,
    Step,
    Take,
    Variant,
)
from kyx_driver.proving.builtin.kernel.existence import degree, lasts_for_ever


def diamond_premises(program: s.Program, post: s.Formula, move: Move) -> list[s.Formula]:
    """Returns the premises of `<program>post`, which are `false` if the move does not fit it."""
    match program, move:
        case _, Split(condition):
            goal = s.Modal(False, program, post)
            return [s.Logic("->", each, goal) for each in (condition, s.Not(condition))]
        case s.Named(_, body), Step():
            return [s.Modal(False, body, post)]
        case s.Seq(first, second), Step():
            return [s.Modal(False, first, s.Modal(False, second, post))]
        case s.Test(condition), Step():
            return [s.Logic("&", condition, post)]
        case s.Assign(var, None), Step():
            return [s.Quantified(False, var, post)]
        case s.Assign(), Step():
            return [s.Modal(True, program, post)]
        case s.Choice(left, right), Take(is_left):
            return [s.Modal(False, left if is_left else right, post)]
        case s.Loop(body), Rounds(count):
            for _ in range(count):
                post = s.Modal(False, body, post)
            return [post]
        case s.Ode(equations, domain), Stay():
            return [s.conjunction(map(defined, equations)), s.Logic("&", domain, post)]
        case s.Ode(equations) as ode, Variant(gap) if _fits(move, ode, post):
            return [s.conjunction(map(defined, (*equations, gap))), _arrives(move, ode, post)]
    return [s.FALSE]


def _fits(variant: Variant, ode: s.Ode, post: s.Formula) -> bool:
    """Says whether the ghosts are new, and the gap and the rates are smooth and cannot blow up."""
    moving = {each.var.name for each in ode.equations}
    taken = variables(ode) | variables(post) | variables(variant.gap)
    terms = [variant.gap, *(each.rate for each in ode.equations)]
    return (
        len({each.var.name for each in variant.ghosts} - taken) == len(variant.ghosts)
        and all(degree(each, moving) is not None for each in terms)
        and (len(variant.box) == len(ode.equations) or lasts_for_ever(ode))
    )


def _arrives(variant: Variant, ode: s.Ode, post: s.Formula) -> s.Formula:
    """Returns the premise of a differential variant.

    The gap is not positive at the start, and while that is so, the solution neither blows up nor
    outlasts the countdown. So there is a first moment at which the gap is 0. The domain holds
    until then, and `post` holds then.
    """
    gap, clock = variant.gap, variant.countdown.var
    equations = (s.Equation(clock, s.number(-1)), *ode.equations)
    approach = s.Ode(equations, s.Compare("<=", gap, s.ZERO), (*ode.invariants, *variant.hints))
    on_the_way = [s.Compare(">=", clock, s.ZERO), ode.domain]
    for each, (low, high) in zip(ode.equations, variant.box, strict=False):
        on_the_way += [s.Compare("<=", low.var, each.var), s.Compare("<=", each.var, high.var)]
    premise = s.conjunction(
        [
            approach.domain,
            s.Modal(True, approach, s.conjunction(on_the_way)),
            s.Modal(True, approach, s.Logic("->", s.Compare("=", gap, s.ZERO), post)),
        ]
    )
    for ghost in reversed(variant.ghosts):
        premise = s.Modal(True, ghost, premise)
    return premise
