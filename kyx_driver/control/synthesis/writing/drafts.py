"""Puts an envelope into words and into the archive, with all that a back end must prove of it."""

from dataclasses import dataclass, replace
from fractions import Fraction

from kyx_driver.archives.structure import Archive
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.synthesis.algebra.conditions import ALWAYS, as_formula
from kyx_driver.control.synthesis.algebra.simplification import simplified
from kyx_driver.control.synthesis.envelopes import Envelope, EnvelopeSearch
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.control.synthesis.writing.completion import Completion, Filling, completed
from kyx_driver.control.synthesis.writing.hints import hints_for
from kyx_driver.control.synthesis.writing.obligations import never_taken, obligations
from kyx_driver.control.synthesis.writing.vocabulary import wording_for
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.builtin.search.readable import readable_model


@dataclass(frozen=True)
class Draft:
    """A completed archive that is yet to be proved."""

    completion: Completion
    obligations: str  # an archive
    method: str
    is_cautious: bool  # an ODE was enclosed, for want of a solution
    facts: s.Formula  # the part of the invariant that no controller can break
    example: dict[str, str]  # an initial state
    excluded: dict[str, str] | None  # a state that only the user's own assumptions allow
    newly_read: list[str]  # the variables that the guards read, and the user's controller did not
    untaken: list[int]  # the branches for which no replayed run shows that they are allowed
    is_stated: bool = False  # the search found the same for the model's own invariant
    exceeds_stated: bool = False  # one of its states is outside that, by exact evaluation
    has_twin: bool = False  # the next draft says the same, and may be easier to prove


def drafts_for(archive: Archive, search: EnvelopeSearch, envelope: Envelope) -> list[Draft]:
    """Returns the drafts of an envelope for the one entry of the archive, the best worded first.

    Dividing by a variable reads well, and may be too much for the Z3 behind KeYmaera X.
    """
    worded = _draft(archive, search, envelope, divides_freely=True)
    formulas = [each.written for each in (worded.completion.invariant, *worded.completion.guards)]
    below = (each for formula in formulas for each in divisors(formula))
    if not any(tree.variables(each) & search.guards.loop.changing for each in below):
        return [worded]
    return [replace(worded, has_twin=True), _draft(archive, search, envelope, divides_freely=False)]


def _draft(
    archive: Archive, search: EnvelopeSearch, envelope: Envelope, divides_freely: bool
) -> Draft:
    loop, space, steps = search.guards.loop, search.guards.space, search.guards.steps
    wording = wording_for(loop, space, divides_freely)
    invariant = wording.formula(simplified(space, envelope.invariant, ALWAYS), ALWAYS)
    wording = wording_for(loop, space, divides_freely, invariant)
    guards = tuple(
        wording.formula(guard, search.context(index, envelope))
        for index, guard in enumerate(envelope.guards)
    )
    start = invariant
    if loop.cycle.setup:
        start = wording.formula(simplified(space, search.at_start(envelope), ALWAYS), ALWAYS)
    hints = hints_for(search.guards, envelope, invariant)
    added = None if search.covers_the_start(envelope) else start
    completion = completed(archive, loop, Filling(invariant, guards, added, hints))
    assumed = loop.plain(s.conjunction(loop.cycle.assumptions))
    begins = loop.plain(as_formula(search.at_start(envelope, must_run=True)))
    example = _state([*completion.cycle.assumptions, begins], loop, space.deadline)
    if example is None:
        raise UndecidedError("no initial state in rational numbers was found")
    needed = completion.assumption
    excluded = needed and _state([assumed, s.Not(needed.expanded)], loop, space.deadline)
    read = set[str]().union(*map(tree.variables, guards)) & loop.changing
    known = (
        tree.sequence([s.Test(e.own_guard), *e.before_guard, *e.after_guard]) for e in loop.options
    )
    return Draft(
        completion,
        obligations(completion, loop.claim, example),
        envelope.method,
        bool(steps.enclosed),
        as_formula(envelope.facts),
        {name: str(value) for name, value in example.items()},
        {name: str(value) for name, value in excluded.items()} if excluded else None,
        sorted(read.difference(*map(tree.variables, known))) if loop.has_guards else [],
        untaken_branches(completion, space.deadline),
    )


def untaken_branches(completion: Completion, deadline: Deadline) -> list[int]:
    """Returns the indices of the branches for which no cycle from the invariant was found."""
    return [
        index
        for index, claim in enumerate(never_taken(completion))
        if completion.guards[index].expanded == s.FALSE
        or not find_counterexample(claim, deadline.aside(deadline.budgets.question), readable=False)
    ]


def has_more(draft: Draft, other: Draft, loop: SampledLoop, deadline: Deadline) -> bool:
    """Says whether a state of the draft's invariant was found that the other's lacks."""
    one, two = (each.completion.invariant.expanded for each in (draft, other))
    return _state([loop.plain(loop.parameters), one, s.Not(two)], loop, deadline) is not None


def _state(
    formulas: list[s.Formula], loop: SampledLoop, deadline: Deadline
) -> dict[str, Fraction] | None:
    """Returns a state in round numbers in which the formulas hold, by exact evaluation."""
    limit = deadline.aside(deadline.budgets.question)
    reply, whole = satisfy(formulas, limit), s.conjunction(formulas)
    if reply.answer is not Answer.SAT:
        return None
    names = sorted(tree.variables(whole), key=lambda name: (name in loop.changing, name))
    for model in (readable_model(formulas, reply.model, names, limit), reply.model):
        if holds(whole, state := {name: model.get(name, Fraction(0)) for name in names}):
            return state
    return None
