"""The command `report`, which gathers all the evidence for a safety case."""

from contextlib import suppress
from dataclasses import dataclass

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.audit.comparison import Comparison, compare
from kyx_driver.control.audit.mutation.run import MutationReport, mutate
from kyx_driver.control.audit.run import audit
from kyx_driver.control.model.subject import subjects
from kyx_driver.control.simulation.scenes import claim_of
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.proofs.files import out_of_date
from kyx_driver.project.rendering.renderer import Rendered
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Result
from kyx_driver.workflows.check import check_selection
from kyx_driver.workflows.requirements import Evidence, TracedRequirement, trace_requirements


@dataclass(frozen=True)
class Section:
    """What the report says of one variant."""

    rendered: Rendered
    evidence: Evidence
    stale: str | None  # why proofs/ does not vouch for the archive
    trial: MutationReport | None


@dataclass(frozen=True)
class SafetyCase:
    """All that the report says."""

    selection: Selection
    manifest: Manifest
    sections: list[Section]
    comparisons: list[Comparison]
    not_compared: str
    requirements: list[TracedRequirement]

    @property
    def results(self) -> list[Result]:
        return [result for section in self.sections for result in section.evidence.results]

    @property
    def ok(self) -> bool:
        audits = (section.evidence.audit for section in self.sections)
        return all(each.ok for each in self.results) and all(each.ok for each in audits)


def report(
    request: Request, runner: Runner, *, notes: bool, strict: bool, mutants: bool
) -> SafetyCase:
    """Checks, audits and compares the selected variants, and traces the requirements to them."""
    selection = select(request, runner.listener.notice)
    manifest = selection.manifest
    if manifest is None or selection.file_jobs:
        raise KyxError(
            "a report is of a manifest's variants; adopt files with `kyx-run init --from`"
        )
    by_job = check_selection(selection, runner).by_job
    results = {job.name: own for job, own in zip(selection.jobs, by_job, strict=True)}
    everyone = {each.job.name: each for each in subjects(selection, {})}
    audits = audit(list(everyone.values()), runner, notes, strict)
    trials = {e.name: e for e in mutate(list(everyone.values()), runner)} if mutants else {}
    stale = out_of_date(manifest, selection.rendered)
    evidence, sections = {}, []
    for rendered, audited in zip(selection.rendered, audits, strict=True):
        name, claim = rendered.job.name, None
        with suppress(KyxError):  # the verdict says why, or else only KeYmaera X can read it
            claim = claim_of(rendered.job)
        evidence[name] = Evidence(claim, results[name], audited, everyone[name].roles)
        sections.append(Section(rendered, evidence[name], stale.get(name), trials.get(name)))
    controllers = [everyone[name] for name in manifest.keys.compare if name in everyone]
    comparisons, not_compared = [], ""
    try:
        comparisons = compare(controllers, runner) if len(controllers) > 1 else []
    except KyxError as error:
        not_compared = str(error)
    return SafetyCase(
        selection,
        manifest,
        sections,
        comparisons,
        not_compared,
        trace_requirements(manifest, evidence),
    )
