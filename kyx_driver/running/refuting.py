"""Has KeYmaera X prove that a claim is false, by a run that the manifest or the search gives."""

from contextlib import suppress
from dataclasses import replace

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.refutation import refutation, replay_witness
from kyx_driver.base.worker import WorkerTimeoutError
from kyx_driver.builtin import suggestions
from kyx_driver.builtin.process import BuiltinChecker
from kyx_driver.dl.counterexample import describe, witness_of
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.replay import ReplayError, Witness
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.protocol.jobs import Job
from kyx_driver.protocol.verdicts import Outcome, Verdict


def find_witness(adviser: BuiltinChecker, job: Job, seconds: float) -> Witness | None:
    if job.witness or job.kept.witness:
        return job.witness or job.kept.witness
    with suppress(WorkerTimeoutError):
        brief = replace(job, timeout=min(job.timeout, seconds))
        if found := adviser.call(job.timeout, suggestions.run, brief):
            return witness_of(found)
    return None


def refute(prover: KeymaeraxProver, job: Job, witness: Witness) -> Outcome:
    """`refuted`, or else what kept the prover from it."""
    claim = read_claim(job.entry)
    try:
        run = replay_witness(claim, witness)
    except (ReplayError, UnsupportedError) as error:
        return Outcome(Verdict.UNPROVED, f"the run that was to break it does not: {error}")
    entry, meaning = refutation(claim, run)
    check = prover.prove(Job(job.name, entry, job.source, timeout=job.timeout), meaning)
    stated = "".join(f"{keyword} {text}\n" for keyword, text in entry.content[-2:])
    check = replace(check, transcript=f"{stated}\n{check.transcript}")
    if check.verdict is Verdict.PROVED:
        return replace(check, verdict=Verdict.REFUTED, counterexample=describe(run))
    return replace(check, detail=f"KeYmaera X did not confirm a run against it: {check.detail}")
