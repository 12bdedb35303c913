"""States over time, with the first moment at which the guarantee fails."""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from kyx_driver.control.model.role_names import RoleSummary
from kyx_driver.control.simulation.pieces import pieces
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.evaluation import State, holds, value
from kyx_driver.dl.execution.flow import Flow, polynomial_flow
from kyx_driver.dl.execution.replay import Move, Step, Trace, subject

_SAMPLES_PER_FLOW = 16
_PIECES = 100  # of a whole run that was enclosed, which make a smooth plot


@dataclass(frozen=True)
class Sample:
    """The state at one time, and whether the guarantee holds in it."""

    time: Fraction
    cycle: int
    state: State
    holds: bool  # the guarantee


@dataclass(frozen=True)
class Violation:
    """The first moment at which the guarantee fails."""

    sample: Sample  # where it begins, to within 1e-12
    between_samples: bool


@dataclass
class Trajectory:
    """The samples of a run, which grow as it is followed."""

    guarantee: s.Formula
    samples: list[Sample] = field(default_factory=list)
    violation: Violation | None = None
    broken: list[tuple[Fraction, Fraction]] = field(default_factory=list)  # spans of time
    exact: bool = True
    time: Fraction = Fraction(0)
    cycle: int = 0
    roles: RoleSummary = field(default_factory=RoleSummary)
    fallbacks: int | None = None  # the cycles in which the controller took one, if it has any

    def pause(self, state: State) -> None:
        """Notes a state between two cycles."""
        self.samples.append(
            Sample(self.time, self.cycle, state, bool(holds(self.guarantee, state)))
        )
        if not self.samples[-1].holds:
            self._break(self.time, self.time)
        if not (self.samples[-1].holds or self.violation):
            self.violation = Violation(self.samples[-1], between_samples=False)

    def follow(self, motion: Flow, duration: Fraction) -> None:
        """Notes a flow. Its violations come from roots, so none slips between the samples."""
        stretches = motion.truth(self.guarantee, duration)
        count = _SAMPLES_PER_FLOW if motion.exact else 2
        times = {duration * n / count for n in range(count + 1)}
        for each in stretches:
            times |= {each.start.low, each.start.high, (each.start.high + each.end.low) / 2}
            if not each.truth:
                self._break(self.time + each.start.low, self.time + each.end.low)
            if not (each.truth or self.violation):
                begins = each.start.high
                first = Sample(self.time + begins, self.cycle, motion.at(begins), holds=False)
                self.violation = Violation(first, between_samples=begins < duration)
        for time in sorted(times):
            state = motion.at(time)
            self.samples.append(
                Sample(self.time + time, self.cycle, state, bool(holds(self.guarantee, state)))
            )
        self.time += duration
        self.exact &= motion.exact

    def values(self, term: s.Term) -> list[float]:
        """Returns a term's value at each sample, or NaN where it has none."""

        def at(state: State) -> float:
            with suppress(KeyError, ZeroDivisionError):
                return float(value(term, state))
            return float("nan")

        return [at(each.state) for each in self.samples]

    def _break(self, start: Fraction, end: Fraction) -> None:
        if self.broken and self.broken[-1][1] == start:
            start = self.broken.pop()[0]
        self.broken.append((start, end))


def trajectory_of(run: Trace) -> Trajectory:
    """Returns the trajectory of a replayed counterexample."""
    trajectory = Trajectory(run.steps[-1].focus, exact=run.is_exact)
    evolutions = sum(step.move is Move.EVOLVE for step in run.steps)
    fewest = max(1, min(_SAMPLES_PER_FLOW, _PIECES // max(1, evolutions)))
    before = Step(Move.ASSUME, s.TRUE, run.witness.start)
    for step in run.steps:
        with suppress(KeyError):  # the guarantee may speak of a variable that has no value yet
            if step.move in (Move.REPEAT, Move.BROKEN):
                trajectory.pause(before.state)
            elif step.move is Move.EVOLVE and isinstance(ode := subject(step.focus), s.Ode):
                if exact := polynomial_flow(ode, before.state):
                    trajectory.follow(exact, step.picked)
                else:
                    for motion, duration in pieces(ode, before.state, step.picked, fewest):
                        trajectory.follow(motion, duration)
        trajectory.cycle += step.move is Move.REPEAT
        before = step
    return trajectory
