"""Has KeYmaera X prove that a claim is false, by a counterexample from the manifest or a search."""

from dataclasses import replace

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.refuting.entry import refutation, replay_witness
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import describe
from kyx_driver.dl.execution.replay import Move, ReplayError, Trace, Witness
from kyx_driver.proving.budgets import SECONDS_PER_EVOLUTION
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.verdicts import Outcome, Verdict

_SHOWN = (
    "the built-in checker has {how} that run{length}, and at its end `{broken}` fails;"
    " `--backend builtin` shows it"
)


def refute(tools: Tools, job: Job, witness: Witness) -> Outcome:
    """Returns `refuted` if KeYmaera X proves that the witness breaks the claim, or else why not.

    The outcome has the counterexample whenever the witness replays.
    """
    claim = read_claim(job.entry)
    try:
        trace = replay_witness(claim, witness)
    except (ReplayError, UnsupportedError) as error:
        return Outcome(Verdict.UNPROVED, f"the run that was to break it does not: {error}")
    found = describe(trace)
    check = _confirmation(tools, job, claim, trace)
    if check.verdict is Verdict.PROVED:
        return replace(check, verdict=Verdict.REFUTED, counterexample=found)
    cycles = sum(step.move is Move.REPEAT for step in trace.steps)
    shown = _SHOWN.format(
        how="replayed" if found.exact else "enclosed",
        length=f" of {cycles} cycles" if cycles > 1 else "",
        broken=found.broken,
    )
    detail = f"KeYmaera X did not confirm a run against it: {check.detail}\n{shown}"
    return replace(check, detail=detail, counterexample=found)


def _confirmation(tools: Tools, job: Job, claim: Claim, trace: Trace) -> Outcome:
    evolutions = sum(step.move is Move.EVOLVE for step in trace.steps)
    if evolutions > max(1, job.timeout / SECONDS_PER_EVOLUTION):
        tools.cut_short = True
        detail = f"it cannot follow {evolutions} evolutions within {job.timeout:g} s"
        return Outcome(Verdict.TIMEOUT, detail, cut_short=True)
    try:
        entry, meaning = refutation(claim, trace)
    except ArchiveError as error:
        return Outcome(Verdict.UNPROVED, f"the run cannot be stated: {error.message}")
    except UnsupportedError as error:
        return Outcome(Verdict.UNPROVED, f"there is no tactic for the run: {error}")
    check = tools.prove(Job(job.name, entry, job.source, timeout=job.timeout), meaning)
    stated = "".join(f"{keyword} {text}\n" for keyword, text in entry.content[-2:])
    return replace(check, transcript=f"{stated}\n{check.transcript}")
