"""The command `derive`, which has an invariant and guards suggested, and then proved as written."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import statement_text
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive
from kyx_driver.archives.writing import with_found_tactic
from kyx_driver.base.diagnostics import KyxError, Place, listed
from kyx_driver.base.files import read_text, saved_like, sha256, write_file
from kyx_driver.control.model.errors import RefusalError, RefusalKind, refusals
from kyx_driver.control.model.subject import Subject, only_subject
from kyx_driver.control.synthesis.derivation import Assessment, Drafts, assessment_of, drafts_of
from kyx_driver.control.synthesis.own_guards import OwnGuard
from kyx_driver.control.synthesis.reading.source import DERIVED, source_of
from kyx_driver.control.synthesis.writing.drafts import Draft
from kyx_driver.dl.printer import show
from kyx_driver.project.rendering.variant_source import VariantLoader
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.project.sources.archive_loader import ArchiveLoader
from kyx_driver.proving.budgets import MORE_TIME
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.pool import WorkerSlot
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result, Verdict
from kyx_driver.workflows.tactics import find_tactics

_HEADER = re.compile(rf"{re.escape(DERIVED)} \(([0-9a-f]+)\)\. \*/\n")
_LOOP = "The loop is safe with the derived guards"
_EMPTY = (
    "The invariant is empty: the search found no start from which it can keep the guarantee.\n"
    "That does not show that there is none."
)
_AS_STATED = "The search found the same envelope for the model's own invariant."


@dataclass(frozen=True)
class CheckedEnvelope:
    """A draft with the verdicts on its text, and on each obligation that goes with it.

    Its formulas are those that were read back from that text, with definitions expanded.
    """

    draft: Draft
    archive: Excerpt  # that text, with the tactic that proved it if KeYmaera X did
    results: list[Result]
    assessment: Assessment | None = None
    weakest: bool | None = None

    @property
    def failure(self) -> Result | None:
        """The first result that is no proof."""
        return next((each for each in self.results if each.verdict is not Verdict.PROVED), None)

    @property
    def verdict(self) -> Verdict:
        """It is never `refuted`, since a wrong draft says nothing of the user's plant."""
        verdict = self.failure.verdict if self.failure else Verdict.PROVED
        return Verdict.UNPROVED if verdict is Verdict.REFUTED else verdict

    @property
    def has_widest_guards(self) -> bool | None:
        """True if no guard can be widened for this invariant, and None if that was not shown."""
        return (self.assessment and self.assessment.has_widest_guards) or None

    @property
    def ok(self) -> bool:
        return not self.failure and not self.draft.untaken

    @property
    def text(self) -> str | None:
        """The completed archive, if it is proved."""
        return None if self.failure else self.archive.text

    @property
    def invariant(self) -> str:
        return show(self.draft.completion.invariant.expanded)

    @property
    def guards(self) -> list[str]:
        return [show(each.expanded) for each in self.draft.completion.guards]

    @property
    def own_guards(self) -> Sequence[OwnGuard | None]:
        """For each branch, how the user's guard stands to this one, if they were compared."""
        return (self.assessment and self.assessment.own_guards) or [None for _ in self.guards]

    @property
    def strengthened_by(self) -> str | None:
        added = self.draft.completion.assumption
        return show(added.expanded) if added else None


@dataclass(frozen=True)
class Derived:
    """What `derive` found for one claim."""

    name: str
    selection: Selection
    backend: Backend
    branches: list[str]
    envelope: CheckedEnvelope | None  # None if the invariant is empty
    stated: CheckedEnvelope | None  # for the model's own invariant, if that is another
    remarks: list[str]
    search_seconds: float

    @property
    def verdict(self) -> Verdict:
        return self.envelope.verdict if self.envelope else Verdict.UNPROVED

    @property
    def ok(self) -> bool:
        return self.envelope is not None and self.envelope.ok

    @property
    def is_proved(self) -> bool:
        return self.verdict is Verdict.PROVED


def derive(
    request: Request,
    roles: Mapping[str, str],
    runner: Runner,
    output: Path | None,
    report: Path | None = None,
    on_found: Callable[[Derived], None] = lambda _: None,
) -> Derived:
    """Derives the one target's envelope, and if it is proved writes its archive to `output`.

    `on_found` gets it before that, and may write the file `report`.
    """
    selection = select(request, runner.listener.notice)
    subject = only_subject(request.targets[0], selection, roles)
    if subject.job.fault:
        raise subject.job.fault.error()
    _check_replaceable(output)
    taken = [*selection.paths, *([output] if output else [])]
    if report and report.resolve() in [each.resolve() for each in taken]:
        raise Place(report).error("the JSON would replace this archive; name another file")
    on_found(found := _derived(subject, selection, runner))
    if output and found.envelope and found.is_proved:
        _check_replaceable(output)
        _write(output, found.envelope.archive, None if selection.rendered else subject.job.source)
    return found


