"""Has KeYmaera X try a found tactic: as it is, and then with its arithmetic goals cut down."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kyx_driver.archives.claim import readable_claim
from kyx_driver.base.worker import WorkerTimeoutError
from kyx_driver.builtin import suggestions
from kyx_driver.builtin.kernel.solver import Deadline
from kyx_driver.builtin.process import BuiltinChecker
from kyx_driver.builtin.search.tactic_tree import Leaf, Tactic, branching, closing
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Fact, Outcome, Verdict

_QUICK_Z3_SECONDS = 2
_MARK = 7_000_000  # plus its number, in an equation by which a goal tells its leaf
_SPLIT = "andL('L)*"


def prove_with(
    prover: KeymaeraxProver, job: Job, tactic: str, z3_seconds: int | None = None
) -> Outcome:
    job = replace(job, entry=job.entry.with_tactics(tactic), lemmas=())
    claim = readable_claim(job.entry)
    outcome = prover.prove(job, claim.formula if claim else None, z3_seconds)
    return replace(outcome, tactic=tactic) if outcome.verdict is Verdict.PROVED else outcome


def try_found(
    prover: KeymaeraxProver, adviser: BuiltinChecker, job: Job, tactic: Tactic
) -> Outcome:
    """The plainest form that the prover accepts. Together the tries have one budget."""
    if not prover.is_resident:  # each try is a launch, with no limit on Z3 and no open goals
        first = prove_with(prover, job, tactic.text())
        goes_on = first.verdict is Verdict.UNPROVED and tactic.sturdier() != tactic
        return prove_with(prover, job, tactic.sturdier().text()) if goes_on else first
    deadline, failures = Deadline(job.timeout), list[Outcome]()
    for text, z3_seconds in _forms(prover, adviser, job, tactic, deadline):
        outcome = prove_with(prover, _until(deadline, job), text, z3_seconds)
        if outcome.verdict is not Verdict.UNPROVED:
            return outcome
        failures.append(outcome)
        if not deadline.left:
            return replace(outcome, verdict=Verdict.TIMEOUT)
    return failures[0]


def _until(deadline: Deadline, job: Job) -> Job:
    return replace(job, timeout=max(deadline.left, job.timeout / 4))


def _forms(
    prover: KeymaeraxProver, adviser: BuiltinChecker, job: Job, tactic: Tactic, deadline: Deadline
) -> Iterator[tuple[str, int | None]]:
    """Each with the seconds for one call of Z3, if they are limited."""
    forms = list(dict.fromkeys([tactic, tactic.sturdier()]))
    for each in forms:
        left = deadline.left
        yield each.text(), _QUICK_Z3_SECONDS
        z3_may_have_stalled = left - deadline.left > _QUICK_Z3_SECONDS
        if (z3_may_have_stalled or each is forms[-1]) and (
            text := _cut_down(prover, adviser, _until(deadline, job), each)
        ):
            yield text, None
            return


def _cut_down(
    prover: KeymaeraxProver, adviser: BuiltinChecker, job: Job, tactic: Tactic
) -> str | None:
    """Only the prover knows what its goals have become, so a try leaves them open to be seen."""
    probing = replace(job, entry=job.entry.with_tactics(tactic.text(_marked)), lends=False)
    probe = prover.prove(replace(probing, lemmas=()), None, wants_goals=True)
    leaves = [_leaf_of(goal) for goal in probe.goals]
    if not leaves or None in leaves:
        return None
    goals = [tuple(fact for fact in goal if not _is_mark(fact)) for goal in probe.goals]
    needed: list[list[Fact] | None] | None = [None] * len(goals)
    with suppress(WorkerTimeoutError):
        needed = adviser.call(job.timeout, suggestions.needed_facts, goals, job.timeout / 2)
    found = list(zip(leaves, goals, needed or (), strict=False))

    def spelt(number: int, leaf: Leaf) -> str:
        return _closing([(goal, facts) for at, goal, facts in found if at == number], leaf)

    return None if needed is None else tactic.text(spelt)


def _marked(number: int, _: Leaf) -> str:
    mark = f"{_MARK + number}={_MARK + number}"
    return f'doall({_SPLIT}; cut("{mark}"); <(skip, cohideR(\'Rlast); QE))'


def _is_mark(fact: Fact) -> bool:
    left, _, right = fact.text.partition("=")
    return left == right and left.isdigit() and int(left) >= _MARK


def _leaf_of(goal: tuple[Fact, ...]) -> int | None:
    return next((int(f.text.partition("=")[0]) - _MARK for f in goal if _is_mark(f)), None)


def _closing(goals: list[tuple[tuple[Fact, ...], list[Fact] | None]], leaf: Leaf) -> str:
    texts = [
        f'{_SPLIT}; QE using "{" :: ".join(each.text for each in facts)} :: nil"'
        if facts and len(facts) < len(goal)
        else "QE"
        for goal, facts in goals
    ]
    if len(set(texts)) > 1:  # under `doall` the leaf is met once for each branch
        return branching(texts) if leaf.many else f"({' | '.join(dict.fromkeys(texts))})"
    if not texts or texts[0] == "QE":
        return closing(leaf)
    return f"doall({texts[0]})" if leaf.many else texts[0]
