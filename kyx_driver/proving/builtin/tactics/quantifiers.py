"""Steps for quantified assumptions, which KeYmaera X's `QE` cannot use by itself."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice, product

from kyx_driver.dl import syntax as s
from kyx_driver.dl.substitution import in_state
from kyx_driver.dl.tree import children, is_quantifier_free, variables, walk
from kyx_driver.proving.verdicts import Fact

Application = s.Call | s.Pred
Instance = tuple[str, Fact]  # the step that adds a fact to the goal, and that fact
_MAX_INSTANCES = 12  # of one assumption
_DEPTH = 2  # an instance may bring the terms for another


def by_assumption(goal: s.Formula, fact: s.Formula, at: str) -> str:
    """Returns a tactic that gives the goal the bound names of the same fact, and closes it."""
    wanted = {place: name.partition("#")[0] for place, name in _binders(fact, at)}
    own = dict(_binders(goal, at))
    steps = []
    if own != wanted:  # by way of unused names, since two may have to be exchanged
        spare = {place: f"bound{number}" for number, place in enumerate(own)}
        steps += [f'boundRename("{own[e]}", "{spare[e]}", {e})' for e in reversed(own)]
        steps += [f'boundRename("{spare[e]}", "{wanted[e]}", {e})' for e in own]
    return "(" + "; ".join([*steps, "andL('L)*", "id"]) + " | QE)"


def _binders(formula: s.Formula, at: str) -> Iterator[tuple[str, str]]:
    """Yields the position and the name of each quantifier, the outer ones first."""
    match formula:
        case s.Quantified(_, var, body):
            yield at, var.name
            yield from _binders(body, f"{at}.0")
        case s.Not(operand):
            yield from _binders(operand, f"{at}.0")
        case s.Logic(_, left, right):
            yield from _binders(left, f"{at}.0")
            yield from _binders(right, f"{at}.1")


def instances(goal: Sequence[Fact], shown: Callable[[s.Node], str]) -> list[Instance]:
    """Returns what `QE` needs to know of a goal's unknown functions and predicates.

    It drops an assumption that applies one to a bound variable, and takes each other application
    for a symbol of its own. So these are the instances of such assumptions at the arguments that
    occur, and the facts that equal arguments give equal values.
    """
    found: dict[s.Formula, str] = {}

    def ground() -> list[Application]:
        plain = filter(is_quantifier_free, (*(each.formula for each in goal), *found))
        return list(dict.fromkeys(each for formula in plain for each in _applications(formula)))

    for _ in range(_DEPTH):
        known = ground()
        for fact in goal:
            for terms, instance in _matched(fact.formula, known):
                first, *others = map(shown, terms)
                steps = [f'allLkeep("{first}", \'L=="{fact.text}")']
                steps += (f'allL("{each}", \'Llast)' for each in others)
                found.setdefault(instance, "; ".join(steps))
    for one, other in combinations(ground(), 2):
        if one.name == other.name:
            found.setdefault(*_congruence(one, other, shown))
    return [(step, Fact(shown(formula), formula)) for formula, step in found.items()]


def has_bound_argument(formula: s.Formula) -> bool:
    """Says whether an unknown function or predicate is applied to a bound variable."""
    bound = {each.var.name for each in walk(formula) if isinstance(each, s.Quantified)}
    return any(variables(each) & bound for each in _applications(formula))


def _applications(node: s.Node) -> Iterator[Application]:
    return (each for each in walk(node) if isinstance(each, s.Call | s.Pred) and each.args)


def _matched(fact: s.Formula, known: list[Application]) -> Iterator[tuple[list[s.Term], s.Formula]]:
    """Yields values for a fact's outer universal variables, each time with that instance."""
    values: dict[str, dict[s.Term, None]] = {}
    while isinstance(fact, s.Quantified) and fact.universal:
        values[fact.var.name], fact = {}, fact.body
    for pattern, application in product(_applications(fact), known):
        if pattern.name == application.name and variables(pattern) & values.keys():
            for part, term in zip(children(pattern), application.args, strict=True):
                for name in variables(part) & values.keys():
                    values[name][term] = None
    for terms in islice(product(*values.values()), _MAX_INSTANCES) if values else ():
        yield list(terms), in_state(fact, dict(zip(values, terms, strict=True)))


def _congruence(
    one: Application, other: Application, shown: Callable[[s.Node], str]
) -> tuple[s.Formula, str]:
    """Returns the fact that equal arguments make two applications equal, and the step for it."""
    pairs = [(a, b) for a, b in zip(one.args, other.args, strict=True) if a != b]
    same: s.Formula
    if isinstance(one, s.Pred) and isinstance(other, s.Pred):
        same = s.Logic("<->", one, other)
    else:
        assert isinstance(one, s.Call) and isinstance(other, s.Call)
        same = s.Compare("=", one, other)
    fact = s.Logic("->", s.conjunction(s.Compare("=", *each) for each in pairs), same)
    rewriting = "".join(f"allL2R(-{number + 1}); " for number in range(len(pairs)))
    proof = f"cohideR('Rlast); implyR(1); andL('L)*; {rewriting}(prop; done | QE)"
    return fact, f'cut("{shown(fact)}"); <(skip, {proof})'
