"""What the kernel returns: the rule by which each goal follows from those below it."""

from dataclasses import dataclass
from enum import Enum, auto

from kyx_driver.dl import syntax as s


class Rule(Enum):
    """A proof rule of the kernel."""

    ARITHMETIC = auto()
    KNOWN = auto()  # a quantified goal that is among the facts
    UNREACHABLE = auto()  # the facts contradict each other
    BOTH = auto()  # sides of a conjunction
    BOTH_WAYS = auto()  # of an equivalence
    ASSUME = auto()
    EITHER = auto()  # one side of a disjunction, given that the other fails
    DUALIZE = auto()
    FOR_ALL = auto()
    WITNESS = auto()
    UNROLL = auto()
    MOVE = auto()  # in a diamond
    SEQUENCE = auto()
    ASSIGN = auto()
    CHOOSE = auto()
    TEST = auto()
    BRANCH = auto()
    LOOP = auto()  # its premises: initially, at the end, and kept
    EVOLVE = auto()


class Reason(Enum):
    """Why an ODE keeps a formula."""

    INDUCTION = auto()
    DARBOUX = auto()
    BARRIER = auto()
    NO_FALL_BELOW = auto()
    ENTERS = auto()
    FOLLOWS = auto()  # from the evolution domain and the cuts before it
    CASES = auto()


@dataclass(frozen=True)
class Cut:
    """A differential cut: a formula that holds all along an ODE, and the reason why it does."""

    formula: s.Formula  # in which `old(e)` is e's value at the start of the ODE
    reason: Reason
    cofactor: s.Term = s.ZERO  # for DARBOUX
    order: int = 1  # of the highest derivative, for ENTERS
    cases: tuple["Case", ...] = ()  # for CASES


@dataclass(frozen=True)
class Case:
    """One case of a cut. If its condition holds at the start, its cuts hold all along."""

    condition: s.Formula
    cuts: tuple[Cut, ...]


@dataclass(frozen=True)
class Solve:
    """The plan to follow an ODE's polynomial solution."""

    only_at_end: bool  # the evolution domain is used at no earlier time


Plan = Solve | tuple[Cut, ...]


@dataclass(frozen=True)
class Step:
    """The move into a diamond's sequence, test or assignment, which leaves nothing to choose."""


@dataclass(frozen=True)
class Split:
    """The move to show a diamond twice: where the condition holds, and where it does not."""

    condition: s.Formula


@dataclass(frozen=True)
class Take:
    """The move to take one side of a choice."""

    is_left: bool


@dataclass(frozen=True)
class Rounds:
    """The move to run a loop exactly so many times."""

    count: int


@dataclass(frozen=True)
class Stay:
    """The move to follow an ODE for no time at all."""


@dataclass(frozen=True)
class Variant:
    """The move to follow an ODE until the gap has risen to 0."""

    gap: s.Term
    countdown: s.Assign  # sets a ghost to the time that it takes at most
    # For each equation, if the ODE could blow up: ghosts between which its variable stays.
    box: tuple[tuple[s.Assign, s.Assign], ...] = ()
    hints: tuple[s.Formula, ...] = ()  # as an ODE's annotations

    @property
    def ghosts(self) -> list[s.Assign]:
        """The assignments to its ghosts, in the order in which they are made."""
        return [self.countdown, *(ghost for pair in self.box for ghost in pair)]


Move = Step | Split | Take | Rounds | Stay | Variant


@dataclass(frozen=True)
class Derivation:
    """A proof tree: a goal, the rule that shows it, and the proofs of that rule's premises."""

    rule: Rule
    goal: s.Formula
    name: str  # of the obligation that the goal belongs to
    premises: tuple["Derivation", ...] = ()
    # The invariant, fact, witness, rounds, plan or move.
    given: s.Formula | s.Term | Plan | Move | None = None
