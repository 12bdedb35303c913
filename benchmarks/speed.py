"""kyx-run against one `java -jar` per archive."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from benchmarks.timing import KYX, MEASURED, TAGS, kyx, row
from kyx_driver.base.worker import WorkerGroup
from kyx_driver.project.manifest.load import load_manifest
from kyx_driver.project.selection import Request, select_variants
from kyx_driver.proving.keymaerax.home import Home, warm_home
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain

MANIFEST = Path("models/manifest.yaml")
EDITED = "flexible-braking"  # no variant extends it, so an edit changes it alone
KEYMAERAX = ("--backend", "keymaerax")


def measure() -> None:
    home = _home()
    names = [each.name for each in select_variants(load_manifest(), Request(tags=TAGS), ())]
    baseline = {name: _baseline(home, Path("proofs", f"{name}.kyx")) for name in names}
    whole, one = sum(baseline.values()), baseline["model3"]
    afresh = median(kyx(*MEASURED, *KEYMAERAX, "--no-cache").seconds for _ in range(3))
    row("Case", "Baseline", "kyx-run", "Times faster")
    for case, before, seconds in (
        (f"{len(names)} variants, `--no-cache`", whole, afresh),
        ("The same, nothing changed", whole, kyx(*MEASURED, *KEYMAERAX).seconds),
        ("One edited variant under `--watch`", baseline[EDITED], _watched_edit()),
        ("`kyx-run model3 --no-cache`", one, kyx("model3", *KEYMAERAX, "--no-cache").seconds),
    ):
        row(case, f"{before:.1f} s", f"{seconds:.2f} s", f"{before / seconds:.1f}")
    paper = kyx("--tag", "paper", "--backend", "builtin", "--no-cache")
    print(f"The ten `paper` variants with the built-in checker: {paper.seconds:.1f} s")


def measure_matrix() -> None:
    _home()
    original = MANIFEST.read_text("utf-8")
    row("Variants", "Time", "Largest worker")
    for count in (20, 200):
        values = ", ".join(f"{n + 1}/100" for n in range(count))
        sweep = f"\nvariants:\n  sweep: {{extends: model1, matrix: {{T: [{values}]}}}}\n"
        MANIFEST.write_text(original.replace("\nvariants:\n", sweep), "utf-8")
        run = kyx("sweep", *KEYMAERAX, "--no-cache")
        row(count, f"{run.seconds:.1f} s", f"{run.worker_mb} MB")


def _home() -> Home:
    with closing(WorkerGroup()) as workers:
        return warm_home(find_toolchain(Arithmetic()), workers, print)


def _baseline(home: Home, archive: Path) -> float:
    """The same warmed home, configuration and Z3, with the JVM options that its manual gives."""
    sandbox, z3 = home.sandbox(), str(home.toolchain.z3.path)
    try:
        shutil.copyfile(archive, sandbox.folder / "in.kyx")
        command = sandbox.command("-prove", "in.kyx", "-timeout", "60", "-z3path", z3)
        places = [f"-Duser.home={sandbox.folder}", f"-Djava.io.tmpdir={sandbox.temp}"]
        command = [command[0], "-Xss20M", *places, *command[command.index("-jar") :]]
        stock = os.environ | {"KEYMAERAX_HOME": str(sandbox.home)}
        started = time.monotonic()
        done = subprocess.run(
            command, cwd=sandbox.folder, env=stock, capture_output=True, check=False
        )
        if b": tactic=" not in done.stdout:
            raise RuntimeError(f"the baseline gave no verdict on {archive}")
        return time.monotonic() - started
    finally:
        shutil.rmtree(sandbox.folder)


def _watched_edit() -> float:
    """From the save to the result, for the first edit after a start that the cache answered."""
    pipes = subprocess.DEVNULL, subprocess.PIPE
    with subprocess.Popen(
        [*KYX, "--watch", *MEASURED, *KEYMAERAX], stdout=pipes[0], stderr=pipes[1]
    ) as watch:
        assert watch.stderr is not None
        try:
            next(line for line in watch.stderr if line.startswith(b"Watching"))
            own = f"  {EDITED}:\n"
            # With a comment that is new, so that the cache cannot answer.
            unseen = f"{own}    invariant: xc - x >= msd0(v) /* {time.time_ns()} */\n"
            MANIFEST.write_text(MANIFEST.read_text("utf-8").replace(own, unseen), "utf-8")
            started = time.monotonic()
            next(line for line in watch.stderr if line.startswith(b"Watching"))
            return time.monotonic() - started
        finally:
            watch.send_signal(signal.SIGINT)
