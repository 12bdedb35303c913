"""The case study's verdicts and audit findings, alone and beside four busy processes."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from benchmarks.timing import row
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.audit.run import audit
from kyx_driver.control.model.subject import subjects
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner

Said = dict[str, object]
_BUSY = 4
# It ends by itself if we are killed.
_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(10**5))"


def measure() -> None:
    row("Task", "Alone", f"Beside {_BUSY} busy processes", "The same")
    differences = []
    for task, ask in (("Verdicts", _verdicts), ("Audit checks", _checks)):
        alone, alone_seconds = _timed(ask)
        with _busy():
            loaded, loaded_seconds = _timed(ask)
        differing = [name for name in alone if alone[name] != loaded[name]]
        same = f"{len(alone) - len(differing)} of {len(alone)}"
        row(task, f"{alone_seconds:.0f} s", f"{loaded_seconds:.0f} s", same)
        differences += [f"{name}: {alone[name]}, but then {loaded[name]}" for name in differing]
    if differences:
        raise KyxError("\n".join(["load has left a trace", *differences]))


@contextmanager
def _busy() -> Iterator[None]:
    # Linux shares the processor out by session, so in ours the four would weigh as one.
    command = [sys.executable, "-c", _SPIN]
    spinners = [subprocess.Popen(command, start_new_session=True) for _ in range(_BUSY)]
    try:
        yield
    finally:
        for each in spinners:
            each.kill()
            each.wait()


def _timed(ask: Callable[[Selection, Runner], Said]) -> tuple[Said, float]:
    started = time.monotonic()
    with Runner(Options("builtin", cache=False), Listener()) as runner:
        return ask(select(Request(()), print), runner), time.monotonic() - started


def _verdicts(selection: Selection, runner: Runner) -> Said:
    return {result.name: result.verdict for _, result in runner.run(selection.jobs)}


def _checks(selection: Selection, runner: Runner) -> Said:
    """Returns each check's status and findings."""
    return {
        f"{each.name}, {check.kind}": (check.status, [found.message for found in check.findings])
        for each in audit(subjects(selection, {}), runner, notes=False, strict=True)
        for check in each.checks
    }
