"""What is known of one job: what it asks for, and what each attempt on it has given."""

from dataclasses import dataclass, replace
from typing import Self

from kyx_driver.archives.claim import Claim, readable_claim
from kyx_driver.dl.cycle import loop_of
from kyx_driver.dl.execution.replay import Witness
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.suggestions import Suggestion
from kyx_driver.proving.jobs import AUTO, Job
from kyx_driver.proving.verdicts import Attempt, Method, Outcome

# KeYmaera X gives an outcome. A search gives a witness, a suggestion, its vain effort or nothing.
StepValue = Outcome | Witness | Suggestion | Effort | None


@dataclass(frozen=True)
class StepResult:
    """An attempt as the user sees it, with the value that later steps go on from."""

    attempt: Attempt
    value: StepValue


@dataclass(frozen=True)
class History:
    """A job and the results of the steps taken on it. Steps share no other state."""

    job: Job
    claim: Claim | None  # None if only KeYmaera X can read the entry
    invariant: str | None  # a formula or AUTO, if it takes the place of the entry's tactics
    has_only_z3: bool
    results: tuple[StepResult, ...] = ()

    @classmethod
    def of(cls, job: Job, has_only_z3: bool) -> Self:
        """Returns the history of a job on which nothing has been tried."""
        claim = readable_claim(job.entry)
        is_loop = claim is not None and loop_of(claim.formula) is not None
        takes_invariant = is_loop or (claim is None and job.invariant != AUTO)
        return cls(job, claim, job.invariant if takes_invariant else None, has_only_z3)

    def then(self, *results: StepResult) -> Self:
        """Returns this history with more results at its end."""
        return replace(self, results=(*self.results, *results))

    def has_tried(self, *methods: Method) -> bool:
        """Returns whether any of the methods has had its turn."""
        return any(each.attempt.method in methods for each in self.results)

    def outcome_of(self, method: Method) -> Outcome | None:
        """Returns the first outcome that the method gave, if it gave any."""
        values = (each.value for each in self.results if each.attempt.method is method)
        return next((each for each in values if isinstance(each, Outcome)), None)

    @property
    def has_own_tactics(self) -> bool:
        """Whether the entry has tactics, and no invariant takes their place."""
        return bool(self.job.entry.tactics) and self.invariant is None

    @property
    def witness(self) -> Witness | None:
        """The counterexample that the job came with, or else the one that a search found."""
        if self.claim is None:
            return None
        found = (each.value for each in self.results if isinstance(each.value, Witness))
        return self.job.witness or self.job.saved.witness or next(found, None)

    @property
    def suggestion(self) -> Suggestion | None:
        """What the search for a proof or for an invariant gave, if either has had its turn."""
        searches = (Method.PROOF_SEARCH, Method.INVARIANT_SEARCH)
        values = (each.value for each in self.results if each.attempt.method in searches)
        return next((each for each in values if isinstance(each, Suggestion)), None)

    @property
    def cut_short(self) -> bool:
        """Whether a limit or a crash ended any attempt, or the proof of any lemma."""
        attempts = [each.attempt for each in self.results]
        return any(each.cut_short for each in attempts) or self.job.has_lemma_cut_short
