"""Has KeYmaera X try a found tactic: as it is, and then with its arithmetic goals cut down."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil
from time import monotonic

from kyx_driver.archives.claim import readable_claim
from kyx_driver.proving.budgets import Budgets, Deadline
from kyx_driver.proving.builtin.tactics.tree import Tactic
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.goal_reduction import Probes
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.verdicts import Outcome, Verdict


def prove_with(tools: Tools, job: Job, tactic: str, z3_seconds: int | None = None) -> Outcome:
    """Returns the outcome of one tactic in place of the entry's own. A proof names that tactic."""
    job = replace(job, entry=job.entry.with_tactics(tactic), lemmas=())
    claim = readable_claim(job.entry)
    outcome = tools.prove(job, claim.formula if claim else None, z3_seconds)
    return replace(outcome, tactic=tactic) if outcome.verdict is Verdict.PROVED else outcome


def try_found(tools: Tools, job: Job, tactic: Tactic, was_cut_short: bool) -> Outcome:
    """Returns a proof by the plainest form of the tactic that works, or else the first failure.

    The forms share one budget. They get a second round with longer limits if a limit cut
    them short, or an earlier attempt `was_cut_short`.
    """
    if not tools.is_resident:  # each try is a launch, with no limit on Z3 and no open goals
        first = prove_with(tools, job, tactic.text())
        goes_on = first.verdict is Verdict.UNPROVED and tactic.sturdier() != tactic
        return prove_with(tools, job, tactic.sturdier().text()) if goes_on else first
    deadline, failures = Deadline(job.timeout), list[Outcome]()
    for budgets in Budgets.rounds(job.timeout):
        for text, z3_seconds in _forms(tools, budgets, partial(_until, deadline, job), tactic):
            outcome = prove_with(tools, _until(deadline, job), text, z3_seconds)
            if outcome.verdict is not Verdict.UNPROVED:
                return outcome
            failures.append(outcome)
            if not deadline.wall_left:
                return replace(outcome, verdict=Verdict.TIMEOUT)
        if not (tools.cut_short or was_cut_short):
            break
    return failures[0]


def _until(deadline: Deadline, job: Job) -> Job:
    return replace(job, timeout=max(deadline.wall_left, job.timeout * job.budgets.late_share))


def _forms(
    tools: Tools, budgets: Budgets, job: Callable[[], Job], tactic: Tactic
) -> Iterator[tuple[str, int | None]]:
    """Yields the texts to try in turn, each with its limit for one call of Z3, if any."""
    forms, z3_seconds = list(dict.fromkeys([tactic, tactic.sturdier()])), ceil(2 * budgets.quick)
    for each in forms:
        started = monotonic()
        yield each.text(), z3_seconds
        if monotonic() - started > z3_seconds or each is forms[-1]:  # Z3 may have stalled
            texts = Probes(tools, budgets, job, each).cut_down()
            if first := next(texts, None):
                yield first
                yield from texts
                return
