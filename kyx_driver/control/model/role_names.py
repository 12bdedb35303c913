"""The roles in a cycle, as users name them and as they are shown."""

from dataclasses import dataclass, field
from enum import StrEnum


class Role(StrEnum):
    """What a step of a cycle stands for."""

    ENVIRONMENT = "environment"
    CONTROLLER = "controller"
    PLANT = "plant"


@dataclass(frozen=True)
class RoleNames:
    """The names of the programs that play each role."""

    env: str = "env"
    ctrl: str = "ctrl"
    plant: str = "plant"


@dataclass(frozen=True)
class RoleSummary:
    """What was taken for each role, in the model's own words, and what was left in doubt."""

    parts: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
