"""All that the two code generators need of a model, and nothing of either language."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from kyx_driver.archives.fingerprints import formula_digest
from kyx_driver.control.model.decision import Condition, DecisionPoint, NamedTerms
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.certificate import certificate
from kyx_driver.control.shield.conditions import Blueprint
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.definitions import PIECEWISE, Definition, SymbolKind
from kyx_driver.dl.powers import exponent, reduced
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job

_MAX_DESIGNS = 4  # each costs a proof


@dataclass(frozen=True)
class Function:
    """A definition that takes the model's parameters as further arguments."""

    name: str
    parameters: list[str]
    body: s.Term | s.Formula
    words: str


@dataclass(frozen=True)
class Check:
    is_assumption: bool  # if it fails, the state is outside the model
    words: str
    formula: s.Formula  # with calls of the functions
    expanded: s.Formula


@dataclass(frozen=True)
class Design:
    claim_sha256: str
    symbols: list[str]
    parameters: list[str]  # those of the symbols that never change
    functions: list[Function]  # each after those that it calls
    checks: list[Check]
    accepted: NamedTerms  # expanded, like the next
    fallback: NamedTerms
    unchecked: list[str]
    certificate: str


def designs_of(job: Job, roles: RoleNames) -> list[Design]:
    """Returns a design for each fallback that is worth trying. This runs in a worker."""
    moment = DecisionPoint(job, roles)
    nominal, *others = moment.branches()
    designs, refusals = list[Design](), list[NotApplicableError]()
    for fallback in others:
        try:
            blueprint = Blueprint(moment, nominal, fallback)
            designs += (_design(blueprint, each) for each in blueprint.fallbacks())
        except NotApplicableError as error:
            refusals.append(error)
    if not designs:
        raise refusals[0]
    return designs[:_MAX_DESIGNS]


def _design(blueprint: Blueprint, fallback: NamedTerms) -> Design:
    moment, symbols = blueprint.moment, blueprint.symbols(fallback)
    library, meaning = _Library(moment.claim.problem.definitions), moment.wording.meaning

    def checks(conditions: list[Condition], is_assumption: bool) -> Iterator[Check]:
        for each in conditions:
            yield Check(
                is_assumption, each.words, library.linked(each.formula), meaning(each.formula)
            )

    found = [*checks(blueprint.assumed, True), *checks(blueprint.required, False)]
    return Design(
        claim_sha256=formula_digest(moment.claim.formula),
        symbols=symbols,
        parameters=[
            each for each in symbols if each not in moment.changing | blueprint.accepting.picks
        ],
        functions=list(library.functions.values()),
        checks=found,
        accepted={name: meaning(term) for name, term in blueprint.accepted.items()},
        fallback={name: meaning(term) for name, term in fallback.items()},
        unchecked=[*(e.words for e in blueprint.unchecked), *map(show, blueprint.expected_later)],
        certificate=certificate(blueprint, fallback),
    )


class _Library:
    def __init__(self, definitions: dict[str, Definition]) -> None:
        self._definitions = definitions
        self.functions: dict[str, Function] = {}

    def linked(self, node: Any, own: dict[str, str] | None = None) -> Any:
        """Each name is then a variable, a call with all its arguments, or abs, min or max."""
        own = own or {}
        if isinstance(node, s.Var) and node.name in own:
            return s.Var(own[node.name])
        if (simpler := reduced(node)) is not node:
            return self.linked(simpler, own)
        if isinstance(node, s.Arith) and node.op == "^":
            return s.Arith("^", self.linked(node.left, own), s.number(exponent(node)))
        if not isinstance(node, s.Var | s.Call | s.Pred):
            return tree.rebuild(node, lambda each: self.linked(each, own))
        args = tuple(self.linked(each, own) for each in getattr(node, "args", ()))
        known = self._definitions.get(node.name)
        if known and known.kind is SymbolKind.MATH and node.name in PIECEWISE:
            return s.Math(node.name, args)
        if known is None or known.body is None:
            return s.Var(node.name)
        further = map(s.Var, self._function(known).parameters[len(args) :])
        return (s.Pred if isinstance(node, s.Pred) else s.Call)(node.name, (*args, *further))

    def _function(self, known: Definition) -> Function:
        if known.name not in self.functions:
            assert known.body is not None
            marked = self.linked(known.body, {name: f"#{name}" for name in known.parameters})
            further = sorted(name for name in tree.variables(marked) if not name.startswith("#"))
            # An argument may share its name with a parameter that a callee needs, or with a callee.
            taken = {*further, *self.functions}
            own = {name: f"{name}_arg" if name in taken else name for name in known.parameters}
            head = f"{known.name}({', '.join(known.parameters)})"
            words = (
                f"{head} {'<->' if known.kind is SymbolKind.PREDICATE else '='} {show(known.body)}"
            )
            body = self.linked(known.body, own)
            self.functions[known.name] = Function(
                known.name, [*own.values(), *further], body, words
            )
        return self.functions[known.name]
