"""An archive entry as written, before its definitions are expanded."""

from dataclasses import dataclass, field
from enum import Enum

from kyx_driver.dl import syntax as s


class Kind(Enum):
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
    kind: Kind
    parameters: tuple[str, ...] = ()
    body: s.Node | None = None
    at: s.Position = field(default=(1, 1), compare=False)


@dataclass(frozen=True)
class Entry:
    name: str
    definitions: dict[str, Definition]
    problem: s.Formula
    at: s.Position = field(default=(1, 1), compare=False)
