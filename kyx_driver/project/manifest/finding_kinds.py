"""What an audit can find, and so what a manifest can expect it to."""

from enum import StrEnum


class FindingKind(StrEnum):
    VACUOUS = "vacuous"
    BLOCKED = "blocked"
    DEAD_BRANCH = "dead-branch"
    ZERO_DIVISOR = "zero-divisor"
    EXPLOITS_ENVIRONMENT = "exploits-environment"
    UNCHALLENGED = "unchallenged"
    TIME_STOPS = "time-stops"
    BETWEEN_SAMPLES = "between-samples"
    SINGLE_CYCLE = "single-cycle"
    UNUSED_ASSUMPTION = "unused-assumption"

    @property
    def is_note(self) -> bool:
        """It never fails a run."""
        return self in (FindingKind.SINGLE_CYCLE, FindingKind.UNUSED_ASSUMPTION)

    @property
    def is_warning(self) -> bool:
        """It fails only a strict run."""
        return self in (FindingKind.TIME_STOPS, FindingKind.BETWEEN_SAMPLES)
