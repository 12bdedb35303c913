"""Checks a claim again with a body that has more runs, to see whether it relies on their lack."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.execution.counterexample import Counterexample, describe, last_values
from kyx_driver.dl.execution.replay import Trace
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.verdicts import Verdict


@dataclass(frozen=True)
class Evidence:
    """A proof of the wider claim, a run that breaks it, or else what stood in the way of both."""

    is_proved: bool = False
    run: Counterexample | None = None
    end: dict[str, str] | None = None  # the state in which the run ends, if it is exact
    obstacle: str = "the claim neither proves nor breaks"


def weigh(model: ControlModel, wider: s.Program, usual: s.Program) -> Evidence:
    """Returns the evidence on the claim with the wider body.

    A loop's first cycle is the `usual` one, since the start may be one that no cycle has prepared.
    """
    cycle = replace(model.cycle, body=wider)
    first = (usual,) if cycle.repeats else ()

    def search(program: s.Program, deadline: Deadline | None = None) -> Trace | None:
        return model.counterexample(program, cycle.guarantee, deadline, readable=True)

    whole = s.Seq(usual, cycle.program) if first else cycle.program
    if (trace := search(whole, model.short_cut())) is None:
        if _proves(model, cycle):
            return Evidence(is_proved=True)
        trace = search(whole)
    if trace is None:
        later = replace(cycle, setup=(*cycle.setup, *first))
        return Evidence(is_proved=bool(first) and _proves(model, later))
    if search(model.cycle.program, model.deadline.aside(model.budgets.quick)):
        return Evidence(obstacle="a run breaks the claim, but so does one of the model as it is")
    run = describe(trace)
    steps = [replace(each, cycle=each.cycle + len(first)) for each in run.steps]
    return Evidence(run=replace(run, steps=steps), end=last_values(trace) if run.exact else None)


def _proves(model: ControlModel, cycle: Cycle) -> bool:
    """Says whether the cycle proves with an invariant from the archive, or one that is found."""
    deadline = model.deadline.within(model.budgets.search)
    return any(
        model.verdict(cycle.with_invariant(each), deadline) is Verdict.PROVED
        for each in dict.fromkeys(_invariants(model))
    )


def _invariants(model: ControlModel) -> Iterator[s.Formula | None]:
    if model.cycle.repeats:
        with suppress(UndecidedError):
            yield from filter(None, [model.invariant])
        yield from model.claim.tactic_hints(("loop",))
    yield None
