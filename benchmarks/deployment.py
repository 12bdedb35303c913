"""What soundness costs: the shield of model3 and the monitor, beside plain code."""

import csv
import random
import runpy
import shutil
import subprocess
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import kyx, row

_STATES = 100_000
_PARAMETERS = {"aMinS": 5.0, "aMinN": 3.0, "aMaxN": 2.0, "T": 0.1}


def measure() -> None:
    kyx("shield", "model3", "--output", ".", "--backend", "builtin")
    row("Task", "Plain", "Ours", "Times as long", "Memory")
    if compiler := shutil.which("cc"):
        source = Path(__file__).with_name("plain_double.c")
        subprocess.run([compiler, "-std=c99", "-O2", "-I.", str(source), "-o", "timed"], check=True)
        plain, ours = map(float, subprocess.check_output(["./timed"]).split())
        row(
            "A decision in C, `-O2`", f"{plain:.1f} ns", f"{ours:.1f} ns", f"{ours / plain:.1f}", ""
        )
    else:
        print("SKIPPED: there is no C compiler")
    states = [_PARAMETERS | _state(each) for each in [random.Random(0)] * _STATES]
    decide = runpy.run_path("model3_shield.py")["decide"]
    plain, ours = (_microseconds(each, states) for each in (_plain, decide))
    row("A decision in Python", f"{plain:.2f} µs", f"{ours:.2f} µs", f"{ours / plain:.1f}", "")
    for rows in (1_000_000, 4_000_000):
        _monitor(rows)


def _state(source: random.Random) -> dict[str, float]:
    v = source.uniform(0, 30)
    xc = v * v / 10 + source.uniform(0.01, 20)
    return {"x": 0.0, "v": v, "xc": xc, "an": source.uniform(-3, 2)}


def _plain(
    *, aMinS: float, aMinN: float, aMaxN: float, T: float, x: float, v: float, xc: float, an: float
) -> float:
    gap, end = xc - x, v + an * T
    is_sane = aMinS > 0 and aMaxN > 0 and aMinN > 0 and T > 0 and v >= 0
    if not (is_sane and gap >= v * v / (2 * aMinS) and -aMinN <= an <= aMaxN):
        return -aMinS
    needed = -v * v / (2 * an) if end < 0 else v * T + an * T * T / 2 + end * end / (2 * aMinS)
    return an if gap >= needed else -aMinS


def _microseconds(decide: Callable[..., object], states: list[dict[str, float]]) -> float:
    def once() -> float:
        started = time.perf_counter()
        for each in states:
            decide(**each)
        return time.perf_counter() - started

    return 1e6 * min(once() for _ in range(5)) / len(states)


def _monitor(rows: int) -> None:
    source = random.Random(0)
    with Path("log.csv").open("w") as log:
        log.write("time,x,v,xc,an\n")
        for step in range(rows):
            log.write(f"{step / 10},{','.join(f'{e:.4f}' for e in _state(source).values())}\n")
    started = time.process_time()
    with Path("log.csv").open(newline="") as log:
        deque(csv.reader(log), maxlen=0)
    plain = time.process_time() - started
    ours = kyx("monitor", "model3", "log.csv", *(f"--set={n}={v}" for n, v in _PARAMETERS.items()))
    times = f"{plain:.2f} s", f"{ours.cpu_seconds:.2f} s", f"{ours.cpu_seconds / plain:.1f}"
    row(f"A log of {rows:,} rows", *times, f"{ours.driver_mb} MB")
