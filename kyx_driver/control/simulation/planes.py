"""Where formulas hold in the plane of two variables, one exact vertical line at a time."""

from dataclasses import dataclass
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import State, Value, truth_along
from kyx_driver.dl.execution.univariate import Curve, poly

Range = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Plane:
    """A rectangle in two variables, with fixed `values` for the others."""

    x: str
    y: str
    x_range: Range
    y_range: Range
    values: State

    def columns(self, count: int) -> list[Fraction]:
        """Returns so many evenly spaced values of x, from one edge to the other."""
        low, high = self.x_range
        return [low + (high - low) * n / (count - 1) for n in range(count)]

    def where(self, formula: s.Formula, x: Fraction) -> list[tuple[float, float]]:
        """Returns the intervals of y on which the formula holds at this x."""
        state: dict[str, Value] = {**self.values, self.x: x, self.y: Curve(poly(0, 1))}
        stretches = truth_along(formula, state, *self.y_range)
        return [(float(each.start.low), float(each.end.low)) for each in stretches if each.truth]
