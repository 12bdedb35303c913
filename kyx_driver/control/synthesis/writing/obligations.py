"""The claims beside the completed loop itself that a back end must prove of its text."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.writing import definitions_of, new_entry
from kyx_driver.control.synthesis.writing.completion import Completion
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import Cycle
from kyx_driver.dl.positions import alternatives

START = "The assumptions imply the invariant"
KEPT = "The invariant implies the guarantee, and each open branch keeps it"
OPEN = "Some branch is open in every state of the invariant"
NOT_EMPTY = "Some state meets the assumptions"


def obligations(completion: Completion, claim: Claim, state: Mapping[str, Fraction]) -> str:
    """Returns them as an archive. `state` is one in which the loop can begin."""
    cycle, invariant = completion.cycle, completion.invariant.expanded
    assumed, setup = s.conjunction(cycle.assumptions), list(cycle.setup)
    values = s.conjunction(s.Compare("=", s.Var(n), s.number(each)) for n, each in state.items())
    starts = _modal(False, [completion.decision, *_up_to_ode(completion.after)], s.TRUE)
    kept = s.Logic("&", cycle.guarantee, s.Modal(True, cycle.body, invariant))
    formulas = {
        START: s.Logic("->", assumed, _modal(True, setup, invariant)),
        KEPT: within(cycle, invariant, kept),
        OPEN: within(cycle, invariant, _modal(True, completion.before, _at_once(starts))),
        NOT_EMPTY: s.Logic("->", values, s.conjunction([assumed, _modal(False, setup, s.TRUE)])),
    }
    texts = []
    for name, formula in formulas.items():
        used = tree.variables(formula)
        constants = [e for e in definitions_of(claim) if e.name in used and e.body is None]
        texts.append(new_entry(name, formula, constants).text)
    return "\n".join(texts)


def never_taken(completion: Completion) -> list[s.Formula]:
    """Returns for each branch the claim that no cycle from the invariant takes it."""
    start, plant = completion.invariant.expanded, _up_to_ode(completion.after)
    cycles = ([*completion.before, e, *plant] for e in alternatives(completion.decision).values())
    return [within(completion.cycle, start, _at_once(_modal(True, e, s.FALSE))) for e in cycles]


def within(cycle: Cycle, states: s.Formula, goal: s.Formula) -> s.Formula:
    """Returns the claim that the goal holds in these states, for all allowed parameters."""
    changing = tree.bound_variables(cycle.formula)
    lasting = (each for each in cycle.assumptions if not tree.variables(each) & changing)
    return s.Logic("->", s.conjunction([*lasting, states]), goal)


def _modal(box: bool, steps: Sequence[s.Program], post: s.Formula) -> s.Formula:
    return s.Modal(box, tree.sequence(list(steps)), post) if steps else post


def _up_to_ode(steps: Sequence[s.Program]) -> Sequence[s.Program]:
    last = next((n for n, each in enumerate(steps) if tree.contains(each, s.Ode)), len(steps))
    return steps[: last + 1]


def _at_once(node: Any) -> Any:
    """Returns the node with each ODE run for no time, which its domain must allow."""
    return s.Test(node.domain) if isinstance(node, s.Ode) else tree.rebuild(node, _at_once)
