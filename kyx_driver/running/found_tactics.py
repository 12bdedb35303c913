"""Has KeYmaera X try a found tactic: as it is, and then with its arithmetic goals cut down."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from kyx_driver.archives.claim import readable_claim
from kyx_driver.builtin.kernel.solver import Deadline
from kyx_driver.builtin.process import BuiltinChecker
from kyx_driver.builtin.search.tactic_tree import Tactic
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Outcome, Verdict
from kyx_driver.running.probing import Probes

_QUICK_Z3_SECONDS = 2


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
        if left - deadline.left > _QUICK_Z3_SECONDS or each is forms[-1]:  # Z3 may have stalled
            texts = Probes(prover, adviser, partial(_until, deadline, job), each).cut_down()
            if first := next(texts, None):
                yield first
                yield from texts
                return
