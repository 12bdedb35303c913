"""What the kernel returns: the rule by which each goal follows from those below it."""

from dataclasses import dataclass
from enum import Enum, auto

from kyx_driver.dl import syntax as s


class Rule(Enum):
    """A proof rule of the kernel."""

    ARITHMETIC = auto()
    BOTH = auto()  # sides of a conjunction
    BOTH_WAYS = auto()  # of an equivalence
    ASSUME = auto()
    EITHER = auto()  # one side of a disjunction, given that the other fails
    DUALIZE = auto()
    FOR_ALL = auto()
    WITNESS = auto()
    UNROLL = auto()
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
class Derivation:
    """A proof tree: a goal, the rule that shows it, and the proofs of that rule's premises."""

    rule: Rule
    goal: s.Formula
    name: str  # of the obligation that the goal belongs to
    premises: tuple["Derivation", ...] = ()
    given: s.Formula | s.Term | Plan | None = None  # the invariant, witness, rounds or plan
