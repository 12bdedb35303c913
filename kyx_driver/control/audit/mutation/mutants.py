"""Changes an entry in one place, as its author wrote it. This runs in a worker."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import Claim, readable_claim, with_body
from kyx_driver.archives.structure import Entry
from kyx_driver.control.audit.mutation import operators
from kyx_driver.control.audit.mutation.operators import Changes
from kyx_driver.control.model.control_model import ControlModel, model_of
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import cycle_of, premises
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.positions import ROOT, StepPosition, node_at, replace_node, subprograms
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import SymbolKind
from kyx_driver.proving.jobs import Job

_PROBLEM = ""  # in place of a definition's name


@dataclass(frozen=True)
class Mutant:
    """An entry with one small mistake, and a description of that mistake."""

    kind: str
    before: str
    after: str
    place: str
    part: str  # a role, or the assumptions
    entry: Entry

    @property
    def change(self) -> str:
        """The mistake in words, such as "drop a test: `?x > 0;`"."""
        return f"{self.kind}: `{self.before}`" + (f" becomes `{self.after}`" if self.after else "")


def mutants_of(job: Job, names: RoleNames) -> list[Mutant]:
    """Returns the mutants of a claim: the controller's first, and those of the assumptions last."""
    return list(_Mutator(job, model_of(job, names)).mutants())


def _fallback_assignments(model: ControlModel) -> set[s.Position]:
    """Returns the line and column of each assignment in a fallback."""
    with suppress(NotApplicableError, UnsupportedError):
        branches = (model.controller.branches[at] for at in model.controller.fallbacks)
        steps = (node for branch in branches for node in tree.walk(branch))
        return {step.var.at for step in steps if isinstance(step, s.Assign)}
    return set()


@dataclass(frozen=True)
class _Spot:
    """A node of the archive as written, where a mutation may be made."""

    owner: str  # the definition that it stands in
    position: StepPosition  # in the body of that definition
    around: StepPosition  # of the formula or step that a term is shown with; else its own


class _Mutator:
    def __init__(self, job: Job, model: ControlModel) -> None:
        claim, cycle = model.claim, model.stated_cycle
        self._job, self._claim = job, claim
        self._guarantee = _guarantee_of(claim)
        self._roles = {cycle.position_in_claim(at): role for at, role in model.roles.steps.items()}
        definitions = claim.problem.definitions
        self._bodies = {name: each.body for name, each in definitions.items() if each.body}
        self._bodies[_PROBLEM] = claim.problem.formula
        # Those with a number for a value count too, though expansion has put that in.
        self._parameters = {
            name
            for name, e in definitions.items()
            if e.kind is SymbolKind.FUNCTION and not e.parameters
        } or tree.free_variables(claim.formula) - tree.bound_variables(claim.formula)
        self._fallback = _fallback_assignments(model)

    def mutants(self) -> Iterator[Mutant]:
        """Yields each distinct mutant. None has another guarantee: that is another claim."""
        seen = {self._claim.formula}
        order = [Role.CONTROLLER, Role.PLANT, Role.ENVIRONMENT, "assumptions"]
        parts = self._parts(_PROBLEM, ROOT, ROOT)
        for part, owner, position in sorted(parts, key=lambda each: order.index(each[0])):
            for spot in self._spots(_Spot(owner, position, position), set()):
                body = self._bodies[spot.owner]
                node, around = node_at(body, spot.position), node_at(body, spot.around)
                for kind, new in self._changes(part, node):
                    changed = replace_node(body, spot.position, new)
                    entry = with_body(self._job.entry, spot.owner or None, changed)
                    claim = readable_claim(entry)
                    if (
                        not claim
                        or claim.formula in seen
                        or _guarantee_of(claim) != self._guarantee
                    ):
                        continue
                    seen.add(claim.formula)
                    words = _words(around, node_at(changed, spot.around))
                    yield Mutant(kind, *words, self._place(node, around, spot.owner), part, entry)

    def _parts(
        self, owner: str, position: StepPosition, in_claim: StepPosition
    ) -> Iterator[tuple[str, str, StepPosition]]:
        """Yields the role, definition and position of each step and of the assumptions.

        It walks a definition's body as written, at `position`, in step with the expanded claim.
        """
        source = node_at(self._bodies[owner], position)
        expanded = node_at(self._claim.formula, in_claim)
        if role := self._roles.get(in_claim):
            yield role, owner, position
        elif expanded == self._guarantee:
            return
        elif isinstance(source, s.ProgramName | s.Pred) and source.name in self._bodies:
            inner = (*in_claim, 0) if isinstance(expanded, s.Named) else in_claim
            yield from self._parts(source.name, ROOT, inner)
        elif isinstance(source, s.Logic) and source.op == "->":
            assert isinstance(expanded, s.Logic)
            if premises(expanded)[0]:
                yield "assumptions", owner, (*position, 0)
            yield from self._parts(owner, (*position, 1), (*in_claim, 1))
        elif isinstance(source, s.If):  # expansion has put a test before each of its branches
            for side in range(len(subprograms(source))):
                yield from self._parts(owner, (*position, side + 1), (*in_claim, side, 1))
        elif type(source) is type(expanded) and not isinstance(source, s.Term):
            for index in range(len(_below(source))):
                yield from self._parts(owner, (*position, index), (*in_claim, index))

    def _spots(self, spot: _Spot, entered: set[str]) -> Iterator[_Spot]:
        """Yields the spot and all below it, also in the definitions that it uses."""
        yield spot
        node = node_at(self._bodies[spot.owner], spot.position)
        name = getattr(node, "name", None)
        if name in self._bodies and name not in entered:
            entered.add(name)
            yield from self._spots(_Spot(name, ROOT, ROOT), entered)
        for index, child in enumerate(_below(node)):
            position = (*spot.position, index)
            around = spot.around if isinstance(child, s.Term) else position
            yield from self._spots(_Spot(spot.owner, position, around), entered)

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


def _guarantee_of(claim: Claim) -> s.Formula | None:
    cycle = cycle_of(claim.formula)
    return cycle.guarantee if cycle else None


def _below(node: s.Node) -> list[s.Node]:
    """Returns a node's children without its annotations, which are no part of the claim."""
    bare = replace(node, invariants=()) if isinstance(node, s.Loop | s.Ode) else node
    return list(tree.children(bare))


def _words(old: s.Node, new: s.Node) -> tuple[str, str]:
    """Returns the text that stood there and the text that does now, which is empty if dropped."""
    match old, new:
        case s.If(before), s.If(after):
            return f"if ({show(before)})", f"if ({show(after)})"
        case s.Equation(var, before), s.Equation(_, after):
            return f"{var.name}' = {show(before)}", f"{var.name}' = {show(after)}"
        case s.Logic("&", left, right), _ if new in (left, right):
            return show(right if new == left else left), ""
    return show(old), "" if new == operators.SKIP else show(new)
