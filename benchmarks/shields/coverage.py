"""Counts the proved loops with a clean audit that get a shield, and lists each reason left."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import row
from kyx_driver.archives.claim import readable_claim
from kyx_driver.archives.fingerprints import formula_digest
from kyx_driver.control.audit.run import audit
from kyx_driver.control.model.subject import Subject, subjects
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.tree import programs, variables
from kyx_driver.project.selection import Request, select
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Verdict
from kyx_driver.workflows.shield import HARMLESS, RefusedError, build_shield

_COLUMNS = ("Not proved", "Audit finding", "Shield", "Shield with `--fallback`", "Refused")


def measure(collections: dict[str, Path | None], timeout: float | None = None) -> None:
    """Prints a row for each file or folder. None stands for the case study."""
    reasons = []
    row("Models", "Loops", *_COLUMNS)
    with Runner(Options(backend="builtin", jobs=1), Listener()) as runner:
        for title, path in collections.items():
            if path and not path.exists():
                print(f"SKIPPED: there is nothing at {path}")
                continue
            counts = Counter[str]()
            for subject in _loops(path, timeout):
                outcome, reason = _outcome(subject, runner)
                counts[outcome] += 1
                reasons += [f"{title}: {reason}"] if reason else []
            row(title, counts.total(), *(counts[column] for column in _COLUMNS))
    print(*reasons, sep="\n")


def _loops(path: Path | None, timeout: float | None) -> Iterator[Subject]:
    """Yields each loop that is meant to prove, once. Of a folder, only the time-triggered ones."""
    seen = set()
    request = Request([str(path)] if path else [], timeout=timeout)
    for subject in subjects(select(request, lambda _: None), {}):
        claim = None if subject.job.fault else readable_claim(subject.job.entry)
        cycle = claim and cycle_of(claim.formula)
        if not (claim and cycle and cycle.repeats and subject.job.expected is Verdict.PROVED):
            continue
        is_wanted = not (path and path.is_dir()) or _is_time_triggered(cycle.body)
        if is_wanted and formula_digest(claim.formula) not in seen:
            seen.add(formula_digest(claim.formula))
            yield subject


def _is_time_triggered(body: s.Program) -> bool:
    """Says whether an evolution domain speaks of a clock."""
    return any(
        constant(equation.rate) == 1 and equation.var.name in variables(ode.domain)
        for ode in programs(body)
        if isinstance(ode, s.Ode)
        for equation in ode.equations
    )


def _outcome(subject: Subject, runner: Runner) -> tuple[str, str]:
    if any(result.verdict is not Verdict.PROVED for _, result in runner.run([subject.job])):
        return "Not proved", ""
    (found,) = audit([subject], runner, notes=False, strict=True)
    if any(flaw.kind not in HARMLESS for flaw in found.flaws):
        return "Audit finding", ""
    try:
        build_shield(subject, {}, runner)
    except RefusedError as refusal:
        return _with_suggested_fallback(subject, runner, " ".join(str(refusal).split()))
    return "Shield", ""


def _with_suggested_fallback(subject: Subject, runner: Runner, reason: str) -> tuple[str, str]:
    if not (suggested := re.search(r"as in --fallback '(.*)'", reason)):
        return "Refused", reason
    try:
        build_shield(subject, {}, runner, suggested[1])
    except RefusedError:
        return "Refused", reason
    return "Shield with `--fallback`", reason
