"""Polynomials in time between which an ODE's solution stays, for KeYmaera X to prove.

They are only suggestions. They are made with Arb, which gives the same digits on every machine.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from graphlib import TopologicalSorter

from flint import arb, arb_poly

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.enclosure import polynomial_part
from kyx_driver.dl.execution.intervals import Box, Interval, bounds_of, stored, truth_in
from kyx_driver.dl.execution.replay import Move, Trace, requirement, subject, truth_of
from kyx_driver.dl.execution.taylor import Ball, Expansion, ball_of, interval_of, precisely
from kyx_driver.dl.powers import has_only_products
from kyx_driver.dl.tree import variables, walk

_DIGITS = (2, 3, 4, 6, 9)  # of accuracy. Coarse bounds have low degrees, which Z3 likes.
_DEGREES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16)
_MAX_ITERATIONS = 60
_CHECKS_PER_DEGREE = 4
_SECTIONS = 32  # of a tube, which are held against the domain

Bounds = tuple[u.Poly, u.Poly]


class NoTubeError(UnsupportedError):
    """No polynomials of low degree were found that follow the run closely enough."""


@dataclass(frozen=True)
class Group:
    """Variables whose rates depend on each other, with a lower and an upper bound for each."""

    bounds: dict[str, Bounds]
    is_scalar: bool  # one variable, whose rate is a polynomial in it


@dataclass(frozen=True)
class Tube:
    """What is to be proved of one evolution, from any state within the bounds of `start`."""

    start: Box
    exact: dict[str, u.Poly]
    groups: list[Group]  # each after those that it depends on
    end: Box  # of the variables that change
    norm: int  # which their squares never add up to


def tubes_for(trace: Trace) -> dict[int, Tube]:
    """Returns a tube for each step that lets time pass, as coarse as the rest of the run allows."""
    with precisely():
        for digits in _DIGITS:
            try:
                return _followed(trace, digits)
            except (NoTubeError, ZeroDivisionError):
                continue
    raise NoTubeError("no bounds of low degree follow it closely enough")


def _followed(trace: Trace, digits: int) -> dict[int, Tube]:
    box: Box = trace.witness.start
    tubes = {}
    for index, step in enumerate(trace.steps):
        if not truth_of(requirement(step.move, step.focus), box):
            raise NoTubeError
        match step.move, subject(step.focus):
            case Move.ASSIGN, s.Assign(var, s.Term() as term):
                box = {**box, var.name: stored(bounds_of(term, box))}
            case (Move.CHOOSE, s.Assign(var)) | (Move.INSTANTIATE, s.Quantified(_, var)):
                box = {**box, var.name: step.picked}
            case Move.EVOLVE, s.Ode() as ode:
                if not truth_in(ode.domain, box):
                    raise NoTubeError
                if step.picked:
                    tubes[index] = tube = _tube(ode, _short(box), step.picked, digits)
                    box = {**tube.start, **tube.end}
    return tubes


def _short(box: Box) -> Box:
    """Returns the box with bounds that have few digits beyond those in which they differ."""

    def short(value: Interval) -> Interval:
        unit = _unit((value.high - value.low) / 20)
        return Interval(math.floor(value.low / unit) * unit, math.ceil(value.high / unit) * unit)

    return {name: short(e) if isinstance(e, Interval) else e for name, e in box.items()}


def _unit(size: Fraction) -> Fraction:
    """Returns a power of ten that is no larger than the size."""
    return Fraction(10) ** (len(str(size.numerator)) - len(str(size.denominator)) - 1)


def _tube(ode: s.Ode, start: Box, duration: Fraction, digits: int) -> Tube:
    solved = polynomial_part(ode, start)
    known = {name: (p, p) for name, p in solved.moving.items()}
    groups = []
    for names in _groups(ode, set(known)):
        rates = [each.rate for each in ode.equations if each.var.name in names]
        is_scalar = len(names) == 1 and _is_polynomial(rates[0], names[0])
        fit = _Fit(ode, start, duration, known, names, is_scalar)
        bounds = next(filter(None, (fit.bounds(degree, digits) for degree in _DEGREES)), None)
        if bounds is None:
            raise NoTubeError
        groups.append(Group(bounds, is_scalar))
        known = known | bounds
    boxes = [_section(known, duration * n / _SECTIONS) for n in range(_SECTIONS + 1)]
    if not all(truth_in(ode.domain, {**start, **box}) for box in boxes):
        raise NoTubeError
    norm = max(sum(abs(Interval.of(each)).high ** 2 for each in box.values()) for box in boxes)
    return Tube(start, solved.moving, groups, _short(boxes[-1]), math.ceil(2 * norm + 1))


def _section(bounds: dict[str, Bounds], time: Fraction) -> Box:
    return {
        name: stored(Interval(u.value_at(low, time), u.value_at(high, time)))
        for name, (low, high) in bounds.items()
    }


def _groups(ode: s.Ode, solved: set[str]) -> list[tuple[str, ...]]:
    """Returns the other variables in strongly connected groups, in the order of dependency."""
    rates = {e.var.name: e.rate for e in ode.equations if e.var.name not in solved}
    reads = {name: {name} | (variables(rate) & rates.keys()) for name, rate in rates.items()}
    for _ in rates:
        reads = {name: read.union(*(reads[each] for each in read)) for name, read in reads.items()}
    group = {n: tuple(e for e in rates if e in reads[n] and n in reads[e]) for n in rates}
    graph = {own: [group[e] for e in sorted(reads[n]) if e not in own] for n, own in group.items()}
    return list(TopologicalSorter(graph).static_order())


def _is_polynomial(rate: s.Term, name: str) -> bool:
    parts = (each for each in walk(rate) if name in variables(each))
    return has_only_products(rate) and not any(
        isinstance(each, s.Math)
        or (isinstance(each, s.Arith) and each.op == "/" and name in variables(each.right))
        for each in parts
    )


class _Fit:
    """Bounds that rise faster, or fall faster, than any solution between them can.

    A scalar bound needs that only for the solutions that touch it, so it narrows as they do.
    """

    def __init__(
        self,
        ode: s.Ode,
        start: Box,
        duration: Fraction,
        known: dict[str, Bounds],
        names: tuple[str, ...],
        is_scalar: bool,
    ) -> None:
        self._expansion, self._duration, self._is_scalar = (
            Expansion(ode, start),
            duration,
            is_scalar,
        )
        self._known = {name: _in_balls(each) for name, each in known.items()}
        self._unknown = {each.var.name: ball_of(start[each.var.name]) for each in ode.equations}
        self._start = {name: Interval.of(start[name]) for name in names}

    def bounds(self, degree: int, digits: int) -> dict[str, Bounds] | None:
        """Returns bounds of this degree, by Picard iteration at Chebyshev's nodes, if they fit."""
        nodes = [(1 - (arb(2 * n + 1) / (2 * degree)).cos_pi()) / 2 for n in range(degree)]
        times = [(each * ball_of(self._duration)).mid() for each in nodes]
        first = {n: _in_balls((u.poly(e.low), u.poly(e.high))) for n, e in self._start.items()}
        curves, before = first, dict[str, list[Ball]]()
        for _ in range(_MAX_ITERATIONS):
            rates = {n: [self._rates(curves, n, time) for time in times] for n in curves}
            flat = {name: [end for both in each for end in both] for name, each in rates.items()}
            if not all(abs(e) < 10**30 for each in flat.values() for e in each):
                return None
            slack = {n: _slack(each, digits) for n, each in flat.items()}
            curves = {
                name: [
                    first[name][side] + _integral(times, [e[side] + by for e in rates[name]])
                    for side, by in enumerate((-slack[name], slack[name]))
                ]
                for name in curves
            }
            changes = ((n, a - b) for n in before for a, b in zip(flat[n], before[n], strict=True))
            if before and all(abs(change) < slack[n] / 20 for n, change in changes):
                found = {n: self._rounded(n, each, slack[n]) for n, each in curves.items()}
                return found if self._fits(found, slack, degree) else None
            before = flat
        return None

    def _rates(self, curves: dict[str, list[Ball]], name: str, time: Ball) -> tuple[Ball, Ball]:
        """Returns the least rate for the lower bound to match, and the greatest for the upper."""
        ends = {n: [p(time) for p in each] for n, each in (self._known | curves).items()}
        state = self._unknown | {n: low.union(high) for n, (low, high) in ends.items()}
        rates = []
        for end in ends[name]:
            self._expansion.restart(state | {name: end} if self._is_scalar else state)
            rates.append(self._expansion.rates[name](0))
        return rates[0].lower(), rates[1].upper()

    def _rounded(self, name: str, curves: list[Ball], slack: Ball) -> Bounds:
        def rounded(first: Fraction, curve: Ball) -> u.Poly:
            later = [interval_of(each).middle for each in curve.coeffs()[1:]]
            error = interval_of(slack).middle / (1 + len(later))
            units = [_unit(error / n / self._duration ** (n - 1)) for n in range(1, len(later) + 1)]
            return u.poly(first, *(round(c / e) * e for c, e in zip(later, units, strict=True)))

        return rounded(self._start[name].low, curves[0]), rounded(self._start[name].high, curves[1])

    def _fits(self, bounds: dict[str, Bounds], slack: dict[str, Ball], degree: int) -> bool:
        curves = {name: _in_balls(each) for name, each in bounds.items()}
        count = _CHECKS_PER_DEGREE * (degree + 2)
        for time in (ball_of(self._duration * n / count) for n in range(count + 1)):
            for name, (low, high) in curves.items():
                least, greatest = self._rates(curves, name, time)
                rooms = least - low.derivative()(time), high.derivative()(time) - greatest
                if not all(each > slack[name] / 8 for each in rooms):
                    return False
        return True


def _slack(rates: list[Ball], digits: int) -> Ball:
    return (max(abs(each).mid() for each in rates) / 10**digits + arb(10) ** (-2 * digits)).mid()


def _in_balls(bounds: Bounds) -> list[Ball]:
    return [arb_poly([ball_of(each) for each in p]) for p in bounds]


def _integral(times: list[Ball], rates: list[Ball]) -> Ball:
    """Returns the polynomial that starts at 0 and has these rates at these times."""
    return arb_poly([each.mid() for each in arb_poly.interpolate(times, rates).integral().coeffs()])
