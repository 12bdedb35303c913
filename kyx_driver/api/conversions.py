"""From the workflows' values, which may change, to the results that are promised."""

from kyx_driver.api import results
from kyx_driver.control.audit.comparison import Comparison
from kyx_driver.control.audit.findings import Audit
from kyx_driver.control.audit.mutation.run import MutationReport
from kyx_driver.control.monitor.check_log import Replay
from kyx_driver.control.simulation.scenes import Scene
from kyx_driver.dl import syntax as s
from kyx_driver.workflows.upgrade import Upgrade


def of_audit(audit: Audit) -> results.AuditResult:
    findings = [results.Finding(str(e.kind), e.message, e.state) for e in audit.findings]
    unchecked = {str(each.kind): str(each.reason) for each in audit.gaps}
    return results.AuditResult(audit.name, audit.ok, findings, unchecked)


def of_comparison(comparison: Comparison) -> results.ComparisonResult:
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
    mutants = [
        results.Mutant(e.mutant.change, str(e.mutant.place), str(e.outcome), e.result.backend)
        for e in trial.mutants
    ]
    why_none = str(trial.refusal) if trial.refusal else None
    return results.MutationResult(trial.name, trial.ok, mutants, why_none)


def of_scene(scene: Scene) -> results.Simulation:
    trajectory = scene.trajectory
    names = dict.fromkeys(name for sample in trajectory.samples for name in sample.state)
    return results.Simulation(
        name=scene.job.name,
        times=[float(sample.time) for sample in trajectory.samples],
        values={name: trajectory.values(s.Var(name)) for name in names},
        violation=float(trajectory.violation.sample.time) if trajectory.violation else None,
        exact=trajectory.exact,
    )


def of_log(replay: Replay) -> results.MonitorResult:
    checks = [
        results.LogCheck(str(each.expectation.kind), each.expectation.words, each.failed)
        for each in replay.tallies
    ]
    not_made = [f"{each.kind} {each.words}: {why}" for each, why in replay.not_made]
    return results.MonitorResult(replay.ok, replay.rows, replay.skipped, checks, not_made)


def of_upgrade(upgrade: Upgrade) -> results.UpgradeResult:
    text = None if upgrade.content is None else upgrade.after
    problems = [str(each) for each in upgrade.problems]
    return results.UpgradeResult(upgrade.source.path, text, upgrade.changes, problems)
