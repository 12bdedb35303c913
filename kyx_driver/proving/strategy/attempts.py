"""The `keymaerax` back end. The built-in checker may suggest; only KeYmaera X decides."""

import threading
from contextlib import suppress
from dataclasses import replace
from textwrap import indent

from kyx_driver.archives.claim import interpreted_functions, mistake_in, readable_claim
from kyx_driver.archives.tokens import blanked, with_comments
from kyx_driver.base.worker import WorkerError
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.dl.shapes import control_loop
from kyx_driver.proving.builtin import suggestions
from kyx_driver.proving.builtin.process import BuiltinChecker
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.keymaerax.prover import KeymaeraxProver
from kyx_driver.proving.strategy.refutation import find_witness, refute
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.strategy.try_tactic import prove_with, try_found
from kyx_driver.proving.strategy.used_invariant import used_invariant
from kyx_driver.proving.verdicts import Outcome, Verdict

AUTOMATION = "autoClose"
_STOOD_IN = "a found tactic stood in for the entry's own:\n{}"
_WORST_FIRST = (Verdict.ERROR, Verdict.TIMEOUT, Verdict.UNPROVED)
_INDUCTION = 'expandAllDefs; implyR(1)*; loop("{}", 1); doall(expandAllDefs); <(QE, QE, {})'
# Z3 needs the evolution domain at the end time as a plain fact.
_SOLVED = """unfold; doall(
  ?(solve(1); allR(1); implyR(1); ?(implyR(1); allL("t_", 'Llast)); unfold); doall(QE))"""


class AdvisedProver:
    def __init__(self, prover: KeymaeraxProver, adviser: BuiltinChecker) -> None:
        self.prover = prover
        self._adviser = adviser

    def check(self, job: Job) -> Outcome:
        tools = Tools(self.prover, self._adviser)
        try:
            outcome = _Attempts(self.prover, tools, job).outcome()
        except WorkerError as error:
            outcome = Outcome(Verdict.ERROR, f"the search broke: {error}")
        cut_short = tools.cut_short or any(each.cut_short for each in job.lemmas)
        return replace(outcome, cut_short=cut_short and not outcome.is_decided)


