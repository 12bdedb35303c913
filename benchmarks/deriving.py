"""What `derive` finds for the case study, the public envelope problems and the first models."""

import json
import subprocess
import time
from pathlib import Path
from typing import Any

from benchmarks.timing import KYX, row
from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.tree import walk
from kyx_driver.project.sources.archive_loader import ArchiveLoader

VARIANTS = ("model3", "model4", "time-gap")


def measure(corpus: Path, first_models: Path) -> None:
    targets = [*VARIANTS, *map(str, sorted((corpus / "envelopes").glob("*.kyx")))]
    if len(targets) == len(VARIANTS):
        print(f"SKIPPED: there are no problems in {corpus / 'envelopes'}; name it with --corpus")
    if first_models.is_file():
        entries = ArchiveLoader(print).archive(first_models).entries
        targets += [f"{first_models}#{each.name}" for each in entries]
    else:
        print(f"SKIPPED: there is no {first_models}; name it with --first-models")
    row("Problem", "Verdict", "Invariant", "Guards", "Weakest", "Search", "In all")
    for target in targets:
        measure_one(target)


def measure_one(target: str) -> None:
    name, started = target.partition("#")[2] or Path(target).stem, time.monotonic()
    command = [*KYX, "derive", target, "--no-cache", "--jobs", "1", "--json", "-"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        row(name, "refused", *[""] * 5)
        return
    result: dict[str, Any] = json.loads(done.stdout)["results"][0]
    row(
        name,
        f"{result['verdict']} ({result['backend']})",
        _comparisons(result["invariant"]),
        ", ".join(str(_comparisons(each["guard"])) for each in result["guards"]),
        {True: "yes", False: "no", None: ""}[result["weakest"]],
        f"{result['search_seconds']:.1f} s",
        f"{time.monotonic() - started:.0f} s",
    )


def _comparisons(formula: str) -> int:
    return sum(isinstance(each, s.Compare) for each in walk(parse_formula(formula)))
