"""What `Session.derive` returns. These are a promise to users, so they hold plain values."""

from dataclasses import dataclass

from kyx_driver.proving.verdicts import Backend, Verdict
from kyx_driver.workflows.derive import CheckedEnvelope, Derived


@dataclass(frozen=True)
class Guard:
    """The derived guard of one branch, and how the controller's own stands to it."""

    branch: str
    guard: str
    own: str | None  # same, more-cautious, unsafe, less-cautious or undecided
    state: dict[str, str] | None  # one in which the two differ, in exact rationals


@dataclass(frozen=True)
class Envelope:
    """An invariant with the guards that keep it. It is safe only if its verdict is `proved`."""

    name: str
    ok: bool  # it is proved, and each branch is allowed somewhere
    verdict: Verdict
    backend: Backend
    invariant: str
    guards: list[Guard]
    weakest: bool | None
    strengthened_by: str | None  # what was added to the assumptions
    archive: str | None  # the completed one, if it is proved
    stated: "Envelope | None"  # for the model's own invariant, if that is another


def of_derived(derived: Derived) -> Envelope:
    """Returns the public form of what was derived."""
    stated = _of_checked(derived, derived.stated, None) if derived.stated else None
    if derived.envelope:
        return _of_checked(derived, derived.envelope, stated)
    guards = [Guard(branch, "false", None, None) for branch in derived.branches]
    parts = (derived.verdict, derived.backend, "false", guards)
    return Envelope(derived.name, False, *parts, None, None, None, stated)


def _of_checked(derived: Derived, found: CheckedEnvelope, stated: Envelope | None) -> Envelope:
    guards = [
        Guard(branch, guard, str(own.standing) if own else None, own.state if own else None)
        for branch, guard, own in zip(derived.branches, found.guards, found.own_guards, strict=True)
    ]
    return Envelope(
        derived.name,
        found.ok,
        found.verdict,
        derived.backend,
        found.invariant,
        guards,
        found.weakest,
        found.strengthened_by,
        found.text,
        stated,
    )
