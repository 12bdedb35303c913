"""Has KeYmaera X prove that a claim is false, by a counterexample from the manifest or a search."""

from dataclasses import replace

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.refuting.entry import refutation, replay_witness
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import describe
from kyx_driver.dl.execution.replay import ReplayError, Witness
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.verdicts import Outcome, Verdict


def refute(tools: Tools, job: Job, witness: Witness) -> Outcome:
    """Returns `refuted` if KeYmaera X proves that the witness breaks the claim, or else why not."""
    claim = read_claim(job.entry)
    try:
        trace = replay_witness(claim, witness)
    except (ReplayError, UnsupportedError) as error:
        return Outcome(Verdict.UNPROVED, f"the run that was to break it does not: {error}")
    try:
        entry, meaning = refutation(claim, trace)
    except ArchiveError as error:
        return Outcome(Verdict.UNPROVED, f"the run against it cannot be stated: {error.message}")
    check = tools.prove(Job(job.name, entry, job.source, timeout=job.timeout), meaning)
    stated = "".join(f"{keyword} {text}\n" for keyword, text in entry.content[-2:])
    check = replace(check, transcript=f"{stated}\n{check.transcript}")
    if check.verdict is Verdict.PROVED:
        return replace(check, verdict=Verdict.REFUTED, counterexample=describe(trace))
    return replace(check, detail=f"KeYmaera X did not confirm a run against it: {check.detail}")
