"""What there is to plot for a variant: its scenario's run, or its counterexample."""

from contextlib import suppress
from dataclasses import dataclass, field

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.model.control_model import ControlModel, model_of
from kyx_driver.control.model.controller import Controller
from kyx_driver.control.model.errors import NotApplicableError, RefusalError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.model.subject import Subject
from kyx_driver.control.simulation.scenario import Scenario
from kyx_driver.control.simulation.simulator import simulate
from kyx_driver.control.simulation.trajectory import Trajectory, trajectory_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.counterexample import Counterexample, witness_of
from kyx_driver.dl.execution.replay import replay
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.tree import is_quantifier_free, variables
from kyx_driver.project.manifest.schema import Quantity
from kyx_driver.proving.budgets import Limited
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Method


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
        identity = ["fallbacks", repr(subject.roles), *cache.checker_identity()]
        proved = cache.memoized(
            cache.cache_key(subject.job, identity),
            Limited[list[StepPosition]],
            lambda: runner.pool.in_slot(lambda slot, it: it.ask(slot, _proved_fallbacks), subject),
            keep=lambda found: not found.cut_short,
            refresh=not runner.options.cache,
        )
        return proved.value
    return []


def _proved_fallbacks(job: Job, names: RoleNames) -> Limited[list[StepPosition]]:
    model = model_of(job, names)
    fallbacks = model.controller.fallbacks
    return Limited(fallbacks, model.deadline.cut_short and not fallbacks)


def counterexample_scene(job: Job, found: Counterexample) -> Scene:
    """Returns the scene of a counterexample, which is replayed for it."""
    claim = claim_of(job)
    run = replay(claim.runnable, witness_of(found))
    if not is_quantifier_free(run.steps[-1].focus):
        raise NoRunError(
            f"`{job.name}` is false for all runs from one state, so there is none to plot"
        )
    try:
        trajectory = trajectory_of(run)
    except UnsupportedError as error:
        raise NoRunError(f"the run that breaks `{job.name}` cannot be plotted: {error}") from None
    return Scene(job, f"A run that breaks {job.name}", claim, trajectory, [])


def refuting_scene(job: Job, runner: Runner) -> Scene:
    """Checks a job, and returns the scene of its counterexample or raises KyxError."""
    results = runner.run_all([job])[0]
    for result in results:
        if result.counterexample:
            return counterexample_scene(job, result.counterexample)
    message = f"`{job.name}` has no counterexample to show: the verdict is {results[0].verdict}"
    if any(each.method is Method.REFUTATION for each in results[0].attempts):
        message += ". KeYmaera X did not confirm a run, which `--backend builtin` plots"
    raise KyxError(message)
