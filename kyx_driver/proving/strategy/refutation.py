"""Has KeYmaera X prove that a claim is false, by a run that the manifest or the search gives."""

from dataclasses import replace

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.refutation import refutation, replay_witness
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.counterexample import describe
from kyx_driver.dl.execution.replay import ReplayError, Witness
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.verdicts import Outcome, Verdict


def refute(tools: Tools, job: Job, witness: Witness) -> Outcome:
    """`refuted`, or else what kept the prover from it."""
    claim = read_claim(job.entry)
    try:
        run = replay_witness(claim, witness)
    except (ReplayError, UnsupportedError) as error:
        return Outcome(Verdict.UNPROVED, f"the run that was to break it does not: {error}")
    entry, meaning = refutation(claim, run)
    check = tools.prove(Job(job.name, entry, job.source, timeout=job.timeout), meaning)
    stated = "".join(f"{keyword} {text}\n" for keyword, text in entry.content[-2:])
    check = replace(check, transcript=f"{stated}\n{check.transcript}")
    if check.verdict is Verdict.PROVED:
        return replace(check, verdict=Verdict.REFUTED, counterexample=describe(run))
    return replace(check, detail=f"KeYmaera X did not confirm a run against it: {check.detail}")
