"""An ODE without a polynomial solution, cut into Taylor polynomials that serve for a plot."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import takewhile

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import State
from kyx_driver.dl.execution.flow import Flow
from kyx_driver.dl.execution.intervals import rounded
from kyx_driver.dl.execution.univariate import poly
from kyx_driver.dl.tree import contains

TAYLOR_DEGREE = 7
_TAYLOR_ERROR = 1e-9
_DIGITS = 15
_FINER = 8


def trusted_time(motion: Flow, longest: float = 1.0) -> Fraction:
    """Returns how long the two highest terms of each Taylor polynomial stay negligible."""
    times = [
        (_TAYLOR_ERROR * max(1.0, abs(float(p[0]))) / abs(float(p[n]))) ** (1 / n)
        for p in motion.moving.values()
        for n in (TAYLOR_DEGREE - 1, TAYLOR_DEGREE)
        if n < len(p) and float(p[n])
    ]
    return Fraction(f"{min([*times, longest]):.2g}")


def pieces(
    ode: s.Ode, state: State, duration: Fraction, fewest: int
) -> Iterator[tuple[Flow, Fraction]]:
    """Yields an evolution that was enclosed as about that many pieces or more, with their times."""
    from kyx_driver.dl.execution.taylor import Expansion, ball_of, interval_of, precisely

    if any(contains(each, s.Math) for each in ode.equations):  # a series ends at a kink of `abs`
        fewest *= _FINER
    left = duration
    while left:
        state = {name: rounded(value, _DIGITS) for name, value in state.items()}
        with precisely():
            expansion = Expansion(ode, state)
            expansion.restart({name: ball_of(state[name]) for name in expansion.coordinates})
            balls = {
                name: list(takewhile(lambda e: e.is_finite(), map(each, range(TAYLOR_DEGREE + 1))))
                for name, each in expansion.coordinates.items()
            }
            series = {name: [interval_of(e).middle for e in each] for name, each in balls.items()}
        moving = {name: poly(*(rounded(c, _DIGITS) for c in each)) for name, each in series.items()}
        motion = Flow(state, moving, exact=False)
        step = min(left, trusted_time(motion, float(duration / fewest)))
        yield motion, step
        state, left = motion.at(step), left - step
