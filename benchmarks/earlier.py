"""A recheck of the case study against the same recheck by an earlier commit."""

import os
import subprocess
import tarfile
import tempfile
import time
from io import BytesIO
from pathlib import Path
from statistics import median

from benchmarks.timing import KYX, MEASURED, row
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain

_ROOT = Path(__file__).parent.parent
_PAIRS = 10


def measure(commit: str) -> None:
    """Runs the two in turn, since a shared host's speed swings by more than they differ."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        earlier = Path(folder)
        files.extractall(earlier)
        jar = str(find_toolchain(Arithmetic()).jar.path)
        own = {"PYTHONPATH": folder, "KYX_CACHE_DIR": f"{folder}/cache", "KEYMAERAX_JAR": jar}
        sides = [(earlier, own), (Path.cwd(), {"PYTHONPATH": str(_ROOT)})]
        for side in sides:  # to warm the homes, and to learn which jobs are long
            _recheck(*side)
        row(f"Commit {commit}", "This one", "Times as fast")
        ratios = []
        for _ in range(_PAIRS):
            before, now = (_recheck(*side) for side in sides)
            ratios.append(before / now)
            row(f"{before:.1f} s", f"{now:.1f} s", f"{ratios[-1]:.2f}")
    print(f"The median is {median(ratios):.2f}.")


def _recheck(project: Path, settings: dict[str, str]) -> float:
    command = [*KYX, *MEASURED, "--backend", "keymaerax", "--no-cache"]
    started = time.monotonic()
    subprocess.run(command, cwd=project, env=os.environ | settings, capture_output=True, check=True)
    return time.monotonic() - started
