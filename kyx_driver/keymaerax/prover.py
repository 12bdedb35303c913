"""Has KeYmaera X run an archive's tactics, in a resident JVM where it can."""

import math
from contextlib import closing
from dataclasses import replace

from kyx_driver.base.settings import startup_seconds
from kyx_driver.base.worker import Crew, Worker, WorkerCallError, WorkerError
from kyx_driver.keymaerax import inside_jvm
from kyx_driver.keymaerax.home import Home
from kyx_driver.keymaerax.launch import launch, lost, take_output
from kyx_driver.keymaerax.output import read_exception, read_status
from kyx_driver.keymaerax.sandbox import Sandbox
from kyx_driver.keymaerax.staging import Staged, stage
from kyx_driver.protocol.verdicts import Outcome, Verdict

_GRACE_SECONDS = 10.0  # the prover's own timeout leaves out parsing


class KeymaeraxProver:
    def __init__(self, home: Home, crew: Crew, resident: bool) -> None:
        self._home = home
        self._crew = crew
        self._resident = resident and home.toolchain.arithmetic.tool == "z3"
        self._running: tuple[Worker, Sandbox] | None = None

    def prove(self, text: str, seconds: float) -> Outcome:
        """Tries the last entry's tactics in turn. Never `refuted`: a failure shows nothing."""
        outcomes = []
        for staged in stage(text):
            try:
                outcome = self._attempt(staged, seconds)
            except (OSError, WorkerError) as error:
                outcome = Outcome(Verdict.ERROR, f"KeYmaera X could not be run: {error}")
            outcomes.append(outcome)
            if outcome.verdict in (Verdict.PROVED, Verdict.ERROR):
                break
        else:  # a tactic that ran out of time might have proved it
            outcome = next((o for o in outcomes if o.verdict is Verdict.TIMEOUT), outcomes[0])
        transcript = "".join(each.transcript for each in outcomes)
        return replace(outcome, versions=self._home.versions(), transcript=transcript)

    def start(self) -> None:
        """Leaves a JVM running, or else falls back to launching from now on."""
        if self._running and not self._running[0].alive:
            self._stop()
        library = self._home.java.library
        if self._running or not self._resident or library is None:
            return
        sandbox = self._home.sandbox()
        worker = self._crew.hire(sandbox.folder, sandbox.environment())
        arguments = (library, sandbox.jvm_options(), sandbox.jar, sandbox.home, sandbox.temp)
        try:
            worker.call(startup_seconds(), inside_jvm.start, *arguments)
        except WorkerError:
            worker.close()
            self._resident = False
        else:
            take_output(sandbox.folder)
            self._running = worker, sandbox

    def _stop(self) -> None:
        if self._running:
            self._running[0].close()
            self._running = None

    def _attempt(self, staged: Staged, seconds: float) -> Outcome:
        if not staged.needs_own_process:
            self.start()
            if self._running and (outcome := self._ask(*self._running, staged, seconds)):
                return outcome
        sandbox = self._home.sandbox()
        with closing(self._crew.hire(sandbox.folder, sandbox.environment())) as worker:
            return launch(worker, sandbox, staged, seconds)

    def _ask(
        self, worker: Worker, sandbox: Sandbox, staged: Staged, seconds: float
    ) -> Outcome | None:
        """None if our calls do not fit this JAR or this archive."""
        budget = math.ceil(seconds)
        try:
            report = worker.call(
                budget + _GRACE_SECONDS, inside_jvm.prove, staged.text, staged.name, budget
            )
        except WorkerError as error:
            output = take_output(sandbox.folder)
            self._stop()
            return None if isinstance(error, WorkerCallError) else lost(error, output)
        output = take_output(sandbox.folder)
        if report.status is None:
            return replace(read_exception(report.message), transcript=report.message)
        outcome = read_status(report.status, output, report.open_goals)
        if outcome.verdict in (Verdict.TIMEOUT, Verdict.ERROR):
            self._stop()  # the proof's thread or its Z3 may still be running
        goals = "".join(f"{goal}\n" for goal in report.open_goals)
        return replace(outcome, transcript=f"{output}{report.status}\n{goals}")
