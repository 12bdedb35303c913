"""Checks that a model deserves a shield, has its certificate proved, and gives the three files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from textwrap import indent, wrap

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.writing import with_found_tactic
from kyx_driver.base.diagnostics import Diagnostic, KyxError, did_you_mean
from kyx_driver.base.exact_numbers import parse_number
from kyx_driver.base.files import write_file
from kyx_driver.base.settings import VERSION
from kyx_driver.control.audit.findings import Audit
from kyx_driver.control.audit.run import audit, check_as_if_idle
from kyx_driver.control.model.errors import RefusalError, RefusalKind
from kyx_driver.control.model.subject import Subject, only_subject
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.codegen.rounding import as_double
from kyx_driver.control.shield.design import Design, designs_of
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.tree import variables
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.selection import Request, select
from kyx_driver.proving.budgets import MORE_TIME
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result, Verdict
from kyx_driver.workflows.tactics import find_tactics

# With these the proof still holds for the right reason, and the code takes care of a zero divisor.
HARMLESS = (FindingKind.DEAD_BRANCH, FindingKind.ZERO_DIVISOR)
_AT_THE_CALL = "Each input is the value at the call, and the outputs take effect at once."


class RefusedError(KyxError):
    """The model gets no shield."""

    exit_status = 1


@dataclass(frozen=True)
class Shield:
    """The three files of a shield, and what their reader should know."""

    files: dict[str, str]  # by name
    remarks: list[str]  # who vouches for it, and for what


def shield(
    request: Request,
    values: Mapping[str, str],
    roles: Mapping[str, str],
    runner: Runner,
    output: Path | None,
    fallback: str | None = None,
) -> Shield:
    """Builds the one target's shield with some parameters fixed, and writes it into `output`."""
    settings = {name: _double(name, text) for name, text in values.items()}
    selection = select(request, runner.listener.notice)
    subject = only_subject(request.targets[0], selection, roles)
    built = build_shield(subject, settings, runner, fallback)
    if output is not None:
        for name, text in built.files.items():
            write_file(output / name, text)
    return built


def _double(name: str, text: str) -> float:
    if (number := parse_number(text)) is None or (double := as_double(number)) is None:
        advice = "write one such as 0.1, 1/3 or 1e-3, with no unit"
        raise KyxError(f"--set {name}: `{text}` is no number that a double can hold; {advice}")
    return double


def build_shield(
    subject: Subject, settings: Mapping[str, float], runner: Runner, fallback: str | None = None
) -> Shield:
    """Returns the subject's shield, or raises RefusedError with the reason why it has none."""
    job = subject.job
    try:
        return _built(subject, settings, runner, fallback)
    except (RefusedError, UnsupportedError) as error:
        why = error if isinstance(error, RefusedError) else f"there is no code for {error}"
        raise RefusedError(f"no shield for `{job.name}`: {why}") from None


def _built(
    subject: Subject, settings: Mapping[str, float], runner: Runner, fallback: str | None
) -> Shield:
    job = subject.job
    if job.fault:
        raise job.fault.error()
    if trouble := _unproved([result for _, result in runner.run([job])]):
        raise RefusedError(f"the model is not proved; {trouble}")
    designs = runner.pool.in_slot(partial(_designs, fallback=fallback), subject)
    _check_settings(designs[0], settings)
    caveats = _audited(subject, runner)
    prefix, troubles = _prefix(job.name), []
    for design in designs:
        text, results = _certified(design, job, f"{prefix}.kyx", runner)
        if trouble := _unproved(results):
            troubles.append(trouble)
            continue
        remarks = [*_vouching(results, prefix), *caveats, *design.remarks]
        if settings:
            fixed = ", ".join(f"{name} = {value!r}" for name, value in settings.items())
            remarks.append(f"It is for {fixed} only.")
        preface = _preface(design, prefix, remarks)
        files = sources(design.program, prefix, settings, preface, design.claim_sha256)
        files["kyx"] = "/*\n" + indent("\n".join(preface), "  ") + f"\n*/\n\n{text}"
        return Shield({f"{prefix}.{suffix}": each for suffix, each in files.items()}, remarks)
    advice = _advice(designs[0], fallback)
    raise RefusedError(f"its certificate is not proved; {troubles[0]}\n{advice}")


def _preface(design: Design, prefix: str, remarks: list[str]) -> list[str]:
    """Returns the lines at the top of all three files."""
    name = prefix.removesuffix("_shield")
    lines = [
        f"The shield of {name}, generated by kyx-driver {VERSION}. Do not edit it.",
        f"Claim SHA-256: {design.claim_sha256}",
        "",
    ]
    for paragraph in [*remarks, _AT_THE_CALL, *design.world.description()]:
        lines += wrap(paragraph, 94, subsequent_indent="  ", break_on_hyphens=False)
    return lines


