"""Draws the figures that the manifest describes."""

from dataclasses import replace

from kyx_driver.base.diagnostics import Place
from kyx_driver.control.audit.comparison import acceptance_of
from kyx_driver.control.model.subject import Subject, subjects
from kyx_driver.control.simulation.planes import Plane
from kyx_driver.control.simulation.scenario import load_scenario, scenario_path
from kyx_driver.control.simulation.scenes import Scene, claim_of, refuting_scene, scenario_scene
from kyx_driver.control.simulation.tracks import views
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.schema import FigureKeys
from kyx_driver.project.rendering.renderer import Renderer
from kyx_driver.project.selection import Selection
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Verdict
from kyx_driver.reporting.plots import Plotter


def draw_figure(manifest: Manifest, name: str, runner: Runner, file_format: str) -> bytes:
    keys, place = manifest.keys.figures[name], manifest.document.place("figures", name)
    variants = [manifest.variants[each] for each in keys.variants]
    shown = subjects(
        Selection(manifest, Renderer(manifest, runner.listener.notice).render_all(variants)), {}
    )
    plotter, job = Plotter(manifest.keys.quantities, file_format), shown[0].job
    if keys.kind in ("run", "counterexample"):
        path = scenario_path(manifest, job.name)
        scene = (
            scenario_scene(shown[0], load_scenario(path), runner)
            if keys.kind == "run"
            else refuting_scene(job, runner)
        )
        return plotter.run(
            replace(scene, title=keys.title or scene.title, panels=keys.panels or scene.panels)
        )
    plane = _plane(keys, place)
    if any(each < 0 for each in keys.moments):
        raise place.error("a run starts at time 0, so none of its `moments` is negative")
    try:
        if keys.kind == "paths":
            scenes = (_scene(manifest, each, runner) for each in shown)
            seen = [v for each in scenes for v in views(each, plane, keys.bodies, keys.moments)]
            return plotter.paths(keys.title, plane, seen)
        if keys.kind == "regions":
            return plotter.regions(keys.title, plane, *_regions(shown[0], place))
        conditions = {
            each.job.name: runner.pool.in_slot(acceptance_of, each).condition for each in shown
        }
        return plotter.thresholds(keys.title, plane, keys.y_name, conditions)
    except KeyError as error:
        lacking = "the run" if keys.kind == "paths" else "`values`"
        raise place.error(f"{lacking} has no value for `{error.args[0]}`") from None
    except ArchiveError as error:
        raise place.error(f"in `bodies`: {error.message}") from None
    except ZeroDivisionError as error:
        raise place.error(f"`{error}` divides by zero") from None
    except UnsupportedError as error:
        raise place.error(f"cannot draw {error}") from None


def _scene(manifest: Manifest, subject: Subject, runner: Runner) -> Scene:
    """A variant that is expected to fail needs no scenario."""
    path = scenario_path(manifest, subject.job.name)
    if path.exists() or subject.job.expected is Verdict.PROVED:
        return scenario_scene(subject, load_scenario(path), runner)
    return refuting_scene(subject.job, runner)


def _plane(keys: FigureKeys, place: Place) -> Plane:
    for axis in (keys.x, keys.y):
        if axis not in keys.ranges or keys.ranges[axis][0] >= keys.ranges[axis][1]:
            raise place.error("it needs `x`, `y`, and in `ranges` a rising [from, to] for both")
    return Plane(keys.x, keys.y, keys.ranges[keys.x], keys.ranges[keys.y], keys.values)


def _regions(subject: Subject, place: Place) -> tuple[s.Formula, s.Formula]:
    shape = loop_of(claim_of(subject.job).formula)
    if shape is None or not shape.invariants:
        raise place.error("the admissible region is that of a loop's @invariant, and there is none")
    return s.conjunction(shape.invariants), shape.guarantee
