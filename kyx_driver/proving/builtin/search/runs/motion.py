"""Follows an ODE from many states at once, each for its own time and within the domain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.normal_forms import negation_normal_form
from kyx_driver.dl.tree import variables
from kyx_driver.proving.builtin.kernel.solutions import Solution, solve
from kyx_driver.proving.builtin.search.odes.samples import States, chosen
from kyx_driver.proving.builtin.search.runs.compiled import Function, compiled
from kyx_driver.proving.builtin.search.runs.ranges import rounded

_LONGEST = 0.5  # the draws above it take all the time there is
_SHORTEST = 0.02  # and those below it none
_DECADES = (-2.0, 1.7)  # of a duration that no clock bounds
_TIME_CONSTANTS = 8  # in one evolution at most, since a stiff run would hold up the whole batch
_STIFF_TIME_CONSTANTS = 150  # where the model itself is stiff, and no drawn parameter is to blame
_MAX_GROWTH = 6  # in powers of e, for a run that escapes to infinity
_MAX_STEPS = 150
_SMALL_BATCH = 50  # numbers to integrate; the single runs that become witnesses need more digits
_CHECKS = 12  # of the domain, along one evolution
_BISECTIONS = 22


class Motion:
    """An ODE, split into the variables that are polynomials in time and those to integrate."""

    def __init__(self, ode: s.Ode, set_by_program: set[str]) -> None:
        solution = _solved_part(ode)
        self.names = sorted(variables(s.Ode(ode.equations, ode.domain)))
        self._series = {n: [compiled(c) for c in each] for n, each in solution.series.items()}
        rates = {e.var.name: e.rate for e in ode.equations if e.var.name not in self._series}
        self._rates = {name: compiled(rate) for name, rate in rates.items()}
        self.integrates = bool(rates)
        has_parameters = any(variables(rate) - set_by_program for rate in rates.values())
        self._most_if_clocked = _TIME_CONSTANTS if has_parameters else _STIFF_TIME_CONSTANTS
        self._is_timed = any(variables(rate) & self._series.keys() for rate in rates.values())
        self.domain = compiled(ode.domain)
        self._slopes: list[tuple[Function, Function]] = []
        watched = []
        for part in s.conjuncts(negation_normal_form(ode.domain)):
            if line := None if variables(part) & rates.keys() else _line(part, solution):
                self._slopes.append(line)
            elif variables(part) & {*rates, *self._series}:
                watched.append(part)
        self._watched = compiled(s.conjunction(watched)) if watched else None

    def followed(self, start: States, draws: Any, digits: int | None) -> tuple[States, Any]:
        """Returns the new values and the durations, for states that are within the domain."""
        time = self._duration(start, draws, digits)
        end, time, stopped = self._within_domain(start, time)
        if digits is not None and stopped.any():
            time = np.where(stopped, rounded(time * (1 - 1e-4), digits + 1, np.floor), time)
            end, time, _ = self._within_domain(start, time)
        return end, time

    def _duration(self, start: States, draws: Any, digits: int | None) -> Any:
        longest = np.full(len(draws), np.inf)
        for room, slope in self._slopes:
            rate = slope(start)
            longest = np.minimum(longest, np.where(rate < 0, room(start) / -rate, np.inf))
        longest = np.maximum(longest, 0)
        part = np.clip((draws - _SHORTEST) / (_LONGEST - _SHORTEST), 0, 1)
        free = 10 ** (_DECADES[0] + draws * (_DECADES[1] - _DECADES[0])) * (part > 0)
        time = np.where(np.isfinite(longest), part * longest, free)
        if self._rates:
            most = np.where(np.isfinite(longest), self._most_if_clocked, _TIME_CONSTANTS)
            time = np.fmin(time, most / self._stiffness(start))
        if digits is None:
            return time
        is_round = (time == longest) & (abs(rounded(time, 6) - time) <= 1e-12 * time)
        places = np.where(time == longest, digits + 2, digits)
        return np.where(is_round, time, rounded(time, places, np.floor))

    def strain(self, start: States, end: States, time: Any) -> Any:
        """Returns about how many of its time constants each evolution lasted."""
        if not self._rates:
            return 0.0
        return time * np.fmax(self._stiffness(start), self._stiffness(start | end))

    def _stiffness(self, start: States) -> Any:
        """Returns an estimate of the largest eigenvalue, by two steps of the power method."""
        values = np.array([start[name] for name in self._rates])
        direction = rates = self._rates_at(start, values, 0.0)
        growth = 1.0
        for _ in range(2):
            step = 1e-6 * (1 + abs(values).max(axis=0))
            unit = direction / (abs(direction).max(axis=0) + 1e-300)
            direction = (self._rates_at(start, values + step * unit, 0.0) - rates) / step
            growth = growth * abs(direction).max(axis=0)
        return np.sqrt(growth)

    def _solved_at(self, start: States, time: Any) -> States:
        found = {}
        for name, series in self._series.items():
            value = series[-1](start)
            for coefficient in series[-2::-1]:
                value = value * time + coefficient(start)
            found[name] = value
        return found

    def _rates_at(self, start: States, values: Any, time: Any) -> Any:
        now = start | dict(zip(self._rates, values, strict=True))
        if self._is_timed:
            now |= self._solved_at(start, time)
        found = np.empty_like(values)
        for row, rate in zip(found, self._rates.values(), strict=True):
            row[...] = rate(now)
        return found

    def _within_domain(self, start: States, time: Any) -> tuple[States, Any, Any]:
        """Returns the ends, the durations, and a mask of the runs that had to stop early."""
        path = self._integrated(start, time)
        if self._watched and self._rates:
            first_outside = self._first_outside(start, path, self._watched)
            if (leaving := np.flatnonzero(first_outside)).size:
                until = path[first_outside[leaving], -1, leaving]
                path[:, :, leaving] = self._integrated(chosen(start, leaving), until)
        end = path[-1]
        if self._watched:
            first_outside = self._first_outside(start, path, self._watched)
            if (leaving := np.flatnonzero(first_outside)).size:
                after = first_outside[leaving]
                ends = path[after - 1, :, leaving].T, path[after, :, leaving].T
                end[:, leaving] = self._exit(chosen(start, leaving), *ends, self._watched)
        stopped = end[-1] < time * (1 - 1e-9)
        end[-1] = np.where(stopped, end[-1], time)
        return self._state(start, end), end[-1], stopped

    def _first_outside(self, start: States, path: Any, holds: Function) -> Any:
        """Returns the index of each run's first point outside the domain, or 0 if it has none."""
        inside = holds(start | self._state(start, np.moveaxis(path, 1, 0)))
        return np.argmin(inside | (np.arange(len(path)) == 0)[:, None], axis=0)

    def _state(self, start: States, point: Any) -> States:
        """Returns the values at a point, which lists the integrated variables and then the time."""
        return dict(zip(self._rates, point, strict=False)) | self._solved_at(start, point[-1])

    def _integrated(self, start: States, time: Any) -> Any:
        """Returns evenly spaced points of each run, indexed by point, coordinate and run."""
        grid = np.linspace(0, 1, _CHECKS + 1) if self._watched else np.ones(1)
        if not self._rates:
            return grid[:, None, None] * time
        first = np.array([*(start[name] for name in self._rates), np.zeros(len(time))])
        reach = np.nan_to_num(abs(self._rates_at(start, first[:-1], 0.0)) * time) + 1

        def slope(_: float, flat: Any) -> Any:
            point = flat.reshape(first.shape)
            rates = self._rates_at(start, point[:-1], point[-1])
            speed = (abs(rates) / (abs(point[:-1]) + reach)).max(axis=0)
            pace = np.minimum(time, _MAX_GROWTH / speed)
            found = np.concatenate([rates * pace, pace[None]])
            return np.where(np.isfinite(speed), found, 0.0).ravel()

        return _solution(slope, first.ravel(), grid).reshape(len(grid), *first.shape)

    def _exit(self, start: States, before: Any, after: Any, holds: Function) -> Any:
        """Returns the last point within the domain, on the cubic between two points of each run."""
        step, chord = after[-1] - before[-1], after - before
        first, last = chord.copy(), chord.copy()
        first[:-1] = self._rates_at(start, before[:-1], before[-1]) * step
        last[:-1] = self._rates_at(start, after[:-1], after[-1]) * step
        square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
        low = np.zeros(len(step))
        for halvings in range(1, _BISECTIONS + 1):
            x = low + 0.5**halvings
            point = before + x * (first + x * (square + x * cube))
            low = np.where(holds(start | self._state(start, point)), x, low)
        return before + low * (first + low * (square + low * cube))


