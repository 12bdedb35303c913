"""What an audit can find, and so what a manifest can expect it to."""

from enum import StrEnum


class FindingKind(StrEnum):
    """The kinds of flaw that an audit looks for in a model."""

    VACUOUS = "vacuous"
    BLOCKED = "blocked"
    DEAD_BRANCH = "dead-branch"
    ZERO_DIVISOR = "zero-divisor"
    EXPLOITS_ENVIRONMENT = "exploits-environment"
    UNCHALLENGED = "unchallenged"
    TIME_STOPS = "time-stops"
    BETWEEN_SAMPLES = "between-samples"
    SAFE_BY_DOMAIN = "safe-by-domain"
    SINGLE_CYCLE = "single-cycle"
    UNUSED_ASSUMPTION = "unused-assumption"

    @property
    def is_note(self) -> bool:
        """Whether it is only a remark, which never makes a command fail."""
        return self in (FindingKind.SINGLE_CYCLE, FindingKind.UNUSED_ASSUMPTION)

    @property
    def is_warning(self) -> bool:
        """Whether it makes a command fail only under `--strict`."""
        return self in (
            FindingKind.TIME_STOPS,
            FindingKind.BETWEEN_SAMPLES,
            FindingKind.SAFE_BY_DOMAIN,
        )
