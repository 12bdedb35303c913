"""A run seen from above: where each body is, and where the guarantee forbids it to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from kyx_driver.control.simulation.planes import Plane
from kyx_driver.control.simulation.scenes import Scene
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import value
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.dl.tree import bound_variables, variables

PlotPoint = tuple[float, float]


@dataclass(frozen=True)
class View:
    """The track of each body up to some time, with the region that the guarantee forbids."""

    name: str
    time: Fraction | None  # if it is of a moment, and not of the whole run
    tracks: dict[str, list[PlotPoint]]
    is_broken: bool  # the tracks end where the guarantee first fails
    forbidden: tuple[Plane, s.Formula] | None


def views(
    scene: Scene, plane: Plane, bodies: Mapping[str, tuple[str, str]], moments: Sequence[Fraction]
) -> list[View]:
    """Returns a view for each moment, or one of the whole run if there are no moments.

    Raises KeyError for a variable that has no value, and ArchiveError for a bad term.
    """
    trajectory, violation = scene.trajectory, scene.trajectory.violation
    places = {
        name: [expand(scene.claim.problem, parse_term(each)) for each in terms]
        for name, terms in (bodies or {"": (plane.x, plane.y)}).items()
    }
    changing = variables(trajectory.guarantee) & bound_variables(scene.claim.formula)
    is_fixed = not bodies and changing <= {plane.x, plane.y}
    region = replace(plane, values=trajectory.samples[0].state), s.Not(trajectory.guarantee)

    def view(moment: Fraction | None) -> View:
        end = trajectory.time if moment is None else min(moment, trajectory.time)
        is_broken = violation is not None and violation.sample.time <= end
        end = violation.sample.time if violation and is_broken else end
        states = [each.state for each in trajectory.samples if each.time <= end]
        tracks = {
            name: [(float(value(x, each)), float(value(y, each))) for each in states]
            for name, (x, y) in places.items()
        }
        time = None if moment is None else max(e.time for e in trajectory.samples if e.time <= end)
        return View(scene.job.name, time, tracks, is_broken, region if is_fixed else None)

    return list(map(view, moments)) or [view(None)]