def _derived(subject: Subject, selection: Selection, runner: Runner) -> Derived:
    job, seconds = subject.job, subject.job.timeout
    patient = subject.with_wall_time_for(seconds)
    backend = min(runner.identities, key=lambda each: each is Backend.BUILTIN)

    def drafted(slot: WorkerSlot, _: Subject) -> Drafts:
        return patient.ask(slot, drafts_of, source.excerpt, seconds)

    def assessed(found: CheckedEnvelope, is_stated: bool) -> CheckedEnvelope:
        def ask(slot: WorkerSlot, _: Subject) -> Assessment | None:
            try:
                return patient.ask(
                    slot, assessment_of, source.excerpt, found.draft, seconds, is_stated
                )
            except RefusalError:  # the proof stands without it
                return None

        if found.failure or (assessment := runner.pool.in_slot(ask, subject)) is None:
            return found
        return replace(found, assessment=assessment, weakest=assessment.is_weakest or None)

    try:
        with refusals(job):
            source = source_of(_archive_of(subject, selection), job.entry)
        if source.declared:
            runner.listener.notice(f"{job.place}: declared the variable {listed(source.declared)}")
        drafts = runner.pool.in_slot(drafted, subject)
    except RefusalError as refusal:
        if refusal.kind is RefusalKind.MISTAKE:
            raise
        if refusal.kind is not RefusalKind.OUT_OF_TIME:
            raise job.place.error(f"cannot derive guards for `{job.name}`: {refusal}") from None
        drafts = Drafts([], [], [], [], seconds, cut_short=True)
    envelope = _first_proved(drafts.derived, job, runner)
    envelope = envelope and assessed(envelope, is_stated=False)
    proved = envelope.draft if envelope and not envelope.failure else None
    stated, remarks = None, drafts.remarks
    if proved and proved.is_stated:
        remarks = [*remarks, _AS_STATED]
    elif stated := _first_proved(drafts.stated, job, runner):
        stated = assessed(stated, is_stated=True)
        stated = replace(stated, weakest=False if proved and proved.exceeds_stated else None)
    if envelope is None:
        remarks = [_EMPTY, *remarks, *([f"But {MORE_TIME}."] if drafts.cut_short else [])]
    return Derived(
        job.name, selection, backend, drafts.branches, envelope, stated, remarks, drafts.seconds
    )


def _archive_of(subject: Subject, selection: Selection) -> Archive:
    """Returns the whole archive that the subject's entry stands in."""
    loader, job = ArchiveLoader(lambda _: None), subject.job
    if selection.manifest and selection.rendered:
        variant = selection.rendered[0].variant
        archive = VariantLoader(selection.manifest, loader, None).load(variant).archive
    else:
        archive = loader.archive(Path(job.source))
    if archive is None or statement_text(job.entry) not in map(statement_text, archive.entries):
        raise job.place.error("it has changed since it was read")
    return archive


def _first_proved(drafts: list[Draft], job: Job, runner: Runner) -> CheckedEnvelope | None:
    """Returns the first draft that is proved, or else the last with the reason why it is not."""
    found = None
    for draft in drafts:
        if not (found := _checked(draft, job, runner)).failure:
            break
    return found


def _checked(draft: Draft, model: Job, runner: Runner) -> CheckedEnvelope:
    archive = read_archive(draft.completion.excerpt)
    (entry,) = archive.entries
    others = read_archive(Excerpt.of(draft.obligations, model.source)).entries
    named = [(_LOOP, entry), *((each.name, each) for each in others)]
    seconds = min(model.timeout, model.budgets.patient) if draft.has_twin else model.timeout
    jobs = [Job(name, each, model.source, timeout=seconds) for name, each in named]
    results = [result for _, result in find_tactics(jobs[:1], runner, only_if_needed=False)]
    if all(each.verdict is Verdict.PROVED for each in results):
        results += [result for each in runner.run_all(jobs[1:]) for result in each]
    excerpt = archive.excerpt
    if tactic := results[0].tactic:
        excerpt = excerpt.edited(with_found_tactic(archive, entry, tactic, keeps_others=False))
        if list(map(statement_text, read_archive(excerpt).entries)) != [statement_text(entry)]:
            raise model.place.error(
                "with its tactic added, the archive does not read back the same"
            )
    return CheckedEnvelope(draft, excerpt, results)


def _fingerprint(text: str) -> str:
    return sha256(text)[:12]


def _check_replaceable(output: Path | None) -> None:
    """Raises KyxError if the file holds anything but what this command once wrote."""
    if output is None or not output.is_file() or not output.stat().st_size:
        if output is not None and output.is_dir():
            raise Place(output).error("it is a folder; name a file")
        return
    text = read_text(output)
    header = _HEADER.match(text)
    if header is None or header[1] != _fingerprint(text[header.end() :]):
        why = "it was edited after it was derived" if header else "it exists, and was not derived"
        raise KyxError(f"{why}, so it is not replaced; name a new file", Place(output))


def _write(output: Path, archive: Excerpt, like: str | None) -> None:
    """Writes the archive, with the line ends and the byte-order mark of the file `like`."""
    header = f"{DERIVED} ({_fingerprint(archive.text)}). */\n"
    lines = [(header, 1), *archive.numbered_lines()]
    write_file(
        output, saved_like(Path(like), lines) if like else header + archive.text, durable=True
    )
