"""A first scenario for a model that has none. This runs in a worker."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.model.control_model import ControlModel, runnable
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.simulation.scenario import SCENARIO_VERSION, load_scenario
from kyx_driver.control.simulation.simulator import simulate
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import free_variables, rebuild, sequence, variables, walk
from kyx_driver.proving.builtin.search.counterexamples import find_counterexample
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.options import Listener

_STRICT: dict[str, s.Relation] = {"<=": "<", ">=": ">"}
_CYCLES = (20, 5, 1)


def starter_scenario(job: Job, roles: RoleNames) -> str:
    """Returns the text of a scenario that has been simulated, or raises UndecidedError."""
    model = ControlModel(job, roles)
    with TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        for text in _drafts(model):
            path.write_text(text, "utf-8")
            with suppress(KyxError):
                simulate(model, load_scenario(path), Listener())
                return text
    raise UndecidedError("found no scenario that meets the model's assumptions")


def _drafts(model: ControlModel) -> Iterator[str]:
    """Yields scenarios made from a run of one cycle, first from one that is on no boundary."""
    one_cycle = replace(model.cycle, body=runnable(model.body), repeats=False, guarantee=s.FALSE)
    inside = replace(one_cycle, assumptions=tuple(map(_strict, one_cycle.assumptions)))
    whole = sequence([*model.cycle.setup, model.body])
    chosen = [e.var.name for e in walk(whole) if isinstance(e, s.Assign) and e.value is None]
    for asked in (inside, one_cycle):
        if not (
            run := find_counterexample(asked.formula, model.deadline.within(model.budgets.question))
        ):
            continue
        unread = dict.fromkeys(sorted(free_variables(model.formula)), Fraction(0))
        start, picks = unread | run.witness.start, dict(reversed(run.witness.picks))
        found = {name: str(picks.get(name, 0)) for name in chosen}
        lively = {
            name: _between_bounds(name, whole) or str(start.get(name, value))
            for name, value in found.items()
        }
        for cycles in _CYCLES:
            for choices in (lively, found):
                yield _text(start, choices, cycles)


def _strict(node: Any) -> Any:
    """Returns an assumption with its weak inequalities made strict."""
    if isinstance(node, s.Compare):
        return replace(node, op=_STRICT.get(node.op, node.op))
    is_positive = isinstance(node, s.Logic) and node.op in "&|"
    return rebuild(node, _strict) if is_positive else node


def _between_bounds(name: str, body: s.Program) -> str | None:
    """Returns a random policy between the bounds that tests give a variable, if it has both."""
    tests = (each for each in walk(body) if isinstance(each, s.Test))
    ordered = [
        (each.left, each.right) if each.op in ("<", "<=") else (each.right, each.left)
        for test in tests
        for each in s.conjuncts(test.condition)
        if isinstance(each, s.Compare) and each.op not in ("=", "!=")
    ]
    lows = [low for low, high in ordered if high == s.Var(name) and name not in variables(low)]
    highs = [high for low, high in ordered if low == s.Var(name) and name not in variables(high)]
    return f'{{random: ["{show(lows[0])}", "{show(highs[0])}"]}}' if lows and highs else None


def _text(start: dict[str, Fraction], choices: dict[str, str], cycles: int) -> str:
    lines = [f"version: {SCENARIO_VERSION}"]
    for key, values in (("start", start), ("choices", choices)):
        lines += [f"{key}:{'' if values else ' {}'}", *(f"  {n}: {v}" for n, v in values.items())]
    return "\n".join([*lines, "duration: 1", f"cycles: {cycles}"])
