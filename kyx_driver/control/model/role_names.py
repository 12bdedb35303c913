"""The roles as users name them and as they are shown."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Roles:
    """The names of the programs that play each part."""

    env: str = "env"
    ctrl: str = "ctrl"
    plant: str = "plant"


@dataclass(frozen=True)
class RolesShown:
    """What was taken for each role, in the model's own words."""

    parts: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
