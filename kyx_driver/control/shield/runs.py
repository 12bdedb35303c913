"""The paths through a controller, over the values at the call and in exact arithmetic."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from kyx_driver.control.model.transition import PathCondition, TransitionPath
from kyx_driver.control.shield.arithmetic import is_computable, settled, with_rational_roots
from kyx_driver.control.shield.call import CallSite
from kyx_driver.control.shield.program import Check, names_in
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy

MAX_RUNS = 128


@dataclass(frozen=True)
class Run:
    """The tests and the exact outputs of one path."""

    checks: tuple[Check, ...]
    outputs: Mapping[str, s.Term]
    path: TransitionPath
    choices: frozenset[str] = frozenset()  # the names of the values that it picks
    own_choices: frozenset[str] = frozenset()  # those of them that it picks after a decision

    @property
    def reads(self) -> set[str]:
        """The names in its checks and its outputs."""
        return names_in([*(check.formula for check in self.checks), *self.outputs.values()])

    @property
    def is_computable(self) -> bool:
        """Whether code can evaluate its checks and its outputs."""
        parts = [*(check.formula for check in self.checks), *self.outputs.values()]
        return all(map(is_computable, parts))

    def given(self, values: Mapping[str, s.Term]) -> "Run":
        """Returns it with terms in place of names, and without the checks that are then true."""
        checks = [
            Check(check.words, with_rational_roots(in_state(check.formula, values)))
            for check in self.checks
        ]
        outputs = {n: with_rational_roots(in_state(t, values)) for n, t in self.outputs.items()}
        open_checks = tuple(check for check in checks if not settled(check.formula))
        choices = self.choices.difference(values)
        return Run(open_checks, outputs, self.path, choices, self.own_choices & choices)

    def unguarded(self) -> "Run":
        """Returns it with no checks."""
        return replace(self, checks=())


def runs_of(call: CallSite, known: Mapping[str, s.Term]) -> list[Run]:
    """Returns the controller's paths, less those whose tests contradict one another.

    Each value that it picks has the name of the transition's symbol.
    """
    runs = []
    for path in call.transition(call.controller).paths:
        checks = tuple(check for test in path.conditions for check in _checks(call, test))
        outputs = {name: path.result(name) for name in call.outputs}
        run = Run(checks, outputs, path, frozenset(each.name for each in path.choices))
        if can_hold(call, run := run.given(known)):
            runs.append(run)
        if len(runs) > MAX_RUNS:
            advice = "give each part that decides by itself a loop and a shield of its own"
            message = f"the controller has more than {MAX_RUNS} paths; {advice}"
            raise call.refusal(message, call.position)
    return runs


def _checks(call: CallSite, test: PathCondition) -> Iterator[Check]:
    source = call.wording.source(test.position)
    assert isinstance(source, s.Test)
    for part in s.conjuncts(source.condition):
        yield Check(show(part), in_state(call.wording.meaning(part), test.state))


def can_hold(call: CallSite, run: Run) -> bool:
    """Says whether the checks of a run may hold together. It errs towards yes."""
    formulas = [check.formula for check in run.checks if is_computable(check.formula)]
    if any(settled(formula) is False for formula in formulas):
        return False
    if len(run.path.branches) < 2 or not formulas:
        return True
    deadline = call.model.deadline.aside(call.model.budgets.short_cut)
    return satisfy(formulas, deadline, with_model=False).answer is not Answer.UNSAT


def with_named_choices(call: CallSite, runs: list[Run], spoken_for: set[str]) -> list[Run]:
    """Returns the runs with each picked value under the name of the input that gives it.

    That is its variable's name, or a new one such as `aNew` if the old value still matters.
    """
    decisions = [at for at in call.controller if isinstance(call.step(at), s.Choice)]
    spoken_for = spoken_for.union(*(run.reads - run.choices for run in runs))
    live = spoken_for | call.live([*call.controller, *call.after])
    live_later = live | tree.free_variables(call.invariant)
    if decisions:
        live_later |= call.live([at for at in call.controller if at >= decisions[0]] + call.after)
    fresh: dict[tuple[str, int], str] = {}
    named = []
    for run in runs:
        names, own, counts = dict[str, s.Term](), list[s.Term](), Counter[str]()
        for choice in run.path.choices:
            variable = choice.variable or choice.name
            is_leading = not decisions or choice.position < decisions[0]
            key = variable, counts[variable]
            counts[variable] += 1
            is_taken = variable in (live if is_leading else live_later) or counts[variable] > 1
            if is_taken and key not in fresh:
                fresh[key] = call.wording.fresh(variable, "New")
            names[choice.name] = s.Var(fresh[key] if is_taken else variable)
            if not is_leading:
                own.append(names[choice.name])
        choices, own_choices = frozenset(names_in(names.values())), frozenset(names_in(own))
        named.append(replace(run.given(names), choices=choices, own_choices=own_choices))
    return named
