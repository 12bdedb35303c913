"""The small program that a shield is. The Python, the C and the certificate are printed from it.

    if every assumption holds, and all checks of an accepting branch do:  that branch's outputs
    else the outputs of the first fallback branch whose checks hold; the last one has none

All formulas and terms are expanded, and each name in them is the value at the call.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables


@dataclass(frozen=True)
class Check:
    """A condition that the code evaluates, with the model's words for it."""

    words: str
    formula: s.Formula


class RoundingDirection(StrEnum):
    """The side of an exact value on which its double is taken."""

    TOWARD_ZERO = "toward zero"
    DOWN = "down"
    UP = "up"


@dataclass(frozen=True)
class Rounding:
    """A name for the double next to the exact value of a term. It is 0 if that divides by zero."""

    name: str
    term: s.Term
    direction: RoundingDirection


@dataclass(frozen=True)
class ShieldBranch:
    """The outputs that a shield may give if the checks hold.

    Doubles hold each output exactly, given the inputs and the roundings.
    """

    checks: tuple[Check, ...]
    outputs: Mapping[str, s.Term]
    roundings: tuple[Rounding, ...] = ()

    @property
    def output_reads(self) -> set[str]:
        """The inputs that its outputs depend on."""
        terms = [*self.outputs.values(), *(rounding.term for rounding in self.roundings)]
        return names_in(terms) - {rounding.name for rounding in self.roundings}

    @property
    def reads(self) -> set[str]:
        """The inputs that its checks and its outputs depend on."""
        return self.output_reads | names_in(check.formula for check in self.checks)


@dataclass(frozen=True)
class ShieldProgram:
    """A shield.

    An assumption that fails only changes the status and leads to the fallback. The certificate
    lets the fallback run at any time, so the code may also take it whenever it is in doubt.
    """

    order: tuple[str, ...]  # of the names that may be inputs
    parameters: frozenset[str]  # those that never change
    requests: frozenset[str]  # those for which the caller may give any number at all
    assumptions: tuple[Check, ...]
    accepting: tuple[ShieldBranch, ...]
    fallback: tuple[ShieldBranch, ...]
    others: tuple[
        ShieldBranch, ...
    ] = ()  # the runs of the controller that only `supervise` accepts
    proposed: Mapping[str, str] = field(default_factory=dict)  # the output that a request is for
    choices: frozenset[str] = frozenset()  # those of them that the controller picks itself
    defaults: Mapping[str, float] = field(default_factory=dict)  # as the model fixes them

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs, which every branch gives."""
        return list(self.fallback[-1].outputs)

    @property
    def permitted(self) -> tuple[ShieldBranch, ...]:
        """The branches whose outputs `supervise` accepts."""
        return (*self.accepting, *self.others)

    @property
    def inputs(self) -> list[str]:
        """The inputs of `decide`, in order."""
        assumed = names_in(check.formula for check in self.assumptions)
        return self.ordered(assumed.union(*(b.reads for b in (*self.accepting, *self.fallback))))

    @property
    def fallback_inputs(self) -> list[str]:
        """The inputs that the fallback reads, in order. It takes 0 for one that is not finite."""
        return self.ordered(set[str]().union(*(branch.reads for branch in self.fallback)))

    @property
    def all_inputs(self) -> list[str]:
        """The inputs of `decide`, and then those that only `supervise` reads."""
        further = set[str]().union(*(branch.reads for branch in self.others))
        return [*self.inputs, *self.ordered(further.difference(self.inputs))]

    def ordered(self, names: Iterable[str]) -> list[str]:
        """Returns these inputs in the order in which the code lists them."""
        return sorted(names, key=self.order.index)


def names_in(nodes: Iterable[s.Node]) -> set[str]:
    """Returns the variables that occur in any of the terms or formulas."""
    return set[str]().union(*map(variables, nodes))
