"""The command `simulate`, which runs a model under a scenario or along its counterexample."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.subject import Subject, only_subject
from kyx_driver.control.simulation.scenario import load_scenario, scenario_path
from kyx_driver.control.simulation.scenes import Scene, claim_of, refuting_scene, scenario_scene
from kyx_driver.control.simulation.starter_scenario import starter_scenario
from kyx_driver.project.manifest.load import load_manifest
from kyx_driver.project.selection import Request, select
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Verdict


@dataclass(frozen=True)
class Simulated:
    """One simulation, with all that a plot of it needs."""

    scene: Scene

    @property
    def ok(self) -> bool:
        """False if it breaks the guarantee of a claim that is expected to prove."""
        return not (self.scene.trajectory.violation and self.scene.job.expected is Verdict.PROVED)


def simulate(
    request: Request,
    roles: Mapping[str, str],
    runner: Runner,
    path: Path | None,
    *,
    counterexample: bool,
) -> Simulated:
    """Simulates the one target, which may also be a scenario that names its variant.

    `path` is a scenario in place of the variant's own. A variant that is expected to fail needs
    none, since it has its counterexample.
    """
    name = request.targets[0]
    if path is None and request.sorted_targets().names and not counterexample:
        path = scenario_path(load_manifest(request.manifest), name)
        scenario = load_scenario(path) if path.exists() else None
        request = replace(request, targets=[(scenario and scenario.keys.variant) or name])
    else:
        scenario = load_scenario(path) if path and not counterexample else None
    selection = select(request, runner.listener.notice)
    subject = only_subject(name, selection, roles)
    job = subject.job
    if not (scenario or counterexample) and job.expected is Verdict.PROVED:
        raise _no_scenario(name, path, subject, runner)
    scene = scenario_scene(subject, scenario, runner) if scenario else refuting_scene(job, runner)
    quantities = selection.manifest.keys.quantities if selection.manifest else {}
    return Simulated(replace(scene, quantities=quantities))


def _no_scenario(name: str, path: Path | None, subject: Subject, runner: Runner) -> KyxError:
    claim_of(subject.job)  # a mistake in it comes first
    advice = f"write {Place(path)} or give" if path else "give"
    message = f"`{name}` has no scenario: {advice} --scenario PATH"
    message += ". To see a run that breaks the claim, give --counterexample"
    with suppress(RefusalError):
        text = runner.pool.in_slot(lambda slot, asked: asked.ask(slot, starter_scenario), subject)
        message += f". This scenario meets the model's assumptions, and may be a start:\n\n{text}"
    return KyxError(message)
