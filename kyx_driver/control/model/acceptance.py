"""When a controller lets the request through, and what is known at that moment."""

from dataclasses import dataclass

from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.controller import guard
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import contains, is_quantifier_free, substitute, variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.jobs import Job


@dataclass(frozen=True)
class Acceptance:
    """The guard of a controller's accepting branch, and the facts that hold when it is tested.

    All are free of quantifiers, and speak of the present values by the model's own names.
    """

    context: list[s.Formula]
    condition: s.Formula


def acceptance(job: Job, names: RoleNames) -> Acceptance:
    """Returns when the controller takes its accepting branch. This runs in a worker."""
    model = model_of(job, names)
    controller = model.controller
    branch = controller.branches[controller.accepting]
    condition = guard(branch)
    if condition == s.TRUE and contains(branch, s.Test):
        raise NotApplicableError("its accepting branch does not begin with its guard")
    if not is_quantifier_free(condition):
        raise NotApplicableError("its guard has a quantifier or a modality")
    sites = model.sites(model.body, SymbolicPath().assume(s.conjunction(model.inductive_facts)))
    ways = [_in_own_names(site.path) for site in sites if site.position == controller.decision]
    return Acceptance(s.conjuncts(s.disjunction(ways)), condition)


def can_hold(formulas: list[s.Formula], seconds: float) -> bool:
    """Says whether Z3 finds, in so many seconds, a state in which all the formulas hold."""
    return satisfy(formulas, Deadline(seconds)).answer is Answer.SAT


def _in_own_names(path: SymbolicPath) -> s.Formula:
    """Returns what the path says of the present values. Facts about earlier ones are dropped."""
    present = {
        value.name: s.Var(name)
        for name, value in reversed(list(path.values.items()))
        if isinstance(value, s.Var) and "#" in value.name
    }

    def is_current(node: s.Node) -> bool:
        return all(n in present or not ("#" in n or n in path.values) for n in variables(node))

    facts = [
        substitute(fact, present)
        for fact in path.facts
        if is_quantifier_free(fact) and is_current(fact)
    ]
    for name, value in path.values.items():
        if "#" not in name and is_current(value) and substitute(value, present) != s.Var(name):
            facts.append(s.Compare("=", s.Var(name), substitute(value, present)))
    return s.conjunction(facts)
