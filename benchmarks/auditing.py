"""The audit beside the built-in proofs of the same variants, and the mutants of model3."""

import json
from collections import Counter
from pathlib import Path
from statistics import median

from benchmarks.timing import MEASURED, kyx, row


def measure() -> None:
    def seconds(*args: str) -> float:
        return median(kyx(*args, *MEASURED, "--no-cache").seconds for _ in range(3))

    proofs = seconds("--backend", "builtin")
    row("Task", "Time", "Times the proofs")
    row("The built-in proofs", f"{proofs:.1f} s", 1)
    for flags in ((), ("--notes",)):
        took = seconds("audit", *flags)
        row(f"`{' '.join(['audit', *flags])}`", f"{took:.1f} s", f"{took / proofs:.1f}")
    took = kyx("mutate", "model3", "--no-cache", "--json", "mutants.json").seconds
    (result,) = json.loads(Path("mutants.json").read_text("utf-8"))["results"]
    counts = Counter(each["outcome"] for each in result["mutants"])
    print(f"`mutate model3` in {took:.0f} s: {', '.join(f'{n} {e}' for e, n in counts.items())}")
