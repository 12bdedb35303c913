"""What a plot of a run shows together, and the limits that the guarantee sets to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kyx_driver.control.simulation.scenes import Scene
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, variables, walk
from kyx_driver.project.manifest.schema import Quantity

_MAX_USUAL = 4


@dataclass
class Panel:
    """The curves that share one pair of axes, and the limits that the guarantee sets to them."""

    curves: list[s.Term]
    limits: list[s.Term] = field(default_factory=list)


def panels_of(scene: Scene, quantities: Mapping[str, Quantity]) -> list[Panel]:
    """Returns the panels of a plot.

    Unless the user chose them, a comparison that is about no plotted variable gets its own.
    """
    named = scene.panels or _usual(scene, quantities)
    panels, more = [Panel(list(map(s.Var, names))) for names in named], list[Panel]()
    changing = bound_variables(scene.claim.formula)
    for atom in (each for each in walk(scene.trajectory.guarantee) if isinstance(each, s.Compare)):
        sides = sorted((atom.left, atom.right), key=lambda each: not variables(each) & changing)
        for curve, limit in (sides, sides[::-1]):
            if panel := next((each for each in panels + more if curve in each.curves), None):
                if limit not in panel.curves + panel.limits:
                    panel.limits.append(limit)
                break
        else:
            if not scene.panels:
                more.append(Panel(sides[:1], sides[1:]))
    return more[:2] + panels[: None if scene.panels else _MAX_USUAL - len(more[:2])]


def _usual(scene: Scene, quantities: Mapping[str, Quantity]) -> list[list[str]]:
    """Returns the variables of the guarantee and those that drive them, grouped by unit."""
    formula, guarantee = scene.claim.formula, scene.trajectory.guarantee
    names = list(dict.fromkeys(n.name for n in walk(guarantee) if isinstance(n, s.Var)))
    rates = {node.var.name: node.rate for node in walk(formula) if isinstance(node, s.Equation)}
    for name in names:  # grows as it goes
        names += sorted(variables(rates.get(name, s.ZERO)) - set(names))
    known = scene.trajectory.samples[-1].state
    changing = [name for name in names if name in bound_variables(formula) and name in known]
    panels: dict[str, list[str]] = {}
    for name in changing or names or list(known) or ["time"]:
        unit = quantities[name].unit if name in quantities else ""
        panels.setdefault(f"in {unit}" if unit else name, []).append(name)
    return list(panels.values())
