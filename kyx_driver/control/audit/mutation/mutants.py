"""Changes an entry in one place, as its author wrote it. This runs in a worker."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import Claim, read_claim, readable_claim, with_body
from kyx_driver.archives.structure import Entry
from kyx_driver.control.audit.mutation import operators
from kyx_driver.control.audit.mutation.operators import Changes
from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.cycle import cycle_of, premises
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_inference import Role
from kyx_driver.control.model.role_names import Roles
from kyx_driver.control.model.roles import Cast, cast_of
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.definitions import Kind
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.proving.jobs import Job

_PROBLEM = ""  # in place of a definition's name


@dataclass(frozen=True)
class Mutant:
    kind: str
    before: str
    after: str
    place: str
    part: str  # a role, or the assumptions
    entry: Entry

    @property
    def change(self) -> str:
        return f"{self.kind}: `{self.before}`" + (f" becomes `{self.after}`" if self.after else "")


def mutants_of(job: Job, roles: Roles) -> list[Mutant] | str:
    """A string says why there are none."""
    try:
        claim = read_claim(job.entry)
    except ArchiveError as error:
        return str(job.diagnostic(error))
    except UnsupportedError as error:
        return f"the built-in checker does not handle {error}"
    if (cycle := cycle_of(claim.formula)) is None:
        return "the claim is not of the form init -> [...] guarantee"
    fallback: set[s.Position] = set()
    with suppress(NotApplicableError, UnsupportedError):
        steps = (n for e in model_of(job, roles).controller.fallbacks() for n in tree.walk(e))
        fallback = {each.var.at for each in steps if isinstance(each, s.Assign)}
    return list(_Mutator(job, claim, cast_of(cycle, roles), cycle.guarantee, fallback).mutants())


class _Mutator:
    def __init__(
        self, job: Job, claim: Claim, cast: Cast, guarantee: s.Formula, fallback: set[s.Position]
    ) -> None:
        self._job, self._claim, self._cast, self._guarantee = job, claim, cast, guarantee
        definitions = claim.problem.definitions
        self._bodies = {name: each.body for name, each in definitions.items() if each.body}
        self._bodies[_PROBLEM] = claim.problem.formula
        # Those with a number for a value count too, though expansion has put that in.
        self._parameters = {
            name for name, e in definitions.items() if e.kind is Kind.FUNCTION and not e.parameters
        } or tree.free_variables(claim.formula) - tree.bound_variables(claim.formula)
        self._fallback = fallback  # where its assignments stand

    def mutants(self) -> Iterator[Mutant]:
        """The guarantee stays as it is, or a mutant would be another claim altogether."""
        seen = {self._claim.formula}
        order = [Role.CONTROLLER, Role.PLANT, Role.ENVIRONMENT, "assumptions"]
        parts = self._parts(_PROBLEM, self._claim.problem.formula, self._claim.formula)
        for part, home, root in sorted(parts, key=lambda each: order.index(each[0])):
            for owner, node, around in self._sites(home, root, root, set()):
                for kind, new in self._changes(part, node):
                    changed = tree.replace(self._bodies[owner], node, new)
                    entry = with_body(self._job.entry, owner or None, changed)
                    claim = readable_claim(entry)
                    if claim and claim.formula not in seen and self._keeps_guarantee(claim):
                        seen.add(claim.formula)
                        words = _words(node, new, around)
                        yield Mutant(kind, *words, self._place(node, around, owner), part, entry)

    def _keeps_guarantee(self, claim: Claim) -> bool:
        cycle = cycle_of(claim.formula)
        return cycle is not None and cycle.guarantee == self._guarantee

    def _parts(
        self, owner: str, source: s.Node, expanded: s.Node
    ) -> Iterator[tuple[str, str, s.Node]]:
        """Each step with its role and the definition that it stands in, by walking both trees."""
        if role := self._cast.steps.get(id(expanded)):
            yield role, owner, source
        elif isinstance(source, s.ProgramName | s.Pred) and source.name in self._bodies:
            inner = expanded.body if isinstance(expanded, s.Named) else expanded
            yield from self._parts(source.name, self._bodies[source.name], inner)
        elif isinstance(source, s.Logic) and source.op == "->" and expanded is not self._guarantee:
            assert isinstance(expanded, s.Logic)
            if premises(expanded)[0]:
                yield "assumptions", owner, source.left
            yield from self._parts(owner, source.right, expanded.right)
        elif isinstance(source, s.If):
            for step, branch in zip(
                (source.then, source.otherwise), tree.children(expanded), strict=True
            ):
                if step and isinstance(branch, s.Seq):
                    yield from self._parts(owner, step, branch.second)
        elif type(source) is type(expanded) and expanded is not self._guarantee:
            for one, other in zip(_below(source), _below(expanded), strict=False):
                yield from self._parts(owner, one, other)

    def _sites(
        self, owner: str, node: s.Node, around: s.Node, entered: set[str]
    ) -> Iterator[tuple[str, s.Node, s.Node]]:
        """Each node, also in the definitions that it uses, with the formula or step around it."""
        around = around if isinstance(node, s.Term) else node
        yield owner, node, around
        name = getattr(node, "name", None)
        if name in self._bodies and name not in entered:
            entered.add(name)
            yield from self._sites(name, self._bodies[name], self._bodies[name], entered)
        for child in _below(node):
            yield from self._sites(owner, child, around, entered)

    def _changes(self, part: str, node: s.Node) -> Changes:
        if part == Role.CONTROLLER:
            yield from operators.misjudgements(node)
            yield from operators.mix_ups(node, self._parameters)
            if isinstance(node, s.Assign) and node.var.at in self._fallback:
                yield from operators.weakenings(node)
        if part in (Role.CONTROLLER, Role.PLANT):
            yield from operators.slips(node)
        yield from operators.omissions(node)

    def _place(self, node: s.Node, around: s.Node, owner: str) -> str:
        whole = self._claim.problem.definitions[owner] if owner else self._claim.problem
        places = (getattr(each, "at", None) for part in (node, around) for each in tree.walk(part))
        return f"{self._job.source}:{next(filter(None, places), whole.at)[0]}"


def _below(node: s.Node) -> list[s.Node]:
    """Annotations are no part of the claim."""
    bare = replace(node, invariants=()) if isinstance(node, s.Loop | s.Ode) else node
    return list(tree.children(bare))


def _words(old: s.Node, new: s.Node, around: s.Node) -> tuple[str, str]:
    """What stood there and what does now. A term is shown with its comparison."""
    match old, new:
        case s.If(before), s.If(after):
            return f"if ({show(before)})", f"if ({show(after)})"
        case s.Equation(var, before), s.Equation(_, after):
            return f"{var.name}' = {show(before)}", f"{var.name}' = {show(after)}"
        case s.Logic("&", left, right), _ if new is left or new is right:
            return show(right if new is left else left), ""
        case s.Term(), _ if old is not around:
            return _words(around, tree.replace(around, old, new), around)
    return show(old), "" if new is operators.SKIP else show(new)