def _advice(design: Design, fallback: str | None) -> Diagnostic:
    """Returns what to change so that the certificate may prove."""
    program = design.program
    article = "another" if fallback else "a"
    ways = [f"give {article} --fallback that is safe in every state of the invariant"]
    if design.rounds:
        ways.append("leave a margin in the guards for the rounding of the outputs")
    if program.requests:
        ways.append("test the range of each request just before the controller")
    ways.append("state the cuts that the proof needs as `@invariant` on the ODE")
    return Diagnostic("; or ".join(ways), design.place)


def _prefix(name: str) -> str:
    stem = re.sub(r"[^A-Za-z0-9]", "_", name.removesuffix(".kyx"))[-100:]
    return f"{stem if stem[:1].isalpha() else f'model_{stem}'}_shield"


def _unproved(results: list[Result]) -> str | None:
    for each in results:
        if each.verdict is not Verdict.PROVED:
            said = f"{each.backend.full_name} says {each.verdict} of `{each.name}`"
            return f"{said}\n{indent(each.detail, '  ')}".rstrip()
    return None


def _designs(slot: WorkerSlot, subject: Subject, fallback: str | None) -> list[Design]:
    try:
        seconds = subject.job.timeout
        return subject.with_wall_time_for(seconds).ask(slot, designs_of, fallback, seconds)
    except RefusalError as refusal:
        if refusal.kind is RefusalKind.MISTAKE:
            raise
        raise RefusedError(str(refusal)) from None


def _check_settings(design: Design, settings: Mapping[str, float]) -> None:
    program = design.program
    known = program.ordered(program.parameters & {*program.all_inputs, *design.fixed})
    if unknown := sorted(settings.keys() - known):
        advice = did_you_mean(unknown[0], known) or f"; it has {', '.join(known) or 'none'}"
        raise KyxError(f"--set: the shield has no parameter `{unknown[0]}`{advice}")
    for name in settings.keys() & design.fixed.keys():
        if settings[name] != design.fixed[name]:
            raise KyxError(f"--set: the model fixes `{name} = {design.fixed[name]!r}`")
    values = {name: Fraction(value) for name, value in settings.items()}
    for check in program.assumptions:
        if variables(check.formula) <= values.keys() and not holds(check.formula, values):
            raise KyxError(f"--set: these values break the assumption `{check.words}`")


def _audited(subject: Subject, runner: Runner) -> list[str]:
    """Returns what a reader should know. A finding counts even if the manifest expects it."""
    (found,) = audit([subject], runner, notes=False, strict=True)
    _refuse_flaws(found)
    checks = []
    for check in found.checks:
        if check.cut_short and check.kind not in HARMLESS and not check.kind.is_note:
            again = runner.pool.in_slot(partial(check_as_if_idle, kind=check.kind), subject)
            _refuse_flaws(replace(found, checks=[again]))
            if again.cut_short:
                raise RefusedError(f"the audit did not rule out {check.kind}; {MORE_TIME}")
            checks.append(again)
        else:
            checks.append(check)
    found = replace(found, checks=checks)
    caveats = [f"The audit finds {kind}." for kind in dict.fromkeys(e.kind for e in found.flaws)]
    if found.gaps:
        caveats.append(f"The audit did not rule out {', '.join(e.kind for e in found.gaps)}.")
    return caveats


def _refuse_flaws(found: Audit) -> None:
    if flaws := [each for each in found.flaws if each.kind not in HARMLESS]:
        raise RefusedError(f"the audit finds {flaws[0].kind}: {flaws[0].message}")


def _certified(design: Design, model: Job, file: str, runner: Runner) -> tuple[str, list[Result]]:
    """Returns the certificate with the tactics that proved it, and the verdicts on it."""
    archive = read_archive(Excerpt.of(design.certificate, file))
    jobs = [Job(each.name, each, file, timeout=model.timeout) for each in archive.entries]
    found = find_tactics(jobs, runner, only_if_needed=False)
    edits = (
        edit
        for job, result in found
        if result.tactic
        for edit in with_found_tactic(archive, job.entry, result.tactic, keeps_others=False)
    )
    return archive.excerpt.edited(edits).text, [result for _, result in found]


def _vouching(results: list[Result], prefix: str) -> list[str]:
    if any(each.backend is Backend.KEYMAERAX for each in results):
        return [f"KeYmaera X proved the model and the certificate, {prefix}.kyx."]
    return [
        f"Only the built-in checker has seen the model and the certificate, {prefix}.kyx.",
        "KeYmaera X has not checked them.",
    ]
