"""A contradiction that needs only some of the facts, and does not look into some terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import is_quantifier_free, rebuild
from kyx_driver.proving.builtin.kernel.symbolic import fresh


@dataclass(frozen=True)
class Core:
    """An unsatisfiable core: some of a query's formulas, with some terms taken as unknowns."""

    numbers: tuple[int, ...]  # of the formulas that it needs
    opaque: tuple[s.Term, ...] = ()  # it is a contradiction whatever values these have

    def of(self, formulas: Sequence[s.Formula]) -> list[s.Formula]:
        """Returns the core's formulas. If they are unsatisfiable, so are the given ones."""
        return generalized([formulas[each] for each in self.numbers], self.opaque)


def generalized(formulas: Iterable[s.Formula], opaque: Sequence[s.Term]) -> list[s.Formula]:
    """Returns the formulas with a fresh symbol for each opaque term.

    A formula with a quantifier stays as it is, since under a binder a term need not have one value.
    """
    symbols = [(term, fresh("term")) for term in opaque]  # hashing each node would be slower

    def named(node: Any) -> Any:
        found = next((symbol for term, symbol in symbols if term == node), None)
        return found or rebuild(node, named)

    return [named(each) if symbols and is_quantifier_free(each) else each for each in formulas]
