"""What a proof does not need: the controller's intervention, or an assumption."""

from dataclasses import replace

from kyx_driver.audit.controller import Controller
from kyx_driver.audit.findings import Found, NotApplicableError, UndecidedError
from kyx_driver.audit.model import GLANCE_SECONDS, Model
from kyx_driver.dl.printer import show
from kyx_driver.protocol.verdicts import Verdict


def unchallenged(model: Model) -> Found:
    idle = replace(model.cycle, body=Controller.of(model.cast).without_intervention())
    if model.run(idle.program, idle.guarantee, GLANCE_SECONDS):
        return
    if model.verdict(idle.with_invariant(model.invariant)) is not Verdict.PROVED:
        if model.run(idle.program, idle.guarantee):
            return
        if not idle.repeats or model.verdict(idle.with_invariant(None)) is not Verdict.PROVED:
            raise UndecidedError("without the intervention the claim neither proves nor breaks")
    yield "the claim still proves if the controller never intervenes, so it does not test it", None


def unused_assumptions(model: Model) -> Found:
    if model.attempt.verdict is Verdict.UNPROVED:
        raise NotApplicableError("the built-in checker does not prove the claim")
    if model.attempt.verdict is not Verdict.PROVED:
        raise UndecidedError(model.attempt.detail)
    cycle, unsettled = model.cycle.with_invariant(model.invariant), []
    for index, part in enumerate(cycle.assumptions):
        others = cycle.assumptions[:index] + cycle.assumptions[index + 1 :]
        verdict = model.verdict(replace(cycle, assumptions=others))
        if verdict is Verdict.PROVED:
            yield f"the proof goes through without `{show(part)}`", None
        elif verdict is not Verdict.UNPROVED:
            unsettled.append(f"`{show(part)}`")
    if unsettled:
        raise UndecidedError(f"could not tell whether {', '.join(unsettled)} is needed")
