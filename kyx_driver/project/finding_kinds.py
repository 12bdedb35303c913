"""What an audit can find, and so what a manifest can expect it to."""

from enum import StrEnum


class FindingKind(StrEnum):
    VACUOUS = "vacuous"
    BLOCKED = "blocked"
    DEAD_BRANCH = "dead-branch"
    ZERO_DIVISOR = "zero-divisor"
    EXPLOITS_ENVIRONMENT = "exploits-environment"
    UNCHALLENGED = "unchallenged"
    UNUSED_ASSUMPTION = "unused-assumption"

    @property
    def is_note(self) -> bool:
        return self is FindingKind.UNUSED_ASSUMPTION
