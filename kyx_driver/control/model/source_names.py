"""From the expanded claim, which analyses read, back to the names that its author chose."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kyx_driver.archives.claim import Claim
from kyx_driver.control.model.cycle import cycle_of
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.definitions import Definition, Kind
from kyx_driver.dl.expansion import expand
from kyx_driver.dl.tree import N


class Wording:
    def __init__(self, claim: Claim) -> None:
        self._problem = claim.problem
        self._definitions = claim.problem.definitions
        self._taken = tree.variables(claim.formula) | self._definitions.keys()
        expanded, written = cycle_of(claim.formula), cycle_of(self._inlined(claim.problem.formula))
        if expanded is None or written is None:
            raise NotApplicableError("the claim is not of the form init -> [...] guarantee")
        self.expanded, self.written = expanded, written
        pairs = zip(tree.programs(expanded.body), tree.programs(written.body), strict=True)
        self._sources = {id(step): source for step, source in pairs}

    def _inlined(self, node: Any) -> Any:
        """Its programs get the shape that expansion gives them. Its formulas stay."""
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
        return expand(self._problem, node)

    def fresh(self, name: str, suffix: str) -> str:
        """A variable that the model does not have, and that `meaning` knows from now on."""
        fresh = name.replace("_", "") + suffix
        while fresh in self._taken:
            fresh += "1"
        self._taken.add(fresh)
        if self._definitions:
            more = self._problem.definitions | {fresh: Definition(fresh, Kind.VARIABLE)}
            self._problem = replace(self._problem, definitions=more)
        return fresh

    def names(self, node: s.Node) -> set[str]:
        """The variables and parameters that it depends on."""
        return tree.free_variables(self.meaning(node))

    def source(self, step: s.Program) -> s.Program:
        """Of a step of the expanded cycle."""
        return self._sources[id(step)]

    def program(self, node: s.Program, swaps: Mapping[int, s.Program]) -> s.Program:
        """As written, but for the swapped steps. What holds none of them keeps its name."""
        if id(node) in swaps:
            return swaps[id(node)]
        if isinstance(node, s.Named):
            is_whole = not any(id(each) in swaps for each in tree.programs(node))
            return s.ProgramName(node.name) if is_whole else self.program(node.body, swaps)
        if isinstance(node, s.Test | s.Assign | s.Ode):
            return self.source(node)
        return tree.rebuild(
            node, lambda e: self.program(e, swaps) if isinstance(e, s.Program) else e
        )

    def unfolded(self, formula: s.Formula) -> s.Formula:
        """What a predicate stands for. Any other formula stays."""
        if not isinstance(formula, s.Pred) or not (known := self._definitions.get(formula.name)):
            return formula
        if not isinstance(known.body, s.Formula) or not tree.is_quantifier_free(known.body):
            return formula
        return tree.substitute(known.body, dict(zip(known.parameters, formula.args, strict=True)))

    def conjuncts(self, formula: s.Formula) -> list[s.Formula]:
        """Also those inside a predicate that only lists some."""
        found = []
        for part in s.conjuncts(formula):
            inner = self.unfolded(part)
            found += self.conjuncts(inner) if len(s.conjuncts(inner)) > 1 else [part]
        return found
