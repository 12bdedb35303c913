"""Traces each requirement to the results. The manifest only says where to look."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.archives.claim import Claim
from kyx_driver.control.audit.findings import Audit, Extent
from kyx_driver.control.model.assumptions import assumptions_of
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.schema import AssumptionKeys
from kyx_driver.proving.verdicts import Result, Verdict


class Coverage(StrEnum):
    """How far the results cover a requirement."""

    PROVED = "proved"
    ASSUMED = "assumed"
    NOT_COVERED = "not covered"


@dataclass(frozen=True)
class Evidence:
    """What is known of one variant."""

    claim: Claim | None
    results: list[Result]
    audit: Audit
    roles: RoleNames


@dataclass(frozen=True)
class TracedRequirement:
    """A requirement of the manifest, with how far the results cover it."""

    label: str
    text: str
    coverage: Coverage
    reasons: list[str] = field(default_factory=list)


def trace_requirements(
    manifest: Manifest, evidence: Mapping[str, Evidence]
) -> list[TracedRequirement]:
    """Returns each of the manifest's requirements with its coverage and the reasons for that."""
    traces = []
    for label, requirement in manifest.keys.requirements.items():
        proofs = [_proof(name, evidence.get(name)) for name in requirement.variants]
        given = [_given(each, evidence.get(each.variant)) for each in requirement.assumptions]
        # One that is meant to be proved does not get by as assumed when its proof fails.
        shown = all(holds for holds, _ in proofs or given) and bool(proofs or given)
        coverage = Coverage.PROVED if proofs else Coverage.ASSUMED
        reasons = [reason for _, reason in proofs + given] or ["nothing is tied to it"]
        traces.append(
            TracedRequirement(
                label, requirement.text, coverage if shown else Coverage.NOT_COVERED, reasons
            )
        )
    return traces


def _proof(name: str, evidence: Evidence | None) -> tuple[bool, str]:
    if evidence is None:
        return False, f"{name} was not checked in this run"
    verdicts = [result.verdict for result in evidence.results]
    if Verdict.PROVED not in verdicts or Verdict.REFUTED in verdicts:
        return False, f"{name}: {' and '.join(verdicts)}"
    provers = " and ".join(
        r.backend.full_name for r in evidence.results if r.verdict is Verdict.PROVED
    )
    if kinds := dict.fromkeys(finding.kind for finding in evidence.audit.flaws):
        return False, f"{name}: proved by {provers}, but the audit finds {', '.join(kinds)}"
    limits = [] if evidence.audit.extent is Extent.FULL else [str(evidence.audit.extent)]
    if evidence.audit.has(FindingKind.SINGLE_CYCLE):
        limits.append("for one cycle only")
    return True, ", ".join([f"{name}: proved by {provers}", *limits])


def _given(tie: AssumptionKeys, evidence: Evidence | None) -> tuple[bool, str]:
    if evidence is None or evidence.claim is None:
        return False, f"{tie.variant} was not read in this run"
    if evidence.audit.has(FindingKind.VACUOUS):
        return False, f"the assumptions of {tie.variant} cannot hold"
    assumed = {each.formula for each in assumptions_of(evidence.claim, evidence.roles)}
    try:
        wanted = s.conjuncts(evidence.claim.read(tie.formula))
    except (ArchiveError, UnsupportedError) as error:
        return False, f"{tie.variant} cannot assume {tie.formula}: {error}"
    holds = bool(wanted) and assumed.issuperset(wanted)
    return holds, f"{tie.variant} {'assumes' if holds else 'does not assume'} {tie.formula}"
