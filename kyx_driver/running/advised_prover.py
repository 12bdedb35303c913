"""The `keymaerax` back end. The built-in checker may suggest; only KeYmaera X decides."""

from contextlib import suppress
from dataclasses import replace

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.outline import Outline, with_tactics
from kyx_driver.archives.refutation import refutation_entry
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.builtin.process import BuiltinChecker
from kyx_driver.dl.counterexample import describe, witness_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.replay import replay
from kyx_driver.dl.shapes import control_loop
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.protocol.jobs import AUTO, Job
from kyx_driver.protocol.verdicts import Outcome, Verdict

_INDUCTION = 'expandAllDefs; implyR(1)*; loop("{}", 1); doall(expandAllDefs); <(QE, QE, {})'
# Z3 needs the evolution domain at the end time as a plain fact.
_SOLVED = """unfold; doall(
  ?(solve(1); allR(1); implyR(1); ?(implyR(1); allL("t_", 'Llast)); unfold); doall(QE))"""


class AdvisedProver:
    def __init__(self, prover: KeymaeraxProver, adviser: BuiltinChecker) -> None:
        self.prover = prover
        self._adviser = adviser

    def check(self, job: Job) -> Outcome:
        outcome = self._prove(job)
        if outcome.unreadable:
            return _explained(outcome, job.excerpt.text)
        if outcome.verdict not in (Verdict.UNPROVED, Verdict.TIMEOUT):
            return outcome
        try:
            return self._refute(job, outcome)
        except WorkerTimeoutError:
            return outcome
        except WorkerError as error:
            return replace(
                outcome, verdict=Verdict.ERROR, detail=f"the search for a run broke: {error}"
            )

    def _prove(self, job: Job) -> Outcome:
        text, wanted = job.excerpt.text, _wanted_invariant(job)
        try:
            found = self._adviser.suggest_invariant(job) if wanted == AUTO else None
        except WorkerTimeoutError:
            found = None
        except WorkerError as error:
            return Outcome(Verdict.ERROR, f"the search for an invariant broke: {error}")
        if invariant := found if wanted == AUTO else wanted:
            text = with_tactics(text, *(_INDUCTION.format(invariant, s) for s in (_SOLVED, "auto")))
        elif job.invariant == wanted == AUTO:  # the archive's own tactic is for another invariant
            text = with_tactics(text, _INDUCTION.format("true", "auto"))
        outcome = replace(self.prover.prove(text, job.timeout), invariant=found)
        if wanted == AUTO and found is None and outcome.verdict is Verdict.UNPROVED:
            return replace(outcome, detail=f"the search found no invariant\n{outcome.detail}")
        return outcome

    def _refute(self, job: Job, failed: Outcome) -> Outcome:
        witness = job.witness
        if witness is None:
            if (suggested := self._adviser.suggest_run(job)) is None:
                return failed
            witness = witness_of(suggested)
        claim = read_claim(job.excerpt.text)
        run = replay(claim.formula, witness)
        shared = claim.text[: Outline(claim.text).entries[0].span.start]
        entry = refutation_entry(claim, run)
        check = self.prover.prove(shared + entry, job.timeout)
        transcript = f"{failed.transcript}\n{entry}\n{check.transcript}"
        if check.verdict is Verdict.PROVED:
            found = describe(run)
            return replace(
                check, verdict=Verdict.REFUTED, counterexample=found, transcript=transcript
            )
        verdict = failed.verdict if check.verdict is Verdict.UNPROVED else check.verdict
        detail = f"{failed.detail}\nKeYmaera X did not confirm a run against it: {check.detail}"
        return replace(failed, verdict=verdict, detail=detail, transcript=transcript)


def _explained(outcome: Outcome, text: str) -> Outcome:
    """Our parser knows the usual causes, and has a position for an undeclared name too."""
    try:
        with suppress(UnsupportedError):
            read_claim(text)
    except ArchiveError as error:
        detail = f"{error.message}\nKeYmaera X says: {outcome.detail}"
        return replace(outcome, detail=detail, position=(error.line, error.column))
    return outcome


def _wanted_invariant(job: Job) -> str | None:
    """A loop with neither a tactic nor an annotation to go by wants a search too."""
    if job.invariant is None and Outline(job.excerpt.text).entries[-1].tactics:
        return None
    try:
        shape = control_loop(read_claim(job.excerpt.text).formula)
    except (ArchiveError, UnsupportedError):
        return None if job.invariant == AUTO else job.invariant
    if shape is None:
        return None
    return job.invariant or (None if shape.loop.invariants else AUTO)
