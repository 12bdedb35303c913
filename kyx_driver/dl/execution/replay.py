"""Follows a witness through a claim, and says whether it breaks the claim.

The arithmetic is exact. After an ODE without a polynomial solution, some values are known only
within bounds, and then each condition must hold for all values within them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import State
from kyx_driver.dl.execution.flow import Flow, polynomial_flow
from kyx_driver.dl.execution.intervals import Box, Interval, bounds_of, rounded, stored, truth_in
from kyx_driver.dl.execution.modal_truth import true_in
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import free_variables, is_quantifier_free, variables

DURATION = "duration"
BRANCH = "#branch"  # 0 for the left side or to leave a loop, 1 for the right side or to go on
_MAX_STEPS = 50_000
_MAX_LENGTH = 2_000
_STEPS_PER_PICK = 40  # by which both limits grow, since a long run has many picks
_LARGEST = 10**1000
_SHOWN_DIGITS = 20


@dataclass(frozen=True)
class Witness:
    """The start state, then a value for each `:= *`, quantifier and duration in turn.

    Where it has no BRANCH picks, the replay tries each side of a choice.
    """

    start: dict[str, Fraction]
    picks: tuple[tuple[str, Fraction], ...] = ()


class Move(Enum):
    """One way to take a formula or a program apart on the way to breaking a claim."""

    ASSUME = auto()
    AVOID_LEFT = auto()  # of a disjunction
    AVOID_RIGHT = auto()
    BREAK_LEFT = auto()  # of a conjunction
    BREAK_RIGHT = auto()
    INSTANTIATE = auto()
    DUALIZE = auto()
    SEQUENCE = auto()
    LEFT = auto()
    RIGHT = auto()
    TEST = auto()
    ASSIGN = auto()
    CHOOSE = auto()
    EVOLVE = auto()
    REPEAT = auto()
    LEAVE = auto()
    BROKEN = auto()


@dataclass(frozen=True)
class Step:
    """A move that a replay made, with the state that it led to."""

    move: Move
    focus: s.Formula  # what was still to be broken before the move
    box: Box  # after the move
    picked: Fraction = Fraction(0)

    @property
    def state(self) -> State:
        """The state after the move, rounded where a value is not exact. It decides nothing."""
        return {
            name: rounded(value.middle, _SHOWN_DIGITS) if isinstance(value, Interval) else value
            for name, value in self.box.items()
        }


@dataclass(frozen=True)
class Trace:
    """A witness with the steps by which it breaks a claim."""

    witness: Witness
    steps: tuple[Step, ...]

    @property
    def is_exact(self) -> bool:
        """Whether it knows every value exactly."""
        return not any(inexact(step.box) for step in self.steps)


def inexact(box: Box) -> dict[str, Interval]:
    """Returns the bounds of those values that are not known exactly."""
    return {name: value for name, value in box.items() if isinstance(value, Interval)}


class ReplayError(Exception):
    """The witness does not break the claim. The message says where it got furthest."""


def options(focus: s.Formula) -> list[tuple[Move, s.Formula]]:
    """Returns the moves that lead towards breaking a formula, each with what is then left."""
    return _moves(focus) or [(Move.BROKEN, s.FALSE)]  # then it is evaluated as a whole


def _moves(focus: s.Formula) -> list[tuple[Move, s.Formula]]:
    match focus:
        case s.Modal(True, program, post):
            return _program_options(program, post)
        case _ if is_quantifier_free(focus):
            return []
        case s.Logic("->", _, right):
            return [(Move.ASSUME, right)]
        case s.Logic("|", left, right) if is_quantifier_free(left):
            return [(Move.AVOID_LEFT, right)]
        case s.Logic("|", left, right) if is_quantifier_free(right):
            return [(Move.AVOID_RIGHT, left)]
        case s.Logic("&", left, right):
            return [(Move.BREAK_LEFT, left), (Move.BREAK_RIGHT, right)]
        case s.Quantified(True, _, body):
            return [(Move.INSTANTIATE, body)]
        case s.Not(s.Modal(False, program, post)):
            return [(Move.DUALIZE, s.Modal(True, program, s.Not(post)))]
    return []


def _program_options(program: s.Program, post: s.Formula) -> list[tuple[Move, s.Formula]]:
    match program:
        case s.Named(_, body):
            return _program_options(body, post)
        case s.Seq(first, second):
            return [(Move.SEQUENCE, s.Modal(True, first, s.Modal(True, second, post)))]
        case s.Choice(a, b):
            return [(Move.LEFT, s.Modal(True, a, post)), (Move.RIGHT, s.Modal(True, b, post))]
        case s.Loop(body):
            again = s.Modal(True, body, s.Modal(True, program, post))
            return [(Move.LEAVE, post), (Move.REPEAT, again)]
        case s.Assign(_, term):
            return [(Move.CHOOSE if term is None else Move.ASSIGN, post)]
        case s.Test():
            return [(Move.TEST, post)]
        case s.Ode(_, domain) if is_quantifier_free(domain):
            return [(Move.EVOLVE, post)]
    return []


def subject(focus: s.Formula) -> s.Node:
    """Returns the statement that a move on a box executes, or any other formula itself."""
    node: s.Node = focus.program if isinstance(focus, s.Modal) else focus
    while isinstance(node, s.Named):
        node = node.body
    return node


def requirement(move: Move, focus: s.Formula) -> s.Formula:
    """Returns what must be true for the move to be made."""
    match move, subject(focus):
        case (Move.ASSUME, s.Logic(_, part, _)) | (Move.TEST, s.Test(part)):
            return part
        case (Move.AVOID_LEFT, s.Logic(_, part, _)) | (Move.AVOID_RIGHT, s.Logic(_, _, part)):
            return s.Not(part)
        case Move.BROKEN, _:
            return s.Not(focus)
    return s.TRUE


def replay(claim: s.Formula, witness: Witness) -> Trace:
    """Returns the trace by which the witness breaks the claim, or raises ReplayError."""
    if missing := free_variables(claim) - witness.start.keys():
        raise ReplayError(f"it has no start value for {', '.join(sorted(missing))}")
    furthest = (-1, -1, "no single run can break a claim of this form")
    extra = _STEPS_PER_PICK * len(witness.picks)
    longest = _MAX_LENGTH + extra
    # The steps so far are a linked list, the last one first, so that no run is copied.
    stack: list[tuple[s.Formula, int, int, Any]] = [(claim, 0, 0, None)]
    for _ in range(_MAX_STEPS + extra):
        if not stack:
            break
        focus, used, length, past = stack.pop()
        for move, rest, taken in reversed(list(_guided(focus, witness, used))):
            box = past[0].box if past else witness.start
            try:
                step, taken = _make(move, focus, box, witness, taken)
            except ReplayError as error:
                # Of the failures that used the same picks, one at the very end says most.
                rank = longest if move is Move.BROKEN else length
                furthest = max(furthest, (used, rank, str(error)))
                continue
            if move is Move.BROKEN:
                return Trace(witness, _unlinked((step, past)))
            if length < longest:
                stack.append((rest, taken, length + 1, (step, past)))
    raise ReplayError(furthest[2])


def _unlinked(past: Any) -> tuple[Step, ...]:
    steps = []
    while past:
        step, past = past
        steps.append(step)
    return tuple(reversed(steps))


def _guided(focus: s.Formula, witness: Witness, used: int) -> Iterator[tuple[Move, s.Formula, int]]:
    ways = options(focus)
    if len(ways) == 2 and used < len(witness.picks) and witness.picks[used][0] == BRANCH:
        ways, used = [ways[bool(witness.picks[used][1])]], used + 1
    for move, rest in ways:
        yield move, rest, used


def _make(move: Move, focus: s.Formula, box: Box, witness: Witness, used: int) -> tuple[Step, int]:
    def pick(name: str) -> Fraction:
        if used == len(witness.picks) or witness.picks[used][0] != name:
            raise ReplayError(f"it needs a value for `{name}` next")
        return witness.picks[used][1]

    numbers = (
        each.high - each.low if isinstance(each, Interval) else each for each in box.values()
    )
    if any(max(abs(each.numerator), each.denominator) > _LARGEST for each in numbers):
        raise ReplayError("its numbers grow past 1,000 digits")
    if move is Move.BROKEN and used < len(witness.picks):
        raise ReplayError(f"its value for `{witness.picks[used][0]}` is never used")
    try:
        _require(move, focus, box)
        match move, subject(focus):
            case (Move.CHOOSE, s.Assign(var)) | (Move.INSTANTIATE, s.Quantified(_, var)):
                picked = pick(var.name)
                return Step(move, focus, {**box, var.name: picked}, picked), used + 1
            case Move.ASSIGN, s.Assign(var, s.Term() as term):
                return Step(move, focus, {**box, var.name: stored(bounds_of(term, box))}), used
            case Move.EVOLVE, s.Ode() as ode:
                picked = pick(DURATION)
                return Step(move, focus, _evolved(ode, box, picked), picked), used + 1
    except ZeroDivisionError as error:
        raise ReplayError(f"it divides by zero in `{error}`") from None
    except UnsupportedError as error:
        raise ReplayError(f"it meets {error}") from None
    return Step(move, focus, box), used


def truth_of(formula: s.Formula, box: Box) -> bool | None:
    """Returns the formula's truth for all values within the bounds, or None if that is unknown."""
    if is_quantifier_free(formula):
        return truth_in(formula, box)
    if free_variables(formula) & inexact(box).keys():
        raise UnsupportedError(f"`{show(formula)}` in a state that is not known exactly")
    return true_in(formula, _exact_part(box))


