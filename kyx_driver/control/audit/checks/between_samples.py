"""Whether the end of a cycle hides states in which the guarantee fails."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.counterexample import last_values
from kyx_driver.dl.execution.replay import Move, inexact
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.verdicts import Verdict


def between_samples(model: ControlModel) -> Found:
    """Yields a finding if the guarantee can fail during an ODE, unseen at the end of the cycle."""
    model.require_ode()
    cycle, unsettled = model.cycle, False
    for upto, tail in _splits(model.body):
        # What the cycle's end sets anew, such as a reading, means nothing until then.
        late = tree.bound_variables(tail) - model.roles.dynamics.state
        parts = [each for each in s.conjuncts(cycle.guarantee) if not tree.variables(each) & late]
        guarantee = s.conjunction(parts)
        if _hides_nothing(model, tail, guarantee if parts else cycle.guarantee):
            continue
        if not cycle.repeats or not parts:
            raise NotApplicableError("the guarantee is only about how the program ends")
        whole = s.Seq(cycle.program, upto)
        if not (run := model.counterexample(whole, guarantee, model.short_cut(), readable=True)):
            proved = cycle.with_invariant(model.invariant)
            during = replace(proved, guarantee=s.Modal(True, upto, guarantee))
            if model.verdict(during) is Verdict.PROVED:
                continue
            run = model.counterexample(whole, guarantee, readable=True)
        if run and any(step.move is Move.EVOLVE for step in run.steps):
            message = f"the guarantee is checked only at samples, and `{show(guarantee)}` fails"
            rounded = ", ".join(sorted(inexact(run.steps[-1].box)))
            note = f"; the state shown is rounded in {rounded}" if rounded else ""
            message = f"{message} between two{note}"
            yield Finding(FindingKind.BETWEEN_SAMPLES, message, last_values(run))
            return
        unsettled = True
    if unsettled:
        raise UndecidedError("between two samples the guarantee neither proves nor breaks")


def _splits(program: s.Program) -> Iterator[tuple[s.Program, s.Program]]:
    """Yields, for each ODE, the program that runs up to its end and what is left of the cycle."""
    match program:
        case s.Ode():
            yield program, s.Test(s.TRUE)
        case s.Seq(first, second):
            yield from ((upto, s.Seq(tail, second)) for upto, tail in _splits(first))
            yield from ((s.Seq(first, upto), tail) for upto, tail in _splits(second))
        case s.Choice(left, right):
            yield from _splits(left)
            yield from _splits(right)
        case s.Named(_, body):
            yield from _splits(body)
        case s.Loop(body):
            yield from ((s.Seq(program, upto), tail) for upto, tail in _splits(body))
        case s.Dual(game) if tree.contains(game, s.Ode):
            raise UnsupportedError("an ODE inside a game")


def _hides_nothing(model: ControlModel, tail: s.Program, guarantee: s.Formula) -> bool:
    """Says whether, wherever the guarantee fails, the cycle can end at once with it failing."""
    if all(each == s.Test(s.TRUE) for each in tree.statements(tail)):
        return True

    def at_once(node: Any) -> Any:
        if isinstance(node, s.Ode | s.Loop):
            return s.Test(node.domain if isinstance(node, s.Ode) else s.TRUE)
        return tree.rebuild(node, at_once) if isinstance(node, s.Program) else node

    hidden = s.Logic("&", s.Not(guarantee), s.Modal(True, at_once(tail), guarantee))
    with suppress(UndecidedError):
        return not model.is_satisfiable(model.havoc([]).assume(hidden), model.short_cut())
    return False
