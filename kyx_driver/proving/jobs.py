"""What goes into a back end."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Protocol

from kyx_driver.archives.fingerprints import job_digest
from kyx_driver.archives.structure import Entry
from kyx_driver.base.diagnostics import Diagnostic, Place
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT, Budgets
from kyx_driver.proving.verdicts import LemmaProof, Outcome, Verdict

MAX_TIMEOUT = 1_000_000.0
AUTO = "auto"  # in place of an invariant: search for one


@dataclass(frozen=True)
class Lemma:
    """A lemma that a tactic uses. It holds a job at first, and later a proof or a failure."""

    name: str
    digest: str = ""  # of its job
    job: "Job | None" = field(default=None, compare=False, repr=False)
    proof: LemmaProof | None = None
    failure: str = ""  # why it has no proof
    verdict: Verdict = Verdict.ERROR  # of a claim that fails while this lemma has no proof
    cut_short: bool = False  # more time might have given a proof


@dataclass(frozen=True)
class SavedSearch:
    """What an earlier search found for the same claim. It is tried first, and checked again."""

    tactic: str | None = None
    invariant: str | None = None
    witness: Witness | None = None


@dataclass(frozen=True)
class Job:
    """One claim to check. It holds all it needs, so it can run on another machine."""

    name: str
    entry: Entry
    source: str = ""  # the file that the entry's lines refer to
    expected: Verdict = Verdict.PROVED
    timeout: float = DEFAULT_TIMEOUT
    invariant: str | None = None  # a formula or AUTO, used in place of the archive's own proof
    witness: Witness | None = None
    fault: Diagnostic | None = None  # why it cannot run at all
    lemmas: tuple[Lemma, ...] = ()
    exports_proof: bool = False  # another job needs its proof
    search: bool = True  # for a tactic, where its own are missing or fail; the runner sets it
    pinned: str | None = None  # the invariant that the manifest gave its template
    saved: SavedSearch = field(default=SavedSearch(), compare=False, repr=False)

    @cached_property
    def digest(self) -> str:
        """A hash of what is claimed and how it is to be proved, wherever that is written."""
        lemmas = [(each.name, each.digest) for each in self.lemmas]
        return job_digest(self.entry, self.invariant, lemmas)

    @property
    def budgets(self) -> Budgets:
        """The limits within the job's timeout."""
        return Budgets.following(self.timeout)

    @property
    def size(self) -> int:
        """The length of the entry's text, as a guess at which of two jobs takes longer."""
        return sum(len(text) for _, text in self.entry.content)

    @property
    def searches(self) -> bool:
        """Whether to search for a tactic. A claim expected to stay unproved is about its own."""
        return self.search and self.expected is not Verdict.UNPROVED

    @property
    def has_lemma_cut_short(self) -> bool:
        """Whether it lacks the proof of a lemma that more time might have given."""
        return any(each.cut_short for each in self.lemmas)

    @property
    def place(self) -> Place:
        """Where the entry starts."""
        return Place(Path(self.source), self.entry.origin.line)

    def diagnostic(self, error: ArchiveError) -> Diagnostic:
        """Returns a mistake in the entry, with its place in the user's file."""
        return Diagnostic.in_archive(self.source, error)


class Checker(Protocol):
    """A back end, as the pool sees it. One thread uses it at a time."""

    def check(self, job: Job) -> Outcome:
        """Returns the back end's verdict on the job."""
