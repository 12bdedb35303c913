"""What to tell a user whose claim the built-in checker did not prove."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from kyx_driver.archives.claim import Claim
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import contains, free_variables, is_quantifier_free, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.obligations import OpenObligationError
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath, first_order
from kyx_driver.proving.builtin.proof_search import ProofResult
from kyx_driver.proving.builtin.search.guessing import guessing
from kyx_driver.proving.builtin.search.odes.comparison import solvable_part
from kyx_driver.proving.builtin.search.readable import failing_state, readable_state

_MAX_BOUNDS = 5
_NO_COUNTEREXAMPLE = "this is no counterexample: the model may never get into that state"
State = Mapping[str, Fraction]


def explained(proof: ProofResult, claim: Claim, deadline: Deadline) -> str:
    """Returns why a proof failed, where that shows, and what to try next."""
    lines = [proof.detail]
    if failure := proof.failure:
        is_plain = is_quantifier_free(failure.goal)
        lines += _step(failure, claim, deadline) if is_plain else _existence(claim, deadline)
    if proof.guess is None:
        return "\n".join(lines)
    best = claim.shown(proof.guess)
    if best == "true":
        return "no invariant found"
    advice = "to go on from that invariant, write it after the loop's `*` and add what it lacks"
    return "\n".join([f"no invariant found; the best so far is @invariant({best})", *lines, advice])


def _step(failure: OpenObligationError, claim: Claim, deadline: Deadline) -> Iterator[str]:
    """Yields a state from which the obligation fails, and its end if the program gets there."""
    start, changed = failing_state(failure, claim.formula, deadline)
    if start:
        yield f"from {_listed(start)}"
    if failure.path.bounded is None:
        if changed:
            yield f"it gets to {_listed(changed)}"
    elif end := _simulated_breach(failure, claim, start):
        yield f"one simulated cycle gets to about {end}"
    else:
        yield from _ode_trouble(*failure.path.bounded, claim)
        changed = {}
    if (contains(claim.formula, s.Loop) and start) or (contains(claim.formula, s.Ode) and changed):
        yield _NO_COUNTEREXAMPLE
    for divisor in divisors(claim.formula):
        if _is_zero(divisor, start) or _is_zero(divisor, {**start, **changed}):
            yield f"the divisor `{show(divisor)}` may be 0, and then nothing is known"


def _simulated_breach(failure: OpenObligationError, claim: Claim, start: State) -> str | None:
    """Returns the rounded end of a cycle from that start which breaks the goal, if one does."""
    if (cycle := loop_of(claim.formula)) and failure.path.origin:
        # It needs scipy, which is slow to load.
        from kyx_driver.proving.builtin.search.invariants.reach import breaking_end

        with guessing():
            if end := breaking_end(cycle.body, start, failure.goal):
                return ", ".join(f"{name} = {value:.6g}" for name, value in end.items())
    return None


def _ode_trouble(ode: s.Ode, cuts: tuple[s.Formula, ...], claim: Claim) -> Iterator[str]:
    """Yields that too little is known along an ODE, with what is known as an annotation."""
    solved = solvable_part(ode).equations
    unsolved = [each for each in ode.equations if each not in solved] or ode.equations
    text = ", ".join(f"{each.var.name}' = {claim.shown(each.rate)}" for each in unsolved)
    why = "is only bounded" if solve(ode, {}) else "has no polynomial solution"
    yield f"the trouble may be the ODE: `{text}` {why}, and the bounds found on it are not enough"
    names = {each.var.name for each in unsolved}
    atoms = [each for each in cuts if isinstance(each, s.Compare) and variables(each) & names]
    plain = [each for each in atoms if isinstance(each.left, s.Var)]
    if known := list(dict.fromkeys(plain or atoms))[:_MAX_BOUNDS]:
        bounds = ", ".join(map(claim.shown, known))
        yield f"write more of them after the ODE, starting from @invariant({bounds})"
    else:
        yield "write what holds all along it after the ODE, as @invariant(...)"


def _existence(claim: Claim, deadline: Deadline) -> Iterator[str]:
    """Yields what is known of a claim that asks for a run or a value, which no one run refutes."""
    with suppress(UnsupportedError):
        false = SymbolicPath().know(s.Not(first_order(claim.formula, {})))
        if (reply := satisfy(false.facts, deadline)).answer is Answer.SAT:
            state = readable_state(false, reply.model, free_variables(claim.formula), deadline)
            where = f" for {_listed(state)}" if state else ""
            yield f"Z3 finds the claim false{where}, but there is no single run to replay for that"
            return
    yield "none of the values and runs that were tried will do; others might"


def _is_zero(divisor: s.Term, state: State) -> bool:
    with suppress(UnsupportedError):
        if variables(divisor) <= state.keys():
            return bool(holds(s.Compare("=", divisor, s.ZERO), state))
    return False


def _listed(state: State) -> str:
    return ", ".join(f"{name} = {value}" for name, value in state.items())