class _Attempts:
    """On one job, the cheapest first, until KeYmaera X proves the claim or its negation."""

    def __init__(self, prover: KeymaeraxProver, tools: Tools, job: Job) -> None:
        self._prover, self._tools, self._job = prover, tools, job
        self._claim = readable_claim(job.entry)
        is_loop = self._claim is not None and control_loop(self._claim.formula) is not None
        steers = is_loop or (self._claim is None and job.invariant != AUTO)
        self._invariant = job.invariant if steers else None  # it replaces the entry's tactics
        self._has_own = bool(job.entry.tactics) and self._invariant is None
        self._own: Outcome | None = None
        self._others: list[Outcome] = []
        self._witness: Witness | None = None
        self._searches: set[bool] = set()  # for a run, by whether they were thorough
        self._unconfirmed: Outcome | None = None
        self._suggestion: Suggestion | None = None

    def outcome(self) -> Outcome:
        for step in (
            *(self._kept, self._likely_run, self._own_tactics, self._quick_run),
            *(self._found_tactic, self._quick_run, self._automation, self._any_run),
        ):
            if decided := step():
                return self._credited(decided)
        return self._failure()

    def _decides(self, outcome: Outcome) -> Outcome | None:
        if outcome.verdict is Verdict.PROVED:
            return outcome
        if outcome.unreadable and (error := mistake_in(self._job.entry)):
            # Our parser knows the usual causes, and has a position for an undeclared name too.
            detail = f"{error.message}\nKeYmaera X says: {outcome.detail}"
            return replace(outcome, detail=detail, place=self._job.diagnostic(error).place)
        is_stale = outcome.unreadable or outcome.wants_tool
        return outcome if outcome.verdict is Verdict.ERROR and not is_stale else None

    def _try(self, outcome: Outcome) -> Outcome | None:
        self._others.append(outcome)
        return self._decides(outcome)

    def _kept(self) -> Outcome | None:
        kept = self._job.saved
        if kept.tactic is None or self._job.expected is Verdict.UNPROVED:
            return None
        outcome = prove_with(self._tools, self._job, kept.tactic)
        if outcome.verdict is not Verdict.PROVED:
            return None
        detail = _STOOD_IN.format("  they failed when it was found") if self._has_own else ""
        return replace(outcome, detail=detail)

    def _likely_run(self) -> Outcome | None:
        job = self._job
        is_suspect = job.witness or job.saved.witness or job.expected is Verdict.REFUTED
        return self._run(thorough=True) if is_suspect else None

    def _quick_run(self) -> Outcome | None:
        is_due = self._own or self._suggestion or not self._job.searches
        return self._run(thorough=False) if is_due else None

    def _any_run(self) -> Outcome | None:
        return self._run(thorough=True)

    def _run(self, thorough: bool) -> Outcome | None:
        self._look_for_run(thorough)
        if self._unconfirmed or not (witness := self._witness):
            return None
        if (outcome := refute(self._tools, self._job, witness)).verdict is Verdict.REFUTED:
            return outcome
        self._unconfirmed = outcome
        return None

    def _look_for_run(self, thorough: bool) -> None:
        seems_true = self._suggestion and self._suggestion.tactic
        is_new = not self._searches & {thorough, True}
        if self._claim and is_new and not (self._witness or seems_true):
            self._searches.add(thorough)
            self._witness = find_witness(self._tools, self._job, thorough)

    def _own_tactics(self) -> Outcome | None:
        if not self._has_own:
            return None
        self._own = self._watched(self._job, thorough=False)
        return None if self._has_run_to_try else self._decides(self._own)

    @property
    def _has_run_to_try(self) -> bool:
        return bool(self._witness and not self._unconfirmed)

    def _watched(self, job: Job, thorough: bool) -> Outcome:
        """A proof that takes long is stopped if a search meanwhile breaks the claim."""
        ended = threading.Event()

        def look() -> None:
            with suppress(WorkerError):
                self._look_for_run(thorough)
                if self._witness and not ended.is_set():
                    self._prover.interrupt()

        timer = threading.Timer(self._job.budgets.suspicion, look)
        if not self._unconfirmed:
            timer.start()
        try:
            outcome = self._tools.prove(job, self._claim.formula if self._claim else None)
        finally:
            ended.set()
            timer.cancel()
            if timer.is_alive():
                timer.join()
        if self._prover.interrupted.is_set():
            self._prover.interrupted.clear()
            return replace(
                outcome,
                verdict=Verdict.UNPROVED,
                detail="it was stopped, as a run breaks the claim",
            )
        return outcome

    def _found_tactic(self) -> Outcome | None:
        job = self._job
        if not job.searches or self._unconfirmed or not self._claim:
            return None
        suggestion = self._tools.search(job.timeout, suggestions.proof, job) or Suggestion()
        self._suggestion = suggestion
        if suggestion.tactic is None:
            return None
        outcome = try_found(self._tools, job, suggestion.tactic)
        if outcome.verdict is Verdict.ERROR:  # our tactic's fault, and no reason to stop
            outcome = replace(outcome, verdict=Verdict.UNPROVED, unreadable=False, place=None)
        detail = f"the tactic that the search found did not prove it: {outcome.detail}"
        return self._try(outcome if outcome.tactic else replace(outcome, detail=detail))

    def _automation(self) -> Outcome | None:
        job, invariant = self._job, self._invariant
        if self._has_own and (not job.searches or job.pinned or self._unconfirmed):
            return None
        if any(each.verdict is Verdict.TIMEOUT for each in self._others):
            job = replace(job, timeout=job.timeout * job.budgets.late_share)
        if invariant == AUTO and self._suggestion is None:
            found = self._tools.search(job.timeout, suggestions.invariant, job)
            self._suggestion = Suggestion(invariant=found)
        if invariant in (None, AUTO):
            invariant = self._suggestion.invariant if self._suggestion else None
        if invariant is None:
            return self._without_hints(job)
        plain = with_comments(invariant, blanked).strip()  # a comment could hold a quote
        for step in (_SOLVED, "auto"):
            if decided := self._try(prove_with(self._tools, job, _INDUCTION.format(plain, step))):
                return decided
        return None

    def _without_hints(self, job: Job) -> Outcome | None:
        bare = replace(job, entry=job.entry.with_tactics(), lemmas=())
        outcome = self._watched(bare, thorough=True)
        if self._has_run_to_try:
            return None
        if outcome.verdict is Verdict.PROVED and job.entry.tactics:
            return replace(outcome, tactic=AUTOMATION)
        defines = self._claim and self._claim.has_abbreviations
        if outcome.verdict is Verdict.UNPROVED and job.searches and defines:
            outcome = prove_with(self._tools, job, f"expandAllDefs; {AUTOMATION}")
        return self._try(outcome)

    def _credited(self, outcome: Outcome) -> Outcome:
        if outcome.verdict is not Verdict.PROVED or outcome is self._own:
            return outcome
        suggested = self._suggestion.invariant if self._suggestion else self._job.saved.invariant
        found = used_invariant(outcome.tactic, self._claim, suggested)
        if self._own is None:
            return replace(outcome, invariant=found)
        cause = "\n".join(
            [
                *self._troubles().values(),
                str(self._own.diagnostic),
            ]
        )
        return replace(outcome, invariant=found, detail=_STOOD_IN.format(indent(cause, "  ")))

    def _troubles(self) -> dict[str, str]:
        return {each.name: each.trouble for each in self._job.lemmas if each.trouble}

    def _failure(self) -> Outcome:
        """The entry's own tactics set the verdict. For want of a lemma or a tool it is an error."""
        job, told = self._job, [self._own] if self._own else self._others
        told = told + ([self._unconfirmed] if self._unconfirmed else [])
        verdicts = {each.verdict for each in told} | {e.verdict for e in job.lemmas if e.trouble}
        lines = list(self._troubles().values())
        if verdicts == {Verdict.UNPROVED} and self._prover.has_only_z3:
            for name in interpreted_functions(job.entry):
                verdicts.add(Verdict.ERROR)
                lines.append(f"Z3 has no `{name}`; arithmetic on it needs `--tool mathematica`")
        verdict = next(each for each in _WORST_FIRST if each in verdicts)
        lines += dict.fromkeys(each.detail for each in told)
        if verdict is not Verdict.ERROR and not self._unconfirmed and (said := self._diagnosis()):
            lines.append(f"the built-in checker says:\n{indent(said, '  ')}")
        everything = dict.fromkeys(each.transcript for each in (*told, *self._others))
        return replace(
            told[0],
            verdict=verdict,
            detail="\n".join(lines),
            transcript="\n".join(everything),
        )

    def _diagnosis(self) -> str:
        if self._job.searches and self._suggestion:
            return self._suggestion.diagnosis
        if not self._claim:
            return ""
        return self._tools.search(self._job.timeout, suggestions.diagnosis, self._job) or ""
