"""The ways to divide a controller's runs into those that a shield accepts and its fallback."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.shield.arithmetic import is_computable
from kyx_driver.control.shield.codegen.rounding import is_exact
from kyx_driver.control.shield.conditions import Situation
from kyx_driver.control.shield.program import names_in
from kyx_driver.control.shield.runs import Run, can_hold
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree

_MAX_ENDS = 4  # of the ranges in one run
_MAX_LAST_RESORTS = 3


@dataclass(frozen=True)
class Plan:
    """The runs that `decide` accepts, and those of the fallback, whose last has no checks."""

    accepting: list[Run]
    fallback: list[Run]
    is_the_controller: bool = False  # the fallback is the model's whole controller


def plans(situation: Situation) -> Iterator[Plan]:
    """Yields the plans worth trying, the simplest first. Only the certificate makes one safe.

    The last kind runs the model's own controller, with a value of ours for each request.
    """
    accepting = accepting_runs(situation)
    rest = [run for run in situation.runs if run not in accepting]
    if sides := _sides(situation):
        for runs in sides[1:]:
            for run in _at_ends(runs[0]) if len(runs) == 1 else ():
                if run.unguarded().is_computable:
                    yield Plan(accepting, [run.unguarded()])
    if any(run.reads & situation.requests for run in accepting):
        yield from (Plan(accepting, runs) for runs in _interventions(situation, rest))
    else:
        accepting, rest = _guarded_first(situation.runs), []
    for runs in _own_requests(situation, [*accepting, *rest]):
        yield Plan(accepting, runs, is_the_controller=True)


def accepting_runs(situation: Situation) -> list[Run]:
    """Returns the runs in which the controller does not intervene."""
    if (sides := _sides(situation)) and len(sides[0]) == 1:
        return sides[0]
    runs, requests = situation.runs, situation.choices | situation.passed_on

    def copied(run: Run) -> set[str]:
        return {n for n, t in run.outputs.items() if isinstance(t, s.Var) and t.name in requests}

    def influenced(run: Run) -> set[str]:
        return {name for name, term in run.outputs.items() if tree.variables(term) & requests}

    passed = copied if any(map(copied, runs)) else influenced
    return _guarded_first([run for run in runs if not any(passed(run) < passed(e) for e in runs)])


def _guarded_first(runs: list[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: not run.checks)


def _sides(situation: Situation) -> list[list[Run]]:
    """Returns the runs by their branch, the accepting one first, if there is just one decision."""
    call = situation.call
    decisions = [at for at in call.controller if isinstance(call.step(at), s.Choice)]
    if decisions != [call.model.controller.decision]:
        return []
    try:
        branches = [call.model.controller.accepting, *call.model.controller.interventions]
    except NotApplicableError:
        return []
    sides = [[run for run in situation.runs if run.path.takes(at)] for at in branches]
    is_flat = len(sides[0]) == 1 and sides[0][0].checks and any(len(e) == 1 for e in sides[1:])
    return sides if is_flat else []


def _interventions(situation: Situation, rest: list[Run]) -> Iterator[list[Run]]:
    """Yields the runs that do not accept, with each of their results in turn as the last resort."""
    runs = [next(_at_ends(run), None) for run in _without_common_start(rest)]
    usable = _guarded_first([run for run in runs if run and run.is_computable])
    checked = [
        situation.with_ranges(run) if run.reads & situation.requests else run for run in usable
    ]
    results = [
        run
        for n, run in enumerate(usable)
        if all(run.outputs != e.outputs for e in usable[n + 1 :])
    ]
    for last in islice(reversed(results), _MAX_LAST_RESORTS):
        yield [*(run for run in checked if run.outputs != last.outputs), last.unguarded()]


def _without_common_start(runs: list[Run]) -> list[Run]:
    """Returns the runs without the tests by which all of them part from those that accept."""
    while runs and all(run.checks and run.checks[0] == runs[0].checks[0] for run in runs):
        runs = [replace(run, checks=run.checks[1:]) for run in runs]
    return runs


def _own_requests(situation: Situation, runs: list[Run]) -> Iterator[list[Run]]:
    """Yields the controller's runs with 0, or with ends of their ranges, for the requests."""
    ranged = [situation.with_ranges(run) for run in runs if run.is_computable]
    requests = sorted(situation.requests & set[str]().union(*(run.reads for run in ranged)))
    options = [list(dict.fromkeys([s.ZERO, *_ends(name, ranged)])) for name in requests]
    # Where the model intervenes with the caller's requests, the fallback does just the same.
    accepting = accepting_runs(situation)
    intervening = [
        situation.with_ranges(run)
        for run in runs
        if requests and run not in accepting and run.is_computable and not run.own_choices
    ]
    tried = 0
    for values in islice(product(*options), _MAX_ENDS**3):
        own = [run.given(dict(zip(requests, values, strict=True))) for run in ranged]
        if own := _guarded_first([run for run in own if can_hold(situation.call, run)]):
            yield _up_to_unguarded([*intervening, *own])
            tried += 1
        if tried == _MAX_ENDS:
            break


def _up_to_unguarded(runs: list[Run]) -> list[Run]:
    count = next((n for n, run in enumerate(runs) if not run.checks), len(runs) - 1)
    return [*runs[:count], runs[count].unguarded()]


def _at_ends(run: Run) -> Iterator[Run]:
    """Yields the run with each value that only it picks at an end of its range."""
    used = sorted(run.own_choices & run.reads)
    options = [list(_ends(name, [run])) or [s.ZERO] for name in used]
    for values in islice(product(*options), _MAX_ENDS):
        yield run.given(dict(zip(used, values, strict=True)))


def _ends(name: str, runs: Sequence[Run]) -> Iterator[s.Term]:
    """Yields the terms that tests allow a value to equal, those that need no rounding first."""
    free = frozenset[str]().union(*(run.choices for run in runs))
    ends = [
        other
        for run in runs
        for check in run.checks
        for atom in tree.walk(check.formula)
        if isinstance(atom, s.Compare) and atom.op in ("<=", ">=", "=")
        for side, other in ((atom.left, atom.right), (atom.right, atom.left))
        if side == s.Var(name) and is_computable(other) and not names_in([other]) & {name, *free}
    ]
    yield from sorted(dict.fromkeys(ends), key=lambda end: not is_exact(end))
