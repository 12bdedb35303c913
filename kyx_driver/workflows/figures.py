"""The command `figures`, which works out what each of the manifest's figures shows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError, Place, did_you_mean
from kyx_driver.control.audit.comparison import acceptance_of
from kyx_driver.control.model.subject import Subject, subjects
from kyx_driver.control.simulation.planes import Plane
from kyx_driver.control.simulation.scenario import load_scenario, scenario_path
from kyx_driver.control.simulation.scenes import Scene, claim_of, refuting_scene, scenario_scene
from kyx_driver.control.simulation.tracks import View, views
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.schema import FigureKeys, Quantity
from kyx_driver.project.rendering.renderer import Renderer
from kyx_driver.project.selection import Selection, announced_manifest
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Verdict


@dataclass(frozen=True)
class Paths:
    """Runs as they are seen from above."""

    plane: Plane
    views: list[View]


@dataclass(frozen=True)
class Regions:
    """Where a loop's invariant holds, and where its guarantee does."""

    plane: Plane
    invariant: s.Formula
    guarantee: s.Formula


@dataclass(frozen=True)
class Thresholds:
    """Where each of several controllers accepts a request."""

    plane: Plane
    conditions: dict[str, s.Formula]


@dataclass(frozen=True)
class Figure:
    """One figure of the manifest, with what it shows."""

    name: str
    keys: FigureKeys
    place: Place
    quantities: dict[str, Quantity]
    content: Scene | Paths | Regions | Thresholds


def figures(path: Path | None, names: Sequence[str], runner: Runner) -> Iterator[Figure]:
    """Yields the named figures of a project, or all of them."""
    manifest = announced_manifest(path, runner.listener.notice)
    known = manifest.keys.figures
    if not known:
        raise manifest.document.place().error("the manifest has no `figures`")
    if unknown := [name for name in names if name not in known]:
        raise KyxError(f"unknown figure `{unknown[0]}`{did_you_mean(unknown[0], known)}")
    for name in names or known:
        keys, place = known[name], manifest.document.place("figures", name)
        content = _content(manifest, keys, place, runner)
        yield Figure(name, keys, place, manifest.keys.quantities, content)


@contextmanager
def evaluating(keys: FigureKeys, place: Place) -> Iterator[None]:
    """Turns a term of the figure that has no value into an error at the figure's place."""
    try:
        yield
    except KeyError as error:
        lacking = "the run" if keys.kind == "paths" else "`values`"
        raise place.error(f"{lacking} has no value for `{error.args[0]}`") from None
    except ArchiveError as error:
        raise place.error(f"in `bodies`: {error.message}") from None
    except ZeroDivisionError as error:
        raise place.error(f"`{error}` divides by zero") from None
    except UnsupportedError as error:
        raise place.error(f"cannot draw {error}") from None


def _content(
    manifest: Manifest, keys: FigureKeys, place: Place, runner: Runner
) -> Scene | Paths | Regions | Thresholds:
    variants = [manifest.variants[each] for each in keys.variants]
    rendered = Renderer(manifest, runner.listener.notice).render_all(variants)
    shown = subjects(Selection(manifest, rendered), {})
    if keys.kind == "run":
        scenario = load_scenario(scenario_path(manifest, shown[0].job.name))
        return _titled(scenario_scene(shown[0], scenario, runner), keys)
    if keys.kind == "counterexample":
        return _titled(refuting_scene(shown[0].job, runner), keys)
    plane = _plane(keys, place)
    if any(each < 0 for each in keys.moments):
        raise place.error("a run starts at time 0, so none of its `moments` is negative")
    with evaluating(keys, place):
        if keys.kind == "paths":
            scenes = (_scene(manifest, each, runner) for each in shown)
            seen = [v for each in scenes for v in views(each, plane, keys.bodies, keys.moments)]
            return Paths(plane, seen)
        if keys.kind == "regions":
            return Regions(plane, *_regions(shown[0], place))
        conditions = {
            each.job.name: runner.pool.in_slot(acceptance_of, each).condition for each in shown
        }
        return Thresholds(plane, conditions)


def _titled(scene: Scene, keys: FigureKeys) -> Scene:
    return replace(scene, title=keys.title or scene.title, panels=keys.panels or scene.panels)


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
