"""What the steps before a call say of the values at the call."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from kyx_driver.control.model.transition import TransitionPath
from kyx_driver.control.shield.call import CallSite
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.positions import StepPosition, is_within
from kyx_driver.dl.printer import show
from kyx_driver.dl.substitution import in_state
from kyx_driver.dl.tree import N


@dataclass(frozen=True)
class GivenFact:
    """A condition in the model's words, and over the values at the call if it is about those."""

    words: str
    formula: s.Formula | None


class PathEnd:
    """The end of a path, where a variable means its latest value."""

    def __init__(self, path: TransitionPath) -> None:
        self.path = path
        changed = {name for name, value in path.results.items() if value != s.Var(name)}
        former = changed | {choice.name for choice in path.choices}
        self._holders: dict[str, s.Term] = {}  # the variable that now has a former value
        for name, value in path.results.items():
            if isinstance(value, s.Var) and value.name in former:
                self._holders.setdefault(value.name, s.Var(name))
        for choice in path.choices:
            if choice.variable and _clamps(path.result(choice.variable), choice.term):
                self._holders[choice.name] = s.Var(choice.variable)
        self._gone = former - self._holders.keys()

    def now(self, node: N) -> N | None:
        """Returns a term or formula of the path over the latest values, or None if one is gone."""
        return None if tree.free_variables(node) & self._gone else in_state(node, self._holders)

    def value(self, name: str) -> s.Term | None:
        """Returns what a variable's latest value is in terms of the latest values."""
        return self.now(self.path.result(name))

    def equation(self, name: str) -> s.Formula:
        """Returns what the path says of a variable's latest value, which may be nothing."""
        value = self.value(name)
        return (
            s.TRUE if value in (None, s.Var(name)) else s.Compare("=", s.Var(name), value or s.ZERO)
        )


def _clamps(term: s.Term, chosen: s.Var) -> bool:
    """Says whether the term is the chosen value within limits, and so is its own preimage."""
    if isinstance(term, s.Math) and term.name != "abs":
        reading = [each for each in term.args if chosen.name in tree.variables(each)]
        return len(reading) == 1 and _clamps(reading[0], chosen)
    return term == chosen


class StepsBeforeCall:
    """The steps just before the call, which read the sensors and take the requests."""

    def __init__(self, call: CallSite) -> None:
        self._call = call
        self.endings = [PathEnd(path) for path in call.transition(call.sampling).paths]
        self.written = tree.bound_variables(call.program(call.sampling))

    @cached_property
    def derived(self) -> dict[str, s.Term]:
        """The values that follow from others in the same way on every path, so are no inputs."""
        found = {}
        for name in sorted(self.written):
            value, *others = {ending.value(name) for ending in self.endings}
            if value and not others and name not in tree.variables(value):
                found[name] = value
        return found

    @cached_property
    def chosen(self) -> set[str]:
        """The variables that these steps choose, with `:= *` or between branches."""
        steps = (self._call.step(at) for at in self._call.sampling)
        free = (e for e in steps if not (isinstance(e, s.Assign) and e.value is not None))
        return set[str]().union(*map(tree.bound_variables, free)) - self.derived.keys()

    @cached_property
    def tests(self) -> list[GivenFact]:
        """The conjuncts of the tests that every path passes."""
        found: list[GivenFact] = []
        for position in self._call.sampling:
            if isinstance(self._call.step(position), s.Test):
                on_paths = [list(self._passed(ending, position)) for ending in self.endings]
                found += (self._on_some_path(facts) for facts in zip(*on_paths, strict=True))
        return found

    @cached_property
    def alternatives(self) -> list[GivenFact]:
        """For each choice, that the values are those of one of its branches."""
        found = []
        for position in self._call.sampling:
            if isinstance(step := self._call.step(position), s.Choice):
                names = sorted(tree.bound_variables(step) - self.derived.keys())
                cases = dict.fromkeys(self._case(e, position, names) for e in self.endings)
                if s.TRUE not in cases:
                    found.append(GivenFact(show(s.disjunction(cases)), s.disjunction(cases)))
        for name in sorted(self.chosen):
            clamp, *others = {ending.equation(name) for ending in self.endings}
            if clamp != s.TRUE and not others:
                found.append(GivenFact(show(clamp), clamp))
        return list(dict.fromkeys(found))

    def _passed(self, ending: PathEnd, position: StepPosition) -> Iterator[GivenFact]:
        wording = self._call.wording
        for test in ending.path.conditions:
            source = wording.source(test.position)
            if is_within(test.position, position) and isinstance(source, s.Test):
                for part in wording.conjuncts(source.condition):
                    yield GivenFact(
                        show(part), ending.now(in_state(wording.meaning(part), test.state))
                    )

    def _on_some_path(self, facts: tuple[GivenFact, ...]) -> GivenFact:
        formulas = [fact.formula for fact in facts if fact.formula]
        is_known = len(formulas) == len(facts)
        return GivenFact(
            facts[0].words, s.disjunction(dict.fromkeys(formulas)) if is_known else None
        )

    def _case(self, ending: PathEnd, position: StepPosition, names: list[str]) -> s.Formula:
        tests = (fact.formula for fact in self._passed(ending, position) if fact.formula)
        return s.conjunction([*tests, *map(ending.equation, names)])
