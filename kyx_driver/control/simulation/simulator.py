"""Executes an archive's loop under a scenario, exactly wherever its ODEs allow."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import guard
from kyx_driver.control.simulation.pieces import TAYLOR_DEGREE, trusted_time
from kyx_driver.control.simulation.policies import Policies
from kyx_driver.control.simulation.scenario import Scenario
from kyx_driver.control.simulation.trajectory import Trajectory
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import State, holds, value
from kyx_driver.dl.execution.flow import Flow, flow
from kyx_driver.dl.positions import ROOT, StepPosition, alternatives
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import free_variables, sequence, variables
from kyx_driver.proving.running.options import Listener

_QUIET_SECONDS = 2.0
_FOREVER = Fraction(10**9)
_MAX_TAYLOR_STEPS = 2000
_MAX_ATTEMPTS = 20_000  # statements per cycle, with all backtracking
_LONGEST_EXACT = 10**150
_ROUNDING = 10**18
_MARGIN = Fraction(1, 10**9)


@dataclass(frozen=True)
class _Past:
    """What has happened so far in the cycle under way."""

    motions: tuple[tuple[Flow, Fraction], ...] = ()
    fell_back: bool = False


def simulate(
    model: ControlModel,
    scenario: Scenario,
    listener: Listener,
    fallbacks: Collection[StepPosition] = (),
) -> Trajectory:
    """Returns the run that a scenario gives, up to the cycle in which the guarantee first fails.

    It counts the cycles that take one of the `fallbacks`. Time starts when the setup has run.
    """
    try:
        return _Simulation(model, scenario, fallbacks).run(listener)
    except UnsupportedError as error:
        raise scenario.document.place().error(f"cannot simulate {error}") from None
    except OverflowError:
        raise scenario.document.place().error("cannot simulate values past 1e150") from None
    except ZeroDivisionError as error:
        raise scenario.document.place().error(f"the run divides by zero in `{error}`") from None
    finally:
        listener.close()


class _Simulation:
    def __init__(
        self, model: ControlModel, scenario: Scenario, fallbacks: Collection[StepPosition]
    ) -> None:
        if loop_of(model.claim.formula) is None:
            raise UnsupportedError("a claim that is not of the form init -> [{...}*] guarantee")
        self._cycle, self._roles = model.stated_cycle, model.roles
        self._fallbacks = fallbacks
        self._scenario = scenario
        self._check_start()
        self._policies = Policies(scenario, model.claim)
        self._refusal = ""
        self._attempts = 0

    def _check_start(self) -> None:
        start, place = self._scenario.keys.start, self._scenario.document.place
        names = variables(self._cycle.formula)
        if unknown := start.keys() - names:
            name = min(unknown)
            raise place("start", name).error(
                f"the model has no `{name}`{did_you_mean(name, names)}"
            )
        if missing := sorted(free_variables(self._cycle.formula) - start.keys()):
            raise place("start").error(f"`start` has no value for {', '.join(missing)}")
        for part in self._cycle.assumptions:
            if not holds(part, start):
                message = f"the scenario breaks the model's assumption {_quoted(part, start)}"
                raise place("start", min(variables(part), default="")).error(message)

    def run(self, listener: Listener) -> Trajectory:
        listener.planned("Simulating", self._scenario.keys.cycles)
        started = time.monotonic()
        trajectory = Trajectory(self._cycle.guarantee, roles=self._roles.summary())
        trajectory.fallbacks = 0 if self._fallbacks else None
        setup = sequence(list(self._cycle.setup))
        state, past = self._first_end(setup, self._scenario.keys.start, "before the loop")
        trajectory.exact = all(motion.exact for motion, _ in past.motions)
        trajectory.pause(_plottable(state))
        while trajectory.cycle < self._scenario.keys.cycles and not trajectory.violation:
            trajectory.cycle += 1
            when = f"in cycle {trajectory.cycle}, at time {float(trajectory.time):g}"
            state, past = self._first_end(self._cycle.body, state, when)
            if past.fell_back:
                trajectory.fallbacks = (trajectory.fallbacks or 0) + 1
            for motion, duration in past.motions:
                trajectory.follow(motion, duration)
            trajectory.pause(_plottable(state))
            if any(each.denominator > _LONGEST_EXACT for each in state.values()):
                state, trajectory.exact = _rounded(state), False
            if trajectory.time.denominator > _LONGEST_EXACT:  # each duration may lengthen it
                trajectory.time, trajectory.exact = _shortened(trajectory.time), False
            is_long = time.monotonic() - started > _QUIET_SECONDS
            listener.advanced(f"at time {float(trajectory.time):g}" if is_long else "")
        return trajectory

    def _first_end(self, program: s.Program, state: State, when: str) -> tuple[State, _Past]:
        """Returns the end of the first run that the scenario allows."""
        self._refusal, self._attempts = "", 0
        if (end := next(self._ends(program, ROOT, state, _Past()), None)) is None:
            raise self._scenario.document.place("choices").error(
                f"{when}, the scenario breaks the model's assumption {self._refusal}"
            )
        return end

    def _ends(
        self, program: s.Program, position: StepPosition, state: State, past: _Past
    ) -> Iterator[tuple[State, _Past]]:
        """Yields the end of each run that the scenario allows, the preferred one first."""
        self._attempts += 1
        if self._attempts > _MAX_ATTEMPTS:
            return
        match program:
            case s.Assign(var, None):
                for each in self._policies.values(var.name, state):
                    yield {**state, var.name: each}, past
            case s.Assign(var, s.Term() as term):
                yield {**state, var.name: value(term, state)}, past
            case s.Test(condition):
                if self._passes(condition, state):
                    yield state, past
            case s.Seq(first, second):
                for middle, so_far in self._ends(first, (*position, 0), state, past):
                    yield from self._ends(second, (*position, 1), middle, so_far)
            case s.Choice():
                branches = alternatives(program, position)
                order = self._policies.in_order(list(branches))
                for at in [at for at in order if holds(guard(branches[at]), state)] or order:
                    onward = replace(past, fell_back=past.fell_back or at in self._fallbacks)
                    yield from self._ends(branches[at], at, state, onward)
            case s.Named(_, body):
                yield from self._ends(body, (*position, 0), state, past)
            case s.Ode(_, domain):
                if self._passes(domain, state):
                    motions = tuple(self._evolve(program, state))
                    end = motions[-1][0].at(motions[-1][1])
                    yield end, replace(past, motions=past.motions + motions)
            case _:
                raise UnsupportedError("a game or a loop inside the loop")

    def _passes(self, condition: s.Formula, state: State) -> bool:
        for part in s.conjuncts(condition):
            if not holds(part, state):
                self._refusal = _quoted(part, state)
                return False
        return True

    def _evolve(self, ode: s.Ode, state: State) -> Iterator[tuple[Flow, Fraction]]:
        """Yields the pieces of a flow, for the scenario's duration or until its domain ends."""
        wanted = self._policies.duration(state)
        left = _FOREVER if wanted is None else wanted
        for _ in range(_MAX_TAYLOR_STEPS):
            motion = flow(ode, state, TAYLOR_DEGREE)
            step = left if motion.exact else min(left, trusted_time(motion))
            possible = _time_in_domain(motion, ode.domain, step)
            if possible == _FOREVER:
                break
            motion.check_rates(ode, possible)
            yield motion, possible
            left -= step
            if possible < step or not left:
                return
            state = _rounded(motion.at(step))
        message = "an evolution does not end; bound it with a shorter `duration`"
        raise self._scenario.document.place("duration").error(message)


def _time_in_domain(motion: Flow, domain: s.Formula, limit: Fraction) -> Fraction:
    """Returns how long a flow stays in its domain, up to the limit."""
    for each in motion.truth(domain, limit):
        if not each.truth:
            closed = motion.exact and each.start.low == each.start.high and each.start != each.end
            return each.start.low if closed else max(Fraction(0), each.start.low - _MARGIN)
    return limit


def _plottable(state: State) -> State:
    if any(abs(each) > _LONGEST_EXACT for each in state.values()):
        raise OverflowError
    return state


def _rounded(state: State) -> State:
    return {name: _shortened(each) for name, each in state.items()}


def _shortened(number: Fraction) -> Fraction:
    is_short = number.denominator <= _ROUNDING
    return number if is_short else Fraction(round(number * _ROUNDING), _ROUNDING)


def _quoted(formula: s.Formula, state: State) -> str:
    values = ", ".join(f"{name} = {float(state[name]):g}" for name in sorted(variables(formula)))
    return f"`{show(formula)}` (with {values})" if values else f"`{show(formula)}`"
