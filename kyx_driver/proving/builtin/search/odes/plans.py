"""Ways through an ODE: its solution, or a chain of differential cuts that grows stage by stage."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from kyx_driver.dl import syntax as s
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import contains, is_quantifier_free, variables
from kyx_driver.proving.builtin.kernel.derivation import Plan, Solve
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.kernel.obligations import Prover
from kyx_driver.proving.builtin.search.candidates import comparisons, weakened
from kyx_driver.proving.builtin.search.cores import is_large
from kyx_driver.proving.builtin.search.guessing import guesses, guessing
from kyx_driver.proving.builtin.search.odes.cuts import Chain
from kyx_driver.proving.builtin.search.odes.cycles.plant import ClockedPlant


def plans(
    evolution: Evolution,
    post: s.Formula,
    stated: list[s.Formula],
    prover: Prover,
    thorough: bool,
    prunes: bool,
) -> Iterator[Plan]:
    """Yields ways through an ODE to `post`. The last is the best try, whose failure is reported."""
    can_ask, hints = not contains(post, s.Loop, s.Ode), _annotated(evolution.ode)
    if hints and is_quantifier_free(post):
        # The hints lead up to it, and its own parts may be the last cuts.
        hints += s.conjuncts(negation_normal_form(post))
    chain = Chain(evolution, prover, hints, prunes=prunes)
    is_slow = thorough and bool(hints) and is_large([evolution.ode])
    # In a large model the search for a core takes that long.
    at_least = prover.deadline.budgets.search if is_slow else 0
    patient = replace(prover, query_seconds=max(prover.query_seconds, at_least))

    def done(asker: Prover = prover) -> bool:
        return can_ask and chain.implies(post, asker)

    # The domain alone seldom implies a goal about a moving variable that it does not mention.
    unmentioned = variables(post) & chain.moving - variables(evolution.ode.domain)
    solves_first = bool(evolution.solution and unmentioned) and not (hints or prunes)
    if not solves_first and (
        done() or chain.extend(hints, patient.query_seconds, partial(done, patient))
    ):
        yield chain.needed_for(post)
    if evolution.solution:
        if chain.cuts and not can_ask:
            yield tuple(chain.cuts)
        yield Solve(only_at_end=evolution.ode.domain != s.TRUE)
        if solves_first and done():
            yield chain.needed_for(post)
        undecided = prover.deadline.undecided
        yield Solve(only_at_end=False)
        if not (can_ask and prover.deadline.undecided > undecided):  # else it is simply false
            return
    elif plant := ClockedPlant.of(evolution):
        shown = _bound_cycle(chain, plant, post, prover, thorough)
        if shown:
            yield chain.needed_for(post)
        elif shown is False:
            yield tuple(chain.cuts)
            return
    for query_seconds, stage in _stages(
        chain, post if can_ask else s.TRUE, stated, prover, thorough
    ):
        if prover.deadline.left and chain.extend(stage, query_seconds, done):
            yield chain.needed_for(post)
    if not evolution.solution:
        yield tuple(chain.cuts)


def _bound_cycle(
    chain: Chain, plant: ClockedPlant, post: s.Formula, prover: Prover, thorough: bool
) -> bool | None:
    """Adds bounds on the cycle to the chain, and returns whether `post` holds, if it can tell."""
    # It needs scipy, which is slow to load.
    from kyx_driver.proving.builtin.search.odes.cycles.schemes import CycleBounds

    with guessing():
        bounds = CycleBounds(chain, plant, post, prover.deadline)
        if not contains(post, s.Loop, s.Ode) and bounds.show():
            return True
        bounds.add_all(by_cases=thorough or contains(post, s.Loop, s.Ode))
        if bounds.looks_false:
            return False
    return None


def widest_plan(evolution: Evolution, stated: list[s.Formula], prover: Prover) -> Plan:
    """Returns the plan that tells most of an ODE's end, whatever is to be shown there."""
    if evolution.solution:
        return Solve(only_at_end=False)
    chain = Chain(evolution, prover)
    chain.extend([*_annotated(evolution.ode), *stated], prover.query_seconds, lambda: False)
    return tuple(chain.cuts)


def _annotated(ode: s.Ode) -> list[s.Formula]:
    """Returns an ODE's annotations by conjunct and then whole, as they may need each other."""
    whole = s.conjunction(ode.invariants)
    return (
        [*s.conjuncts(whole), *map(negation_normal_form, (*ode.invariants, whole))]
        if ode.invariants
        else []
    )


def _stages(
    chain: Chain, post: s.Formula, stated: list[s.Formula], prover: Prover, thorough: bool
) -> Iterator[tuple[float, Iterable[s.Formula]]]:
    """Yields groups of candidate cuts, the cheapest first, each with the seconds for a query."""
    brief = prover.query_seconds * prover.deadline.budgets.guess_share
    goal = negation_normal_form(post)
    yield prover.query_seconds, s.conjuncts(goal)
    yield brief, [*stated, *comparisons(goal), goal, *weakened(stated)]
    if not thorough or post == s.TRUE or not is_quantifier_free(post):
        return
    # It needs numpy, which is slow to load.
    from kyx_driver.proving.builtin.search.odes.guesses import Guesser

    with guessing():
        guesser = Guesser(chain, post, stated, prover)
        if not guesser.looks_false:
            yield brief, list(guesses(guesser.signs))
            yield brief, list(guesses(guesser.first_integrals))
            yield brief, list(guesses(guesser.invariant_curves))
            yield prover.query_seconds, guesses(guesser.barriers)
            yield brief, list(guesses(guesser.conserved))
