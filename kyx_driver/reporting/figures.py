"""Draws the figures that the manifest describes."""

from kyx_driver.reporting.plots import Plotter
from kyx_driver.workflows.figures import Figure, Paths, Regions, Thresholds, evaluating


def draw_figure(figure: Figure, file_format: str) -> bytes:
    """Returns the content of the figure's PNG or SVG file."""
    plotter, keys = Plotter(figure.quantities, file_format), figure.keys
    with evaluating(keys, figure.place):
        match figure.content:
            case Paths(plane, views):
                return plotter.paths(keys.title, plane, views)
            case Regions(plane, invariant, guarantee):
                return plotter.regions(keys.title, plane, invariant, guarantee)
            case Thresholds(plane, conditions):
                return plotter.thresholds(keys.title, plane, keys.y_name, conditions)
            case scene:
                return plotter.run(scene)
