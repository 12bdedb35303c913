"""What there is to plot for a variant: its scenario's run, or its counterexample."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.control.model.control_model import ControlModel, model_of
from kyx_driver.control.model.controller import Controller
from kyx_driver.control.model.errors import NotApplicableError, RefusalError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.model.subject import Subject, only_subject
from kyx_driver.control.simulation.scenario import Scenario, load_scenario, scenario_path
from kyx_driver.control.simulation.simulator import simulate
from kyx_driver.control.simulation.starter_scenario import starter_scenario
from kyx_driver.control.simulation.trajectory import Trajectory, trajectory_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample, witness_of
from kyx_driver.dl.execution.replay import replay
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.tree import is_quantifier_free, variables
from kyx_driver.project.manifest.load import load_manifest
from kyx_driver.project.manifest.schema import Quantity
from kyx_driver.project.selection import Request, select
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Verdict


class NoRunError(KyxError):
    """A counterexample is a state alone, so there is no run to plot."""


@dataclass(frozen=True)
class Scene:
    """A run to plot, with the claim that it is a run of and the variables to show."""

    job: Job
    title: str
    claim: Claim
    trajectory: Trajectory
    panels: list[list[str]]
    quantities: dict[str, Quantity] = field(default_factory=dict)


def claim_of(job: Job) -> Claim:
    """Returns a job's claim, or raises KyxError if it cannot be read."""
    if job.fault:
        raise job.fault.error()
    try:
        return read_claim(job.entry)
    except ArchiveError as error:
        raise job.diagnostic(error).error() from None
    except UnsupportedError as error:
        raise KyxError(f"{job.source}: cannot work with {error}") from None


def find_scene(
    request: Request,
    name: str,
    path: Path | None,
    counterexample: bool,
    roles: Mapping[str, str],
    runner: Runner,
) -> Scene:
    """Returns the scene for `name`, which is a target or a scenario that names its variant.

    A variant that is expected to fail needs no scenario, since it has its counterexample.
    """
    request = replace(request, targets=[name])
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
    return replace(
        scene, quantities=selection.manifest.keys.quantities if selection.manifest else {}
    )


def _no_scenario(name: str, path: Path | None, subject: Subject, runner: Runner) -> KyxError:
    claim_of(subject.job)  # a mistake in it comes first
    advice = f"write {Place(path)} or give" if path else "give"
    message = f"`{name}` has no scenario: {advice} --scenario PATH"
    with suppress(RefusalError):
        text = runner.pool.in_slot(lambda slot, asked: asked.ask(slot, starter_scenario), subject)
        message += f". This one meets the model's assumptions, and may be a start:\n\n{text}"
    return KyxError(message)


def scenario_scene(subject: Subject, scenario: Scenario, runner: Runner) -> Scene:
    """Returns the scene of a simulation under this scenario."""
    job, claim = subject.job, claim_of(subject.job)
    plotted = {name for panel in scenario.keys.panels for name in panel}
    if unknown := plotted - variables(claim.formula):
        raise scenario.document.place("panels").error(f"the model has no `{min(unknown)}`")
    model = ControlModel(job, subject.roles)
    trajectory = simulate(model, scenario, runner.listener, _fallbacks(model, subject, runner))
    return Scene(job, scenario.keys.title or job.name, claim, trajectory, scenario.keys.panels)


def _fallbacks(model: ControlModel, subject: Subject, runner: Runner) -> list[StepPosition]:
    """Returns the controller's fallbacks, if any. A worker starts only if they take a proof."""
    with suppress(NotApplicableError, RefusalError):
        controller = Controller.of(model.roles)
        if not controller.lacks_fallback:
            return controller.fallbacks
        return runner.pool.in_slot(lambda slot, asked: asked.ask(slot, _proved_fallbacks), subject)
    return []


def _proved_fallbacks(job: Job, names: RoleNames) -> list[StepPosition]:
    return model_of(job, names).controller.fallbacks


def counterexample_scene(job: Job, found: Counterexample) -> Scene:
    """Returns the scene of a counterexample, which is replayed for it."""
    claim = claim_of(job)
    run = replay(claim.runnable, witness_of(found))
    if not is_quantifier_free(run.steps[-1].focus):
        raise NoRunError(
            f"`{job.name}` is false for all runs from one state, so there is none to plot"
        )
    trajectory = trajectory_of(run)
    return Scene(job, f"A run that breaks {job.name}", claim, trajectory, [])


def refuting_scene(job: Job, runner: Runner) -> Scene:
    """Checks a job, and returns the scene of its counterexample or raises KyxError."""
    results = runner.run_all([job])[0]
    for result in results:
        if result.counterexample:
            return counterexample_scene(job, result.counterexample)
    raise KyxError(
        f"`{job.name}` has no counterexample to show: the verdict is {results[0].verdict}"
    )
