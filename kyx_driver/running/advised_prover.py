"""The `keymaerax` back end. The built-in checker may suggest; only KeYmaera X decides."""

from contextlib import suppress
from dataclasses import replace
from textwrap import indent

from kyx_driver.archives.claim import interpreted_functions, mistake_in, read_claim, readable_claim
from kyx_driver.archives.refutation import refutation, replay_witness
from kyx_driver.archives.tokens import blanked, with_comments
from kyx_driver.base.worker import WorkerError, WorkerTimeoutError
from kyx_driver.builtin.process import BuiltinChecker
from kyx_driver.dl.counterexample import describe, witness_of
from kyx_driver.dl.shapes import control_loop
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.protocol.jobs import AUTO, Job
from kyx_driver.protocol.verdicts import Outcome, Verdict

_DIAGNOSIS_SECONDS = 3.0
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
            return _explained(outcome, job)
        if outcome.verdict not in (Verdict.UNPROVED, Verdict.TIMEOUT) and not outcome.wants_tool:
            return outcome
        try:
            with suppress(WorkerTimeoutError):
                outcome = self._refute(job, outcome)
            return outcome if outcome.verdict is Verdict.REFUTED else self._diagnosed(job, outcome)
        except WorkerError as error:
            return replace(
                outcome, verdict=Verdict.ERROR, detail=f"the search for a run broke: {error}"
            )

    def _prove(self, job: Job) -> Outcome:
        entry, wanted = job.entry, _wanted_invariant(job)
        try:
            found = self._adviser.suggest_invariant(job) if wanted == AUTO else None
        except WorkerTimeoutError:
            found = None
        except WorkerError as error:
            return Outcome(Verdict.ERROR, f"the search for an invariant broke: {error}")
        if invariant := found if wanted == AUTO else wanted:
            plain = with_comments(invariant, blanked)  # a comment could hold a quote
            entry = entry.with_tactics(*(_INDUCTION.format(plain, s) for s in (_SOLVED, "auto")))
        elif job.invariant == wanted == AUTO:  # the archive's own tactic is for another invariant
            entry = entry.with_tactics(_INDUCTION.format("true", "auto"))
        claim = readable_claim(job.entry)
        outcome = self.prover.prove(replace(job, entry=entry), claim.formula if claim else None)
        outcome = replace(outcome, invariant=found)
        if wanted == AUTO and found is None and outcome.verdict is Verdict.UNPROVED:
            return replace(outcome, detail=f"the search found no invariant\n{outcome.detail}")
        return outcome

    def _refute(self, job: Job, failed: Outcome) -> Outcome:
        witness = job.witness
        if witness is None:
            if (suggested := self._adviser.suggest_run(job)) is None:
                return failed
            witness = witness_of(suggested)
        claim = read_claim(job.entry)
        run = replay_witness(claim, witness)
        entry, meaning = refutation(claim, run)
        check = self.prover.prove(Job(job.name, entry, job.source, timeout=job.timeout), meaning)
        stated = "".join(f"{keyword} {text}\n" for keyword, text in entry.content[-2:])
        transcript = f"{failed.transcript}\n{stated}\n{check.transcript}"
        if check.verdict is Verdict.PROVED:
            found = describe(run)
            return replace(
                check, verdict=Verdict.REFUTED, counterexample=found, transcript=transcript
            )
        verdict = failed.verdict if check.verdict is Verdict.UNPROVED else check.verdict
        detail = f"{failed.detail}\nKeYmaera X did not confirm a run against it: {check.detail}"
        return replace(failed, verdict=verdict, detail=detail, transcript=transcript)

    def _diagnosed(self, job: Job, failed: Outcome) -> Outcome:
        """A failure for want of a lemma or a tool says nothing of the claim."""
        causes = [(each.verdict, each.trouble) for each in job.lemmas if each.trouble]
        if failed.verdict is Verdict.UNPROVED and self.prover.has_only_z3:
            causes += [
                (Verdict.ERROR, f"Z3 has no `{name}`; arithmetic on it needs `--tool mathematica`")
                for name in interpreted_functions(job.entry)
            ]
        verdicts = {failed.verdict, *(verdict for verdict, _ in causes)}
        verdict = next(
            v for v in (Verdict.ERROR, Verdict.TIMEOUT, Verdict.UNPROVED) if v in verdicts
        )
        lines = [*(cause for _, cause in causes), failed.detail]
        with suppress(WorkerTimeoutError):
            brief = replace(job, timeout=min(job.timeout, _DIAGNOSIS_SECONDS))
            if verdict is Verdict.UNPROVED and (diagnosis := self._adviser.diagnose(brief)):
                lines.append(f"the built-in checker says:\n{indent(diagnosis, '  ')}")
        return replace(failed, verdict=verdict, detail="\n".join(lines))


def _explained(outcome: Outcome, job: Job) -> Outcome:
    """Our parser knows the usual causes, and has a position for an undeclared name too."""
    if (error := mistake_in(job.entry)) is None:
        return outcome
    detail = f"{error.message}\nKeYmaera X says: {outcome.detail}"
    return replace(outcome, detail=detail, place=job.place(error))


def _wanted_invariant(job: Job) -> str | None:
    """A loop with neither a tactic nor an annotation to go by wants a search too."""
    if job.invariant is None and job.entry.tactics:
        return None
    if (claim := readable_claim(job.entry)) is None:
        return None if job.invariant == AUTO else job.invariant
    if (shape := control_loop(claim.formula)) is None:
        return None
    return job.invariant or (None if shape.loop.invariants else AUTO)
