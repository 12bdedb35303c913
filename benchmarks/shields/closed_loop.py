"""Runs the shields of generated loops against the adversary, in Python and in C."""

import shutil
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.shields.adversary import Adversary, Tally
from benchmarks.shields.loops import Loop, generated
from benchmarks.shields.running import in_c, in_python
from benchmarks.timing import row
from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.control.model.errors import RefusalError, refusals
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.design import designs_of
from kyx_driver.control.shield.program import ShieldProgram
from kyx_driver.proving.builtin.checker import check
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.verdicts import Verdict

SHIELDS = 500
CYCLES = 40


@dataclass
class Trial:
    """The results for some seeds."""

    shielded: int = 0
    flawed_refused: int = 0
    refused: dict[int, str] = field(default_factory=dict)  # the shape of each sound loop, by seed
    shapes: Counter[str] = field(default_factory=Counter)
    tallies: dict[str, Tally] = field(default_factory=dict)  # by language

    def add(self, seed: int) -> None:
        """Makes the shield of one more loop, and runs it."""
        loop = generated(seed)
        if (program := certified(job := job_of(loop), loop.fallback)) is None:
            if loop.is_flawed:
                self.flawed_refused += 1
            else:
                self.refused[seed] = ", ".join(loop.shape)
            return
        self.shielded += 1
        self.shapes[", ".join(loop.shape)] += 1
        loaders = {"Python": in_python, "C": in_c} if shutil.which("cc") else {"Python": in_python}
        for language, load in loaders.items():
            tally = self.tallies.setdefault(language, Tally())
            Adversary(loop, read_claim(job.entry), load(program), seed).play(CYCLES, tally)


def job_of(loop: Loop) -> Job:
    """Returns the job for a loop's claim."""
    return Job("loop", read_archive(Excerpt.of(loop.text, "loop.kyx")).entries[0], "loop.kyx")


def certified(job: Job, fallback: str | None = None) -> ShieldProgram | None:
    """Returns the first program whose certificate the built-in checker proves.

    It neither proves nor audits the model, so that the certificate alone must stop a bad shield.
    """
    try:
        with refusals(job):
            designs = designs_of(job, RoleNames(), fallback)
    except RefusalError:
        return None
    return next((design.program for design in designs if is_proved(design.certificate)), None)


def is_proved(certificate: str) -> bool:
    """Says whether the built-in checker proves every entry of an archive."""
    entries = read_archive(Excerpt.of(certificate, "certificate.kyx")).entries
    return all(check(Job(each.name, each)).verdict is Verdict.PROVED for each in entries)


def measure() -> None:
    trial, seeds = Trial(), 0
    while trial.shielded < SHIELDS:
        trial.add(seeds)
        seeds += 1
    print(f"{seeds} loops: {trial.shielded} shields of {len(trial.shapes)} shapes")
    print(f"No shield for {trial.flawed_refused} flawed loops and {len(trial.refused)} others")
    for seed, shape in trial.refused.items():
        print(f"  seed {seed}: {shape}")
    row("Language", "Cycles", "Accepted", "Overridden", "Outside the model", "Broken guarantees")
    for language, tally in trial.tallies.items():
        counts = (tally.statuses[each] for each in ("accepted", "overridden", "outside-model"))
        row(language, tally.statuses.total(), *counts, len(tally.violations))
    if violations := [each for tally in trial.tallies.values() for each in tally.violations]:
        raise RuntimeError("\n".join(violations))
