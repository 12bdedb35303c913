"""What a proof does not need: the controller's intervention, or an assumption."""

from dataclasses import replace

from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import Controller
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.verdicts import Verdict


def unchallenged(model: ControlModel) -> Found:
    """Yields a finding if the claim still proves with a controller that never intervenes."""
    idle = replace(model.cycle, body=Controller.of(model.roles).without_intervention())
    if model.counterexample(idle.program, idle.guarantee, model.short_cut()):
        return
    if model.verdict(idle.with_invariant(model.invariant)) is not Verdict.PROVED:
        if model.counterexample(idle.program, idle.guarantee):
            return
        if not idle.repeats or model.verdict(idle.with_invariant(None)) is not Verdict.PROVED:
            raise UndecidedError("without the intervention the claim neither proves nor breaks")
    message = "the claim still proves if the controller never intervenes, so it does not test it"
    yield Finding(FindingKind.UNCHALLENGED, message)


def unused_assumptions(model: ControlModel) -> Found:
    """Yields a note for each assumption without which the claim still proves.

    Without a needed one, the proof usually fails at once. Those whose proofs run long are first
    left out all together, since one proof then settles them all.
    """
    cycle = model.cycle.with_invariant(model.invariant)

    def without(numbers: list[int], deadline: Deadline | None = None) -> Verdict:
        others = tuple(each for n, each in enumerate(cycle.assumptions) if n not in numbers)
        return model.verdict(replace(cycle, assumptions=others), deadline)

    verdicts = [without([n], model.short_cut()) for n in range(len(cycle.assumptions))]
    if slow := [n for n, each in enumerate(verdicts) if each is Verdict.TIMEOUT]:
        together = without(slow, model.deadline.share(model.budgets.part_share))
        for n in slow:
            verdicts[n] = without([n]) if together is Verdict.UNPROVED else together
    briefly = model.deadline.within(model.budgets.short_cut)
    if Verdict.PROVED not in verdicts and without([], briefly) is Verdict.UNPROVED:
        raise NotApplicableError("the built-in checker does not prove the claim")
    unsettled = []
    for part, verdict in zip(cycle.assumptions, verdicts, strict=True):
        if verdict is Verdict.PROVED:
            message = f"the proof goes through without `{show(part)}`"
            yield Finding(FindingKind.UNUSED_ASSUMPTION, message)
        elif verdict is not Verdict.UNPROVED:
            unsettled.append(f"`{show(part)}`")
    if unsettled:
        raise UndecidedError(f"could not tell whether {', '.join(unsettled)} is needed")
