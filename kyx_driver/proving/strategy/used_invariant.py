"""Reads from a tactic that KeYmaera X accepted which loop invariant its proof used."""

import re
from contextlib import suppress

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.tokens import blanked, code, with_comments
from kyx_driver.dl.errors import ArchiveError, UnsupportedError

# No step before the induction can close the goal, or let the tactic go on if it fails.
_INDUCTION = re.compile(
    r'\s*(?:(?:expandAllDefs|implyR\(1\)\*?)\s*;\s*)*loop\("([^"]*)",\s*1\)\s*;'
)


def used_invariant(tactic: str | None, claim: Claim | None, suggested: str | None) -> str | None:
    """Returns the tactic's invariant, spelt as the suggested one if that is the same formula.

    It is None if no invariant was searched for, or if the tactic may have proved without it.
    """
    if tactic is None or suggested is None or _has_alternative(tactic):
        return None
    if not (found := _INDUCTION.match(with_comments(tactic, blanked))):
        return None
    used = " ".join(found[1].split())
    with suppress(ArchiveError, UnsupportedError):
        if claim and claim.read(suggested) == claim.read(used):
            return suggested
    return used


def _has_alternative(tactic: str) -> bool:
    """Returns whether a `|` outside all brackets offers another way to the whole proof."""
    depth = 0
    for token in code(tactic):
        depth += (token == "(") - (token == ")")
        if depth == 0 and token.startswith("|"):
            return True
    return False
