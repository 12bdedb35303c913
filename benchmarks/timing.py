"""Times whole commands, as a user waits for them."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

KYX = [sys.executable, "-m", "kyx_driver"]
TAGS = ("paper", "extension")
MEASURED = tuple(word for tag in TAGS for word in ("--tag", tag))
_MB = 2**20


@dataclass(frozen=True)
class Measured:
    seconds: float
    driver_mb: int  # peak resident memory
    worker_mb: int  # the same for the largest worker, with its Z3
    cpu_seconds: float  # of all its processes, as last seen


def kyx(*args: str) -> Measured:
    started, driver_peak, worker_peak = time.monotonic(), 0, 0
    cpu: dict[int, float] = {}
    driver = psutil.Popen([*KYX, *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            if status := driver.wait(0.1):
                raise RuntimeError(f"kyx-run {' '.join(args)} exited with {status}")
            seconds = time.monotonic() - started
            return Measured(seconds, driver_peak // _MB, worker_peak // _MB, sum(cpu.values()))
        with suppress(psutil.Error):
            for process in (driver, *driver.children(recursive=True)):
                times = process.cpu_times()
                cpu[process.pid] = times.user + times.system
            driver_peak = max(driver_peak, driver.memory_info().rss)
            for worker in driver.children():
                solvers = [each for each in worker.children() if each.name() == "z3"]
                worker_peak = max(worker_peak, sum(p.memory_info().rss for p in (worker, *solvers)))


def results(path: Path, seconds: int, *flags: str) -> tuple[list[dict[str, Any]], float]:
    """Returns the JSON results for a file with so many seconds an entry, and the time in all."""
    command = [*KYX, str(path), "--timeout", str(seconds), "--no-cache", "--json", "-", *flags]
    started = time.monotonic()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode > 1:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)["results"], time.monotonic() - started


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
