"""The conditions on a decision: whether the controller accepts, and which outputs it can give."""

from collections.abc import Iterator, Sequence

from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import Controller, is_conditional
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role
from kyx_driver.control.model.transition import TransitionPath
from kyx_driver.control.monitor.specification.conditions import (
    GuardedCase,
    MonitorCondition,
    MonitorKind,
    tolerance,
)
from kyx_driver.control.monitor.specification.sampling import (
    LOST_CHOICE,
    Sampling,
    TermsByName,
    obstacle_in,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state

_UNKNOWN = s.Compare(">", s.Arith("/", s.ZERO, s.ZERO), s.ZERO)  # it neither holds nor fails


def is_close(logged: s.Term, modelled: s.Term, name: str) -> s.Formula:
    """Returns the formula that two values differ by no more than a variable's tolerance."""
    return s.Compare("<=", s.Math("abs", (s.Arith("-", logged, modelled),)), tolerance(name))


def acceptance_conditions(model: ControlModel, sampling: Sampling) -> list[MonitorCondition]:
    """Returns the condition that the controller can run without stepping in."""
    accepting = _passing_requests(sampling) or _on_accepting_branch(model, sampling)
    cases = []
    for path, unchanged in accepting:
        tests = [condition.formula for condition in path.conditions]
        formula = in_state(s.conjunction([*tests, *unchanged]), _meanings(sampling, path))
        cases.append(GuardedCase(s.TRUE, formula))
    words = _words(accepting, sampling.controller_paths)
    kind, defaults = MonitorKind.CONTROLLER, sampling.defaults
    return [MonitorCondition(kind, words, tuple(cases), obstacle_in(cases), defaults=defaults)]


def actuation_conditions(sampling: Sampling) -> list[MonitorCondition]:
    """Returns the condition that some run of the controller gives all the logged outputs."""
    paths, outputs = sampling.controller_paths, sampling.outputs
    if not outputs:
        raise NotApplicableError("the controller sets no variable")
    cases = tuple(dict.fromkeys(case for path in paths for case in _giving(sampling, path)))
    exact: TermsByName = {tolerance(name).name: s.ZERO for name in outputs}
    condition = MonitorCondition(
        MonitorKind.ACTUATION,
        f"the controller can give {', '.join(outputs)}",
        cases,
        obstacle_in(cases),
        defaults=sampling.defaults | exact,
        measured=tuple(outputs),
        doubt="it depends on a choice that no row shows, or divides by zero,",
    )
    return [condition]


def _meanings(sampling: Sampling, path: TransitionPath) -> TermsByName:
    """Returns what each variable and choice on a path through the controller is in a row."""
    meanings = dict(sampling.values_at_call)
    for choice in path.choices:
        names = [*sampling.outputs, choice.variable or ""]
        holder = next((name for name in names if path.result(name) == choice.term), None)
        meanings[choice.name] = LOST_CHOICE if holder is None else s.Var(holder)
    return meanings


def _giving(sampling: Sampling, path: TransitionPath) -> Iterator[GuardedCase]:
    """Yields the cases in which this path gives the logged outputs."""
    meanings = _meanings(sampling, path)
    lost = {
        c.name: s.Var(c.variable or "") for c in path.choices if meanings[c.name] == LOST_CHOICE
    }
    tests = [part for test in path.conditions for part in s.conjuncts(test.formula)]
    results = {name: path.result(name) for name in sampling.outputs}

    def case(tests: list[s.Formula], results: TermsByName) -> GuardedCase:
        # For a choice that no row shows, its variable's last value is a witness worth trying.
        values = meanings | lost
        fits = (is_close(s.Var(y), in_state(term, values), y) for y, term in results.items())
        return GuardedCase(in_state(s.conjunction(tests), values), s.conjunction(fits))

    yield case(tests, results)
    known_tests = [test for test in tests if not tree.variables(test) & lost.keys()]
    known = {y: term for y, term in results.items() if not tree.variables(term) & lost.keys()}
    if (known_tests, known) != (tests, results):
        yield case([*known_tests, _UNKNOWN], known)


_Accepting = list[tuple[TransitionPath, list[s.Formula]]]  # each with what else it requires


def _passing_requests(sampling: Sampling) -> _Accepting:
    """Returns the paths that pass the environment's requests on to the outputs."""
    requests = sampling.roles.writes(Role.ENVIRONMENT)
    paths = sampling.controller_paths

    def passed(term: s.Term) -> list[s.Term]:
        if isinstance(term, s.Math) and term.name != "abs":
            return [request for argument in term.args for request in passed(argument)]
        return [term] if isinstance(term, s.Var) and term.name in requests else []

    requested = [name for name in sampling.outputs if any(passed(p.result(name)) for p in paths)]
    nominal = Controller.of(sampling.roles).nominal
    found: _Accepting = []
    for path in paths:
        results = [path.result(name) for name in requested]
        if results and all(map(passed, results)) and (nominal is None or path.takes(nominal)):
            limited = [result for result in results if isinstance(result, s.Math)]
            unchanged = [
                s.disjunction(s.Compare("=", result, request) for request in passed(result))
                for result in limited
            ]
            found.append((path, unchanged))
    is_always = len(found) == len(paths) and not any(unchanged for _, unchanged in found)
    return [] if is_always else found


def _on_accepting_branch(model: ControlModel, sampling: Sampling) -> _Accepting:
    """Returns the paths that take no fallback, which are all of them if none is known."""
    paths, parts = (
        sampling.controller_paths,
        list(tree.programs(sampling.program(sampling.controller))),
    )
    tests = sum(isinstance(part, s.Test) for part in parts)
    if not tests:
        raise NotApplicableError("the controller has no guard, so it never steps in")
    controller = model.controller
    if controller.fallbacks:
        return [(path, []) for path in paths if path.takes(controller.accepting)]
    if tests == 2 * sum(isinstance(part, s.Choice) and is_conditional(part) for part in parts):
        raise NotApplicableError("it is unclear which branch is the fallback")
    return [(path, []) for path in paths]


def _words(accepting: _Accepting, paths: Sequence[TransitionPath]) -> str:
    """Returns the accepting paths' tests as written, or only those that set them apart."""

    def written(path: TransitionPath) -> list[s.Formula]:
        return [part for test in path.conditions for part in s.conjuncts(test.written)]

    each = [[*written(path), *unchanged] for path, unchanged in accepting]
    shared = [part for part in each[0] if all(part in tests for tests in each)]
    having = sum(all(part in written(path) for part in shared) for path in paths)
    if shared and having == len(accepting):
        return show(s.conjunction(shared))
    return show(s.disjunction(map(s.conjunction, each)))
