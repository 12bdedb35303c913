"""The plain path: one `java -jar` per proof, and its output parsed."""

import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from kyx_driver.base.settings import startup_seconds
from kyx_driver.base.worker import Worker, WorkerError, WorkerTimeoutError
from kyx_driver.base.worker_child import OUTPUT
from kyx_driver.proving.keymaerax import lemma_files
from kyx_driver.proving.keymaerax.door.answering import unanswered
from kyx_driver.proving.keymaerax.output import read_crash, read_launch, with_door_notes
from kyx_driver.proving.keymaerax.sandbox import Sandbox
from kyx_driver.proving.keymaerax.staging import Staged
from kyx_driver.proving.verdicts import Outcome, Verdict

_MAX_OUTPUT_BYTES = 4 * 2**20


def run_command(command: list[str]) -> int:
    """Runs in a worker, which ends the JVM and its Z3 if the driver goes away."""
    return subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode


def _run_proof(command: list[str], temp: Path) -> int:
    """Runs the prover in a worker, and then drops the questions that its start left unanswered.

    Those are about the lemmas that Z3 cannot derive, and say nothing of the proof.
    """
    from_start = None
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as jvm:
        for line in jvm.stdout or ():
            if from_start is None and line.startswith(b"Proving "):
                from_start = unanswered(temp)
            sys.stdout.buffer.write(line)
            sys.stdout.buffer.flush()
    for path in from_start or ():
        path.unlink(missing_ok=True)
    return jvm.returncode


def launch(
    worker: Worker,
    sandbox: Sandbox,
    staged: Staged,
    seconds: float,
    jvm_options: tuple[str, ...] = (),
) -> Outcome:
    """Returns the outcome of one `java -jar` on a staged entry."""
    # A relative name, since the prover writes its proof under the URL-encoded input path.
    (sandbox.folder / "in.kyx").write_bytes(staged.excerpt.text.encode("utf-8"))
    lemma_files.lend(sandbox.home, staged.lemmas)
    mode = ("-prove", "in.kyx", "-timeout", str(math.ceil(seconds)))
    command = sandbox.command(*mode, jvm_options=jvm_options)
    try:
        exit_code = worker.call(startup_seconds() + seconds, _run_proof, command, sandbox.temp)
    except WorkerError as error:
        return lost(error, take_output(sandbox.folder))
    output = take_output(sandbox.folder)
    proofs = (path.read_bytes() for path in sandbox.folder.glob("*.kyp"))
    wrote_proof = any(staged.name.encode() in proof for proof in proofs)
    outcome = read_launch(staged.excerpt, staged.name, output, exit_code, wrote_proof)
    outcome = with_door_notes(outcome, sandbox.temp)
    if staged.exports_proof and outcome.verdict is Verdict.PROVED:
        outcome = replace(outcome, proof=lemma_files.stored(sandbox.home, staged.name))
    return replace(outcome, transcript=output)


def lost(error: WorkerError, output: str) -> Outcome:
    """Returns the outcome of a proof whose worker died or was killed for being late."""
    if isinstance(error, WorkerTimeoutError):
        return Outcome(Verdict.TIMEOUT, f"KeYmaera X was stopped: {error}", transcript=output)
    return replace(read_crash(output, f"KeYmaera X broke: {error}"), transcript=output)


def take_output(folder: Path) -> str:
    """Returns the end of what the prover has printed since the last call."""
    try:
        with (folder / OUTPUT).open("r+b") as file:
            file.seek(max(0, file.seek(0, 2) - _MAX_OUTPUT_BYTES))
            output = file.read()
            file.truncate(0)
    except OSError:
        return ""
    # On Windows a JVM goes on writing where it was, which leaves a gap after each truncation.
    return output.lstrip(b"\0").decode("utf-8", "replace")
