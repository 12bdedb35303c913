"""Leads from the expanded claim, which analyses read, back to the names that its author chose."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kyx_driver.archives.claim import Claim
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.transition import Transition, transition_of
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import cycle_of
from kyx_driver.dl.positions import ROOT, StepPosition, part_at
from kyx_driver.dl.symbols.definitions import Definition, SymbolKind
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.dl.tree import N


class SourceNames:
    """A claim's cycle both `expanded` and as `written`. A position means the same step in both."""

    def __init__(self, claim: Claim) -> None:
        self._problem = claim.problem
        self._definitions = claim.problem.definitions
        self._taken = tree.variables(claim.formula) | self._definitions.keys()
        expanded, written = cycle_of(claim.formula), cycle_of(self._inlined(claim.problem.formula))
        if expanded is None or written is None:
            raise NotApplicableError("the claim is not of the form init -> [...] guarantee")
        self.expanded, self.written = expanded, written

    def _inlined(self, node: Any) -> Any:
        """Returns the node with its programs shaped as by expansion, and its formulas kept."""
        match node:
            case s.ProgramName(name):
                return s.Named(name, self._inlined(self._definitions[name].body))
            case s.If(condition, then, otherwise):
                skipped = [s.Test(s.Not(condition)), *([otherwise] if otherwise else [])]
                choice = s.Choice(s.Seq(s.Test(condition), then), tree.sequence(skipped))
                return self._inlined(choice)
            case s.Test() | s.Term():
                return node
        return tree.rebuild(node, self._inlined)

    def meaning(self, node: N) -> N:
        """Returns a term, formula or program with its definitions expanded."""
        return expand(self._problem, node)

    def fresh(self, name: str, suffix: str) -> str:
        """Returns a variable that the model does not have, and that `meaning` knows from now on."""
        fresh = name.replace("_", "") + suffix
        while fresh in self._taken:
            fresh += "1"
        self._taken.add(fresh)
        if self._definitions:
            more = self._problem.definitions | {fresh: Definition(fresh, SymbolKind.VARIABLE)}
            self._problem = replace(self._problem, definitions=more)
        return fresh

    def names(self, node: s.Node) -> set[str]:
        """Returns the variables and parameters that a node depends on, through all definitions."""
        return tree.free_variables(self.meaning(node))

    def source(self, position: StepPosition) -> s.Program:
        """Returns the part of the cycle's body at a position, with its formulas as written."""
        return part_at(self.written.body, position)

    def transition(self, positions: Sequence[StepPosition] = (ROOT,)) -> Transition:
        """Returns the transition of the body, or of these parts of it, in the author's words."""
        return transition_of(self.written.body, positions, taken=self._taken, expand=self.meaning)

    def unfolded(self, formula: s.Formula) -> s.Formula:
        """Returns a predicate's body with its arguments put in. Any other formula stays."""
        if not isinstance(formula, s.Pred) or not (known := self._definitions.get(formula.name)):
            return formula
        if not isinstance(known.body, s.Formula) or not tree.is_quantifier_free(known.body):
            return formula
        return tree.substitute(known.body, dict(zip(known.parameters, formula.args, strict=True)))

    def conjuncts(self, formula: s.Formula) -> list[s.Formula]:
        """Returns a formula's conjuncts, also those inside a predicate that is a conjunction."""
        found = []
        for part in s.conjuncts(formula):
            inner = self.unfolded(part)
            found += self.conjuncts(inner) if len(s.conjuncts(inner)) > 1 else [part]
        return found