def _solution(slope: Callable[[float, Any], Any], first: Any, grid: Any) -> Any:
    """Returns the solution at the grid's times. Past the last step allowed, it stands still."""
    from scipy.integrate import RK45

    tolerance = 1e-8 if len(first) < _SMALL_BATCH else 1e-5
    solver = RK45(slope, 0.0, first, 1.0, rtol=tolerance, atol=tolerance / 100, first_step=0.5)
    found = np.empty((len(grid), len(first)))
    done = 0
    for _ in range(_MAX_STEPS):
        if solver.status != "running" or solver.step():
            break
        if (reached := int(np.searchsorted(grid, solver.t))) > done:
            found[done:reached] = solver.dense_output()(grid[done:reached]).T
            done = reached
    found[done:] = solver.y
    return found


def _solved_part(ode: s.Ode) -> Solution:
    """Returns the solution for those variables that are polynomials in time."""
    moving = {each.var.name for each in ode.equations}
    found, taken = Solution({}, {}), list[s.Equation]()
    for _ in ode.equations:
        for each in ode.equations:
            if each not in taken and variables(each.rate) & moving <= found.series.keys():
                try:
                    more = solve(s.Ode((*taken, each), s.TRUE), {})
                except UnsupportedError:
                    continue
                if more:
                    found, taken = more, [*taken, each]
    return found


def _line(bound: s.Formula, solution: Solution) -> tuple[Function, Function] | None:
    """Returns the room that a bound leaves and its rate of change, if that rate is constant."""
    if not isinstance(bound, s.Compare) or bound.op not in ("<=", ">="):
        return None
    low, high = (bound.left, bound.right) if bound.op == "<=" else (bound.right, bound.left)
    try:
        series = solution.of(s.Arith("-", high, low))
    except UnsupportedError:
        return None
    return (compiled(series[0]), compiled(series[1])) if series and len(series) == 2 else None
