"""The conditions that a monitor checks, and the names by which they refer to a log's values.

A model's variable stands for its value in the row that is checked, which shows the moment just
after a decision. The functions here name the other values.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.dl import syntax as s

ELAPSED = s.Var("elapsed()")  # the time since the previous row
TIME = "time"  # the name under which that has a tolerance


def old(name: str) -> s.Var:
    """Returns the name of the value that a variable had when the controller was called."""
    return s.Var(f"old({name})")


def previous(name: str) -> s.Var:
    """Returns the name of a variable's value in the previous row."""
    return s.Var(f"previous({name})")


def tolerance(name: str) -> s.Var:
    """Returns the name of how far a logged value may lie from the modelled one."""
    return s.Var(f"tolerance({name})")


def argument_of(function: str, name: str) -> str | None:
    """Returns `x` if the name is `function(x)`, and else None."""
    return name[len(function) + 1 : -1] if name.startswith(f"{function}(") else None


class MonitorKind(StrEnum):
    """What a condition is about."""

    ASSUMPTION = "assumption"
    INVARIANT = "invariant"
    GUARANTEE = "guarantee"
    CONTROLLER = "controller"
    ACTUATION = "actuation"
    TIMING = "timing"
    PLANT = "plant"

    @property
    def is_about_cycles(self) -> bool:
        """Whether it is one of the kinds that fail a run only if that is strict."""
        return self in (MonitorKind.ACTUATION, MonitorKind.TIMING, MonitorKind.PLANT)


@dataclass(frozen=True)
class GuardedCase(s.Node):
    """One way to meet a condition. Where the guard holds, the conclusion gives the margin."""

    guard: s.Formula
    conclusion: s.Formula


FORWARDS = GuardedCase(s.TRUE, s.Compare(">=", ELAPSED, s.ZERO))


@dataclass(frozen=True, eq=False)
class MonitorCondition:
    """A statement about a row of a log, which holds if one of its cases does."""

    kind: MonitorKind
    words: str
    cases: tuple[GuardedCase, ...] = ()
    obstacle: str = ""  # why no log can tell
    only_at_start: bool = False
    defaults: Mapping[str, s.Term] = field(default_factory=dict)  # for values that a log lacks
    measured: tuple[str, ...] = ()  # the values that it is about, which must come from columns
    doubt: str = "it divides by zero"  # why a row may neither meet it nor break it


@dataclass(frozen=True)
class MonitorSpecification:
    """All that a model says of its logs."""

    conditions: list[MonitorCondition]
    names: set[str]  # of all values that a log may give
    clocks: set[str]
