"""Has KeYmaera X run an archive's tactics, in a resident JVM where it can."""

import math
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace

from kyx_driver.archives.claim import error_in
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.base.worker import Worker, WorkerCallError, WorkerError, WorkerGroup
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.home import Home
from kyx_driver.proving.keymaerax.launch import launch, lost, take_output
from kyx_driver.proving.keymaerax.output import read_exception, read_status, with_door_notes
from kyx_driver.proving.keymaerax.sandbox import Sandbox
from kyx_driver.proving.keymaerax.staging import Staged, refreshed, stage
from kyx_driver.proving.verdicts import Outcome, Verdict

_WEIGHT = (Verdict.PROVED, Verdict.ERROR, Verdict.TIMEOUT, Verdict.UNPROVED)
_GRACE_SECONDS = 10.0  # for a proof that does not obey the prover's own timeout
_FIRST_PROOF_IN_STARTS = 2  # what it takes longer, as it loads and compiles the prover
_PARSE_SECONDS = 900.0  # a long tactic with many definitions takes minutes
_REFRESHED = "the tactic quotes terms that KeYmaera X now writes in another way; they were respelt"


class KeymaeraxProver:
    """One KeYmaera X, which stays running between proofs if it is resident."""

    def __init__(self, home: Home, workers: WorkerGroup, resident: bool) -> None:
        self._home = home
        self._workers = workers
        self._resident = resident and home.toolchain.arithmetic.tool == "z3"
        self._running: tuple[Worker, Sandbox] | None = None
        self._busy: Worker | None = None
        self.interrupted = threading.Event()
        self.cold_seconds = 0.0

    @property
    def is_resident(self) -> bool:
        return self._running is not None or self._resident

    @property
    def has_only_z3(self) -> bool:
        return self._home.toolchain.arithmetic.tool == "z3"

    def prove(
        self,
        job: Job,
        claim: s.Formula | None,
        z3_seconds: int | None = None,
        wants_goals: bool = False,
    ) -> Outcome:
        """Gives each tactic its turn. Never `refuted`: a failure shows nothing.

        A resident prover confirms that the entry means `claim`, if that is given. Only it can
        limit each call of Z3, or give the open goals.
        """
        tried: list[tuple[Staged, Outcome]] = []
        try:
            for staged in stage(job):
                question = inside_jvm.ProofRequest(
                    text=staged.excerpt.text,
                    name=staged.name,
                    seconds=math.ceil(job.timeout),
                    claim=claim,
                    lemmas=staged.lemmas,
                    exports_proof=staged.exports_proof,
                    z3_seconds=z3_seconds,
                    wants_goals=wants_goals,
                )
                tried.append((staged, outcome := self._replay(staged, question)))
                if outcome.verdict is Verdict.PROVED or (
                    outcome.unreadable and error_in(job.entry)
                ):
                    break
            outcome = _overall(tried)
        except ArchiveError as error:
            outcome = Outcome(Verdict.ERROR, error.message, place=job.diagnostic(error).place)
        except (OSError, WorkerError) as error:
            outcome = Outcome(Verdict.ERROR, f"KeYmaera X could not be run: {error}")
        transcript = "".join(each.transcript for _, each in tried)
        return replace(outcome, versions=self._home.versions(), transcript=transcript)

    def parse_error(self, excerpt: Excerpt) -> Outcome | None:
        """Returns the resident prover's complaint about a whole archive, or None if it parses."""
        self.start()
        if self._running is None:
            raise WorkerError("KeYmaera X cannot be kept running here")
        message = self._running[0].call(_PARSE_SECONDS, inside_jvm.parse_error, excerpt.text)
        return None if message is None else read_exception(excerpt, message)

    def start(self) -> None:
        """Leaves a JVM running, or else falls back to launching from now on."""
        if self._running and not self._running[0].alive:
            self._stop()
        if self._running or not self._resident or self._home.java.library is None:
            return
        sandbox, started = self._home.sandbox(), time.monotonic()
        try:
            worker = sandbox.start_resident(self._workers, self._home.index())
        except WorkerError:
            self._resident = False
        else:
            take_output(sandbox.folder)
            self._running = worker, sandbox
            self.cold_seconds = _FIRST_PROOF_IN_STARTS * (time.monotonic() - started)

    def _stop(self) -> None:
        if self._running:
            self._running[0].close()
            self._running = None

    def interrupt(self) -> None:
        """Ends the proof under way as an error, from another thread. No other tactic starts."""
        self.interrupted.set()
        if worker := self._busy:
            worker.kill()

    def _replay(self, staged: Staged, question: inside_jvm.ProofRequest) -> Outcome:
        """Runs a tactic, and again whenever its failure shows how to mend a stale locator."""
        end, seen = time.monotonic() + question.seconds, {question.text}
        outcome = self._attempt(staged, question)
        while outcome.verdict is Verdict.UNPROVED:
            mended = refreshed(staged, outcome.transcript)
            if mended is None or mended.excerpt.text in seen:
                break
            if (left := math.ceil(end - time.monotonic())) <= 0:
                return replace(outcome, cut_short=True)
            staged = mended
            seen.add(text := staged.excerpt.text)
            outcome = self._attempt(staged, replace(question, text=text, seconds=left))
        is_mended = outcome.verdict is Verdict.PROVED and len(seen) > 1
        return replace(outcome, detail=_REFRESHED) if is_mended else outcome

    def _attempt(self, staged: Staged, question: inside_jvm.ProofRequest) -> Outcome:
        if self.interrupted.is_set():
            raise WorkerError("it was interrupted")
        self.start()
        self._busy = self._running[0] if self._running else None
        if self._running and (outcome := self._ask(*self._running, staged, question)):
            return outcome
        sandbox = self._home.sandbox()
        with closing(sandbox.start_worker(self._workers)) as worker:
            self._busy = worker
            return launch(worker, sandbox, staged, question.seconds)

    def _ask(
        self, worker: Worker, sandbox: Sandbox, staged: Staged, question: inside_jvm.ProofRequest
    ) -> Outcome | None:
        """Returns the resident prover's outcome, or None if the entry needs a launched one."""
        try:
            if (report := worker.call(_PARSE_SECONDS, inside_jvm.read, question)) is None:
                if staged.needs_own_process:
                    return None
                report = worker.call(question.seconds + _GRACE_SECONDS, inside_jvm.prove)
        except WorkerError as error:
            output = take_output(sandbox.folder)
            self._stop()
            return None if isinstance(error, WorkerCallError) else lost(error, output)
        self.cold_seconds = 0.0
        output = take_output(sandbox.folder)
        if report.status is None:
            return replace(
                read_exception(staged.excerpt, report.message), transcript=report.message
            )
        if report.status == inside_jvm.OTHER_CLAIM:
            detail = f"KeYmaera X reads another claim than we do: {report.message}"
            ours = f"\nwe read: {show(question.claim)}" if question.claim else ""
            return Outcome(Verdict.ERROR, detail + ours)
        outcome = with_door_notes(
            read_status(report.status, output, report.open_goals), sandbox.temp
        )
        broke = outcome.verdict is Verdict.ERROR and not outcome.wants_tool
        if broke or (outcome.verdict is Verdict.TIMEOUT and not _rests(worker)):
            self._stop()  # the proof's thread or its Z3 may still be running
        take_output(sandbox.folder)  # what a stopped proof said last is not about the next one
        goals = "".join(f"{goal}\n" for goal in report.open_goals)
        return replace(
            outcome,
            proof=report.proof,
            goals=report.goals,
            transcript=f"{output}{report.status}\n{goals}",
        )


def _rests(worker: Worker) -> bool:
    with suppress(WorkerError):
        return worker.call(_GRACE_SECONDS, inside_jvm.comes_to_rest)
    return False


def _overall(tried: list[tuple[Staged, Outcome]]) -> Outcome:
    """Returns the outcome of all tactics. One that broke or timed out outweighs a failure."""
    worst = min(
        (outcome for _, outcome in tried),
        key=lambda each: (_WEIGHT.index(each.verdict), each.wants_tool),
    )
    if worst.verdict is Verdict.PROVED or len(tried) == 1:
        return worst
    lines = (
        f"tactic {number} `{staged.tactic}`: {each.diagnostic}"
        for number, (staged, each) in enumerate(tried, 1)
    )
    cut_short = any(each.cut_short or each.was_stopped for _, each in tried)
    return replace(worst, detail="\n".join(dict.fromkeys(lines)), place=None, cut_short=cut_short)
