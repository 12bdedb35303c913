"""Prepares the text that KeYmaera X sees, so that its answer can be about one thing only."""

import secrets
from dataclasses import dataclass, replace
from functools import cached_property

from kyx_driver.archives.dialects.hidden_variables import closed
from kyx_driver.archives.dialects.locators import locator_edits, respellings
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.lemmas import with_lemmas_renamed
from kyx_driver.archives.numbers import with_plain_numbers
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.writing import for_prover
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.keymaerax.failures import stale_quotations
from kyx_driver.proving.verdicts import LemmaProof


@dataclass(frozen=True)
class Staged:
    """One entry, with one tactic at most and a name that nothing can forge."""

    entry: Entry
    tactic: str  # its name in the archive
    lemmas: tuple[LemmaProof, ...]
    exports_proof: bool

    @property
    def name(self) -> str:
        return self.entry.name

    @cached_property
    def excerpt(self) -> Excerpt:
        """The text for the prover. Raises ArchiveError if it does not read back the same."""
        return for_prover(self.entry)

    @property
    def needs_own_process(self) -> bool:
        return "useSolver" in self.excerpt.text  # which changes the prover's settings


def stage(job: Job) -> list[Staged]:
    """Returns the job's entry as the prover gets it, once for each of its tactics."""
    # The prover files lemmas under a mangled name, so two of the user's could become one.
    names = {each.name: each.proof.name if each.proof else _unique_name() for each in job.lemmas}
    lemmas = tuple(each.proof for each in job.lemmas if each.proof)
    entry = with_plain_numbers(with_lemmas_renamed(closed(job.entry), names))
    if (
        job.exports_proof and not entry.tactics
    ):  # a Lemma without one crashes the prover after its proof
        entry = entry.with_tactics("autoClose")
    staged = []
    for index in range(len(entry.tactics) or 1):
        tactics = entry.tactics[index : index + 1]
        kind, name = "Lemma" if job.exports_proof else "Theorem", _unique_name()
        alone = replace(entry, kind=kind, name=name, tactics=tactics)
        staged.append(Staged(alone, tactics[0].name if tactics else "", lemmas, job.exports_proof))
    return staged


def refreshed(staged: Staged, output: str) -> Staged | None:
    """Returns the entry with its tactic's stale locators respelt, if the output shows how."""
    new = respellings(*stale_quotations(output))
    for tactic in staged.entry.tactics if new else ():
        if edits := locator_edits(tactic.body.text, new):
            tactics = (replace(tactic, body=tactic.body.edited(edits)),)
            return replace(staged, entry=replace(staged.entry, tactics=tactics))
    return None


def _unique_name() -> str:
    return f"claim{secrets.token_hex(12)}"
