"""What `derive` asks in a worker: which envelopes to prove, and what a proved one is worth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.base.cpu_time import cpu_seconds
from kyx_driver.base.diagnostics import listed
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.synthesis.algebra.conditions import NEVER, either, negated
from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.enclosures import Detail
from kyx_driver.control.synthesis.envelopes import Envelope, EnvelopeSearch
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.own_guards import OwnGuard, own_guards
from kyx_driver.control.synthesis.preconditions import Preconditions, symbols_for
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop, sampled_loop
from kyx_driver.control.synthesis.weakest import has_weakest_invariant, has_widest_guards
from kyx_driver.control.synthesis.writing.drafts import Draft, drafts_for, has_more
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.proof_search import prove
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.verdicts import Verdict

Found = list[tuple[EnvelopeSearch, Envelope]]

_CONTRADICTORY = "no state was found that meets the assumptions; do they contradict each other?"


@dataclass(frozen=True)
class Drafts:
    """What the search suggests for a loop. None of it is proved."""

    branches: list[str]
    derived: list[Draft]  # the best first
    stated: list[Draft]  # for the model's own invariant
    remarks: list[str]
    seconds: float  # of CPU time
    cut_short: bool


@dataclass(frozen=True)
class Assessment:
    """What the built-in checker has shown of a proved envelope."""

    own_guards: list[OwnGuard]  # none if the controller had none
    has_widest_guards: bool  # for its invariant
    is_weakest: bool


def drafts_of(job: Job, names: RoleNames, source: Excerpt, seconds: float) -> Drafts:
    """Returns the envelopes of the one entry in `source`, filled into its text."""
    started, deadline = cpu_seconds(), Deadline.on_cpu(seconds)
    archive = read_archive(source)
    loop = sampled_loop(archive.entries[0], names, deadline)
    space = _space(loop, deadline)
    found: Found = []
    for detail in (Detail.INTEGRALS, Detail.RATES):
        search = EnvelopeSearch(Guards(loop, Preconditions(space, detail)))
        found = [*_envelopes(search), *found]
        if not search.guards.steps.enclosed or (found and search.covers_the_start(found[0][1])):
            break
    remarks: list[str] = []
    stated, derived = list[Draft](), list[Draft]()

    def drafts(envelopes: Found) -> Iterator[Draft]:
        usable = [(search, each) for search, each in envelopes if search.can_begin(each)]
        for each in sorted(usable, key=lambda each: each[1].guards.count(NEVER)):
            for draft in drafts_for(archive, *each):
                yield _beside_stated(draft, loop, space, stated[0]) if stated else draft

    with space.attempt(deadline.left):
        if own := _stated(job, search, found, remarks):
            stated = drafts_for(archive, search, own)
        derived, is_likely = _likeliest_first(drafts(found), loop, deadline)
        if search.guards.steps.enclosed and not is_likely:  # fewer facts make simpler formulas
            plain = EnvelopeSearch(Guards(loop, Preconditions(space, Detail.COMPARISONS)))
            simpler, is_likely = _likeliest_first(drafts(_envelopes(plain)), loop, deadline)
            derived = [*simpler, *derived] if is_likely else [*derived, *simpler]
        if found and not derived:
            remarks.append(
                "It found some states that it can keep safe, but your assumptions rule them out."
            )
    if loop.unmeasured and not derived:
        hidden = listed(loop.unmeasured)
        remarks.append(f"No guard may read {hidden}, since the controller has only its readings.")
    options = ([*each.before_guard, *each.after_guard] for each in loop.options)
    branches = [show(tree.sequence([_named(step) for step in each])) for each in options]
    seconds = cpu_seconds() - started
    return Drafts(branches, derived, stated, remarks, seconds, deadline.cut_short)


def assessment_of(
    _: Job, names: RoleNames, source: Excerpt, draft: Draft, seconds: float, is_stated: bool
) -> Assessment:
    """Returns how the user's guards stand to a draft's, and whether it is the weakest."""
    deadline = Deadline.on_cpu(seconds)
    loop = sampled_loop(read_archive(source).entries[0], names, deadline)
    compared = own_guards(loop, draft.completion, deadline) if loop.has_guards else []
    widest = weakest = False
    if not draft.is_cautious:
        space = _space(loop, deadline)
        with space.attempt(deadline.budgets.search + deadline.budgets.question):
            guards = Guards(loop, Preconditions(space))
            widest = has_widest_guards(guards, draft.completion)
            # The search does not count on an obstacle making way, as a weaker envelope might.
            if widest and not (is_stated or loop.movable):
                weakest = has_weakest_invariant(guards, draft.completion, draft.facts)
    return Assessment(compared, widest, weakest)


def _space(loop: SampledLoop, deadline: Deadline) -> Space:
    space = Space([*symbols_for(loop.cycle.formula), *loop.numbers], loop.parameters, deadline)
    assumed = space.condition(s.conjunction(loop.cycle.assumptions))
    if not (space.points.all and space.is_possible(assumed)):
        raise loop.error(_CONTRADICTORY)
    return space


def _envelopes(search: EnvelopeSearch) -> Found:
    """Returns what the search finds in its share of the time, the largest first."""
    found: Found = []
    space = search.guards.space
    with space.attempt(space.deadline.left * space.deadline.budgets.part_share):
        for envelope in search.envelopes():
            found.insert(0, (search, envelope))
    return found


def _named(step: s.Program) -> s.Program:
    return s.ProgramName(step.name) if isinstance(step, s.Named) else step


def _stated(job: Job, search: EnvelopeSearch, found: Found, remarks: list[str]) -> Envelope | None:
    """Returns the envelope of the model's own invariant, and adds it to `found` if it has more."""
    loop, space = search.guards.loop, search.guards.space
    if (
        invariant := loop.stated_invariant(None if job.invariant == AUTO else job.invariant)
    ) is None:
        return None
    own = search.for_invariant(invariant)
    if own is None:
        remarks.append(
            "No guards were found that keep the model's own invariant and the guarantee."
        )
        return None
    best = found[0][1].region if found else NEVER
    if space.is_possible(own.invariant, negated(best)):
        joint = search.joined(either(best, own.region)) if found else None
        found.insert(0, (search, joint or own))
    return own


def _beside_stated(draft: Draft, loop: SampledLoop, space: Space, stated: Draft) -> Draft:
    """Returns the draft with how its invariant stands to the model's own."""
    one, other = (loop.meaning(each.completion.invariant.written) for each in (draft, stated))
    if not space.is_possible(space.condition(s.Not(s.Logic("<->", one, other)))):
        return replace(draft, is_stated=True)
    return replace(draft, exceeds_stated=has_more(draft, stated, loop, space.deadline))


def _likeliest_first(
    drafts: Iterator[Draft], loop: SampledLoop, deadline: Deadline
) -> tuple[list[Draft], bool]:
    """Returns the drafts from the first that the kernel proves quickly, and whether one is.

    If none is, it returns them all.
    """
    tried = []
    for draft in drafts:
        limit = deadline.aside(min(deadline.budgets.search, deadline.left / 3))
        tried.append(draft)
        if prove(draft.completion.cycle.formula, loop.claim, limit).verdict is Verdict.PROVED:
            return [draft, *drafts], True
    return tried, False
