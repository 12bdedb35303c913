"""What to tell a user whose claim the built-in checker did not prove."""

from contextlib import suppress
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.proof_search import ProofResult
from kyx_driver.proving.builtin.search.readable import failing_state


def explained(proof: ProofResult, formula: s.Formula, deadline: Deadline) -> str:
    """Returns why a proof failed, with a state in which the open obligation fails if that helps."""
    if proof.failure is None:
        return proof.detail
    if any(isinstance(node, s.Loop) and not node.invariants for node in tree.walk(formula)):
        return "no invariant found"  # a state that a guessed one lets through would only mislead
    lines, state = [proof.detail], dict[str, Fraction]()
    zero: dict[s.Term, None] = {}
    for when, values in failing_state(proof.failure, formula, deadline).items():
        listed = ", ".join(f"{name} = {value}" for name, value in values.items())
        if values:
            lines.append(f"{when} {listed}")
        state |= values
        for divisor in divisors(formula):
            with suppress(KeyError, UnsupportedError):
                if holds(s.Compare("=", divisor, s.ZERO), state):
                    zero[divisor] = None
    if tree.contains(formula, s.Loop, s.Ode) and state:
        lines.append("this is no counterexample: the model may never get into that state")
    lines += [f"the divisor `{show(each)}` may be 0, and then nothing is known" for each in zero]
    return "\n".join(lines)
