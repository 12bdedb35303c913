"""Draws runs and planes. Names and units come from the manifest's `quantities`."""

import io
import logging
import os
import textwrap
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from kyx_driver.base.settings import cache_dir
from kyx_driver.control.simulation.panels import panels_of
from kyx_driver.control.simulation.planes import Plane
from kyx_driver.control.simulation.scenes import Scene
from kyx_driver.control.simulation.tracks import View
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.schema import Quantity
from kyx_driver.reporting.escaping import one_line

if TYPE_CHECKING:
    from kyx_driver.control.monitor.report import MonitorReport

_FEW_ROWS = 100
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":")
_RED = "#c62828"
_MAX_PANELS = 4
_MAX_MARKED_CYCLES = 12
_MAX_LABEL = 30
_MANY_SAMPLES = 20_000  # where the search for a legend's best place gets slow
_COLUMNS = 500
_WIDTH = 6.4
_FORBIDDEN = "#e5837d"


class Plotter:
    """Draws figures in one format, with the names and units of a manifest's quantities."""

    def __init__(self, quantities: Mapping[str, Quantity], file_format: str) -> None:
        os.environ.setdefault("MPLCONFIGDIR", str(cache_dir() / "matplotlib"))
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        import matplotlib
        from matplotlib.figure import Figure

        matplotlib.rcParams.update({
            "text.parse_math": False,  # `$x$` in a title is text
            "svg.fonttype": "none",
            "svg.hashsalt": "kyx",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.fontsize": 9,
        })  # fmt: skip
        self._new_figure: Any = Figure
        self._quantities = quantities
        self._format = file_format

    def run(self, scene: Scene) -> bytes:
        trajectory = scene.trajectory
        panels = panels_of(scene, self._quantities)
        figure = self._figure(scene.title, 1.1 + 1.6 * len(panels))
        by_cycle = not trajectory.time  # nothing takes time, so count cycles
        times = [each.cycle if by_cycle else float(each.time) for each in trajectory.samples]
        all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        style = {"marker": "o", "drawstyle": "steps-post"} if by_cycle else {}
        for axes, panel in zip(all_axes, panels, strict=True):
            names = list(map(show, panel.curves))
            for index, (name, term) in enumerate(zip(names, panel.curves, strict=True)):
                values = trajectory.values(term)
                axes.plot(times, values, label=self._named(name), **_line(index), **style)
            for term in panel.limits:
                label = f"limit {textwrap.shorten(show(term), _MAX_LABEL, placeholder=' ...')}"
                axes.plot(times, trajectory.values(term), "--", color=_RED, lw=1, label=label)
            axes.set_ylabel(self._axis(names[0], self._shared_name(names)))
            self._mark(axes, scene, times, labelled=axes is all_axes[0])
            if len(axes.get_legend_handles_labels()[0]) > 1:
                axes.legend(loc="best" if len(times) < _MANY_SAMPLES else "upper right")
        all_axes[-1].set_xlabel("cycle" if by_cycle else self._axis("time"))
        if by_cycle:
            all_axes[-1].locator_params(axis="x", integer=True, min_n_ticks=1)
        return self._saved(figure)

    @staticmethod
    def _mark(axes: Any, scene: Scene, times: list[float], labelled: bool) -> None:
        samples = list(zip(times, scene.trajectory.samples, strict=True))
        if scene.trajectory.cycle <= _MAX_MARKED_CYCLES and scene.trajectory.time:
            for index, time in enumerate({each.cycle: time for time, each in samples}.values()):
                label = "sampling instant" if labelled and not index else None
                axes.axvline(time, color="0.5", linestyle=":", linewidth=1, label=label)
        broken = scene.trajectory.broken
        for index, (start, end) in enumerate(broken if scene.trajectory.time else []):
            label = "guarantee broken" if labelled and not index else None
            style = {"color": _RED, "alpha": 0.15, "linewidth": 4 if start == end else 0}
            axes.axvspan(float(start), float(end), label=label, **style)
        if broken and not scene.trajectory.time:
            label = "guarantee broken" if labelled else None
            axes.axvline(times[-1], color=_RED, alpha=0.15, linewidth=8, label=label)

    def margins(self, report: "MonitorReport") -> bytes:
        """Returns a plot of the margins that vary, with those of failed checks first."""
        import numpy

        varying = (t for t in report.tallies if t.reads_log and not t.condition.only_at_start)
        ranked = sorted(
            varying,
            key=lambda t: (
                not t.failed,
                t.condition.kind.is_about_cycles,
                t.condition.kind == "assumption",
            ),
        )
        distinct = {each.condition.cases: each for each in reversed(ranked)}.values()
        shown = [each for each in ranked if each in distinct][:_MAX_PANELS] or report.tallies[:1]
        times = report.times.lows
        has_times = report.time_column and numpy.isfinite(times).any()
        logs = textwrap.shorten(", ".join(log.name for log in report.logs), 60)
        places = times if has_times else numpy.arange(len(times)) * report.times.stride + 1
        figure = self._figure(f"Margins of {report.name} in {logs}", 1.1 + 1.5 * len(shown))
        # An automatic layout would draw it all twice, in each run of the monitor.
        figure.set_layout_engine(None)
        height = figure.get_figheight()
        figure.subplots_adjust(0.14, 0.55 / height, 0.97, 1 - 0.75 / height, hspace=0.3)
        all_axes = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, each in zip(all_axes, shown, strict=True):
            lows = each.margins.lows
            axes.plot(places, lows, marker="." if report.rows < _FEW_ROWS else None, **_line(0))
            axes.axhline(0, color="0.4", linewidth=0.8)
            axes.fill_between(places, lows, 0, where=lows < 0, color=_RED, alpha=0.25, linewidth=0)
            words = f"{each.condition.kind}: {each.condition.words}"
            axes.set_title(textwrap.shorten(words, 80), fontsize=9, loc="left")
            axes.set_ylabel("margin")
        all_axes[-1].set_xlabel(one_line(report.time_column or "") if has_times else "row")
        return self._saved(figure)

    def regions(
        self, title: str, plane: Plane, admissible: s.Formula, guarantee: s.Formula
    ) -> bytes:
        import numpy
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        heights = numpy.linspace(float(plane.y_range[0]), float(plane.y_range[1]), _COLUMNS)
        grid = numpy.zeros((_COLUMNS, _COLUMNS))
        for column, x in enumerate(plane.columns(_COLUMNS)):
            for kind, formula in ((1, admissible), (2, s.Not(guarantee))):
                for low, high in plane.where(formula, x):
                    grid[(heights >= low) & (heights <= high), column] = kind
        colours = {"inadmissible": "#f4f4f4", "admissible": "#9ecae9", "forbidden": _FORBIDDEN}
        figure, axes = self._plane(title, plane, "")
        extent = [float(each) for each in (*plane.x_range, *plane.y_range)]
        palette = ListedColormap(list(colours.values()))
        axes.imshow(
            grid,
            palette,
            vmin=0,
            vmax=2,
            origin="lower",
            extent=extent,
            aspect="auto",
            interpolation_stage="rgba",
        )
        patches = [
            Patch(facecolor=colour, edgecolor="0.4", label=name) for name, colour in colours.items()
        ]
        figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
        return self._saved(figure)

    def thresholds(
        self, title: str, plane: Plane, y_name: str, conditions: Mapping[str, s.Formula]
    ) -> bytes:
        """For each condition, the least y at which it holds."""
        figure, axes = self._plane(title, plane, y_name)
        columns = plane.columns(_COLUMNS // 4)
        curves = []
        for index, condition in enumerate(conditions.values()):
            least = [min(plane.where(condition, x), default=(float("nan"),))[0] for x in columns]
            curves += axes.plot(list(map(float, columns)), least, **_line(index))
        axes.grid(color="0.9")
        axes.legend(curves, list(map(one_line, conditions)))
        return self._saved(figure)

    def paths(self, title: str, plane: Plane, views: list[View]) -> bytes:
        """A panel for each view, with the same scale on both axes."""
        (left, right), (low, high) = (map(float, each) for each in (plane.x_range, plane.y_range))
        panel = min(_WIDTH * (high - low) / (right - left), _WIDTH) * 0.9 + 0.35
        figure = self._figure(title, 1.3 + panel * len(views))
        all_axes = figure.subplots(len(views), sharex=True, squeeze=False)[:, 0]
        for axes, view in zip(all_axes, views, strict=True):
            axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
            when = "" if view.time is None else f" at time {float(view.time):.4g}"
            axes.set_title(one_line(view.name) + when, fontsize=9, loc="left")
            _shade(axes, view.forbidden)
            for index, (name, track) in enumerate(view.tracks.items()):
                line = _line(index)
                axes.plot(*zip(*track, strict=True), linewidth=1.2, **line)
                axes.plot(*track[-1], "o", color=line["color"], label=one_line(name), zorder=3)
                if view.is_broken:
                    axes.plot(
                        *track[-1], "X", color=_RED, ms=11, label="guarantee broken", zorder=4
                    )
        all_axes[-1].set_xlabel(self._axis(plane.x))
        figure.supylabel(self._axis(plane.y), fontsize=10)
        shown = {
            label: handle
            for axes in all_axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if shown:
            figure.legend(shown.values(), shown, loc="outside lower center", ncols=4, frameon=False)
        return self._saved(figure)

    def _named(self, name: str) -> str:
        quantity = self._quantities.get(name)
        return one_line(
            name if quantity is None or quantity.name == name else f"{quantity.name} {name}"
        ).lstrip("_")

    def _shared_name(self, names: list[str]) -> str:
        """For `position` and `critical position` it is `position`."""
        if len(names) == 1:
            return ""
        called = (self._quantities[n].name if n in self._quantities else n for n in names)
        last_words = {each.rpartition(" ")[2] for each in called}
        return last_words.pop() if len(last_words) == 1 else ", ".join(names)

    def _axis(self, name: str, called: str = "") -> str:
        unit = self._quantities[name].unit if name in self._quantities else ""
        return textwrap.fill(
            one_line((called or self._named(name)) + (f" ({unit})" if unit else "")), 28
        )

    def _figure(self, title: str, height: float) -> Any:
        figure = self._new_figure(figsize=(_WIDTH, height), layout="constrained")
        figure.suptitle(textwrap.fill(one_line(title), 70), fontsize=11)
        return figure

    def _plane(self, title: str, plane: Plane, y_name: str) -> tuple[Any, Any]:
        figure = self._figure(title, 4.2)
        axes = figure.subplots()
        axes.set(xlabel=self._axis(plane.x), ylabel=self._axis(plane.y, y_name))
        axes.set(xlim=list(map(float, plane.x_range)), ylim=list(map(float, plane.y_range)))
        return figure, axes

    def _saved(self, figure: Any) -> bytes:
        output = io.BytesIO()
        unstamped = dict.fromkeys(
            ["Date", "Creator", "Format", "Type"] if self._format == "svg" else ["Software"]
        )
        with warnings.catch_warnings(action="ignore"):  # about glyphs that the font lacks
            figure.savefig(output, format=self._format, dpi=130, metadata=unstamped)
        return output.getvalue()


def _shade(axes: Any, forbidden: tuple[Plane, s.Formula] | None) -> None:
    if forbidden:
        plane, formula = forbidden
        spans = [(float(x), *e) for x in plane.columns(_COLUMNS) for e in plane.where(formula, x)]
        if spans:
            axes.vlines(*zip(*spans, strict=True), color=_FORBIDDEN, label="forbidden")


def _line(index: int) -> dict[str, str]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
