"""A problem with its symbols, as written: before the definitions are expanded."""

from dataclasses import dataclass, field
from enum import Enum

from kyx_driver.dl import syntax as s

MATH_ARITY = {
    "abs": 1, "min": 2, "max": 2, "sqrt": 1, "div": 2, "exp": 1, "e": 0, "pi": 0,
    "sin": 1, "cos": 1, "tan": 1, "tanh": 1, "arcsin": 1, "arctan": 1,
}  # fmt: skip
PIECEWISE = ("abs", "min", "max")  # those that polynomial arithmetic can express


class SymbolKind(Enum):
    """The kind of a declared symbol. The values are its names in messages."""

    VARIABLE = "program variable"
    FUNCTION = "function"
    PREDICATE = "predicate"
    PROGRAM = "program"
    MATH = "function from kyx.math"
    INTERPRETED = "interpreted function"


@dataclass(frozen=True)
class Definition:
    """A declared symbol. A constant is a function with no parameters and no body."""

    name: str
    kind: SymbolKind
    parameters: tuple[str, ...] = ()
    body: s.Node | None = None
    at: s.Position = field(default=(1, 1), compare=False)


@dataclass(frozen=True)
class Problem:
    """A formula as it was written, with the symbols that it may use by name."""

    definitions: dict[str, Definition]
    formula: s.Formula
    at: s.Position = field(default=(1, 1), compare=False)
