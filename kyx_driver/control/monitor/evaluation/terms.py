"""The terms that the monitor adds to the language: a log's cells, and the end of an ODE."""

from dataclasses import dataclass

from kyx_driver.dl import syntax as s


@dataclass(frozen=True, slots=True)
class CellValue(s.Term):
    """The number in a column of the row that is checked, or of the row above it."""

    column: int
    is_previous: bool = False


@dataclass(frozen=True, slots=True)
class Coordinate(s.Term):
    """A variable of an initial value problem, by its index, as the rates read it."""

    index: int


@dataclass(frozen=True, slots=True)
class InitialValueProblem(s.Node):
    """An ODE with the value of each coordinate at time 0, and how long it runs."""

    rates: tuple[s.Term, ...]
    start: tuple[s.Term, ...]
    duration: s.Term


@dataclass(frozen=True, slots=True)
class EndValue(s.Term):
    """The value of one coordinate at the end of an ODE that has no polynomial solution."""

    problem: InitialValueProblem
    index: int
