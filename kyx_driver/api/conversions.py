"""From the workflows' values, which may change, to the results that are promised."""

from kyx_driver.api import results
from kyx_driver.base.diagnostics import Place
from kyx_driver.control.audit.comparison import Comparison
from kyx_driver.control.audit.findings import Audit
from kyx_driver.control.audit.mutation.run import MutationReport
from kyx_driver.control.monitor.report import MonitorReport
from kyx_driver.control.simulation.scenes import Scene
from kyx_driver.dl import syntax as s
from kyx_driver.workflows.upgrade import Upgrade


def of_audit(audit: Audit) -> results.AuditResult:
    """Returns an audit in the API's own types."""
    findings = [
        results.Finding(str(e.kind), e.message, e.state, e.counterexample, e.confirmed)
        for e in audit.findings
    ]
    unchecked = {str(each.kind): str(each.reason) for each in audit.unchecked}
    return results.AuditResult(audit.name, audit.ok, findings, unchecked)


def of_comparison(comparison: Comparison) -> results.ComparisonResult:
    """Returns a comparison in the API's own types."""
    forth, back, wider = comparison.forth, comparison.back, None
    if comparison.relation == "ordered":
        wider = forth.wider if forth.holds else back.wider
    return results.ComparisonResult(
        names=(forth.narrower, forth.wider),
        relation=comparison.relation,
        wider=wider,
        assuming=comparison.assuming,
        results=[*forth.results, *back.results],
    )


def of_mutation(trial: MutationReport) -> results.MutationResult:
    """Returns the fates of a model's mutants in the API's own types."""
    mutants = [
        results.Mutant(e.mutant.change, str(e.mutant.place), str(e.outcome), e.result.backend)
        for e in trial.mutants
    ]
    why_none = str(trial.refusal) if trial.refusal else None
    return results.MutationResult(trial.name, trial.ok, mutants, why_none)


def of_scene(scene: Scene) -> results.Simulation:
    """Returns a simulated run in the API's own types."""
    trajectory = scene.trajectory
    names = dict.fromkeys(name for sample in trajectory.samples for name in sample.state)
    return results.Simulation(
        name=scene.job.name,
        times=[float(sample.time) for sample in trajectory.samples],
        values={name: trajectory.values(s.Var(name)) for name in names},
        violation=float(trajectory.violation.sample.time) if trajectory.violation else None,
        exact=trajectory.exact,
    )


def of_logs(report: MonitorReport) -> results.MonitorResult:
    """Returns what logs have shown, in the API's own types."""
    checks = [
        results.LogCheck(
            str(tally.condition.kind),
            tally.condition.words,
            tally.failed,
            tally.checked,
            tally.has_held,
        )
        for tally in report.tallies
    ]
    not_made = [f"{each.kind} {each.words}: {why}" for each, why in report.not_made]
    skipped_rows = [
        f"{Place(omission.log, first)}{'' if first == last else f'-{last}'}: {omission.reason}"
        for omission in report.skipped_rows
        for first, last in omission.ranges
    ]
    return results.MonitorResult(
        report.ok, report.rows, report.skipped, checks, not_made, skipped_rows
    )


def of_upgrade(upgrade: Upgrade) -> results.UpgradeResult:
    """Returns an archive's upgrade in the API's own types."""
    text = None if upgrade.content is None else upgrade.after
    problems = [str(each) for each in upgrade.problems]
    return results.UpgradeResult(upgrade.source.path, text, upgrade.changes, problems)