def _exact_part(box: Box) -> State:
    return {name: value for name, value in box.items() if not isinstance(value, Interval)}


def _require(move: Move, focus: s.Formula, box: Box) -> None:
    for part in s.conjuncts(requirement(move, focus)):
        truth = truth_of(part, box)
        if truth is None and free_variables(part) & inexact(box).keys():
            raise ReplayError(f"its bounds are too wide to decide `{show(part)}`")
        if truth is None:
            raise ReplayError(f"`{show(part)}` depends on the value of a division by zero")
        if not truth and move is Move.BROKEN:
            raise ReplayError(f"`{show(focus)}` still holds at its end")
        if not truth:
            raise ReplayError(f"`{show(part)}` does not hold")


def _exact_flow(ode: s.Ode, box: Box) -> Flow | None:
    """Returns the ODE's solution, if it is a polynomial and rests on exact values alone."""
    if variables(s.Ode(ode.equations, ode.domain)) & inexact(box).keys():
        return None
    return polynomial_flow(ode, _exact_part(box))


def _evolved(ode: s.Ode, box: Box, duration: Fraction) -> Box:
    if (motion := _exact_flow(ode, box)) is None:
        from kyx_driver.dl.execution.enclosure import OutsideDomainError, enclosed

        try:
            return enclosed(ode, box, duration)
        except OutsideDomainError:
            shown = f"to last for {duration} within the evolution domain `{show(ode.domain)}`"
            raise ReplayError(f"its ODE was not shown {shown}") from None
    if duration < 0 or not all(each.truth for each in motion.truth(ode.domain, duration)):
        raise ReplayError(f"it leaves the evolution domain `{show(ode.domain)}`")
    motion.check_rates(ode, duration)
    return {**box, **motion.at(duration)}
