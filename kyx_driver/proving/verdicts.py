"""What comes out of a back end."""

from dataclasses import dataclass, field
from enum import StrEnum

from kyx_driver.base.diagnostics import Diagnostic, Place
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.counterexample import Counterexample


class Verdict(StrEnum):
    """What a back end has shown of a claim, or why it has shown nothing."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNPROVED = "unproved"
    TIMEOUT = "timeout"
    UNSUPPORTED = "unsupported"
    ERROR = "error"


class Backend(StrEnum):
    """Who gave a verdict."""

    KEYMAERAX = "keymaerax"
    BUILTIN = "builtin"

    @property
    def full_name(self) -> str:
        """Its name within a sentence."""
        return "KeYmaera X" if self is Backend.KEYMAERAX else "the built-in checker"


EXPECTABLE = (Verdict.PROVED, Verdict.REFUTED, Verdict.UNPROVED)


def meets(verdict: Verdict, expected: Verdict) -> bool:
    """Returns whether a verdict is the expected one. `refuted` also meets `unproved`."""
    return verdict is expected or (verdict, expected) == (Verdict.REFUTED, Verdict.UNPROVED)


class Method(StrEnum):
    """What one attempt on a claim tries."""

    SAVED_TACTIC = "saved-tactic"
    OWN_TACTICS = "own-tactics"
    QUICK_COUNTEREXAMPLE_SEARCH = "quick-counterexample-search"
    COUNTEREXAMPLE_SEARCH = "counterexample-search"
    REFUTATION = "refutation"
    PROOF_SEARCH = "proof-search"
    FOUND_TACTIC = "found-tactic"
    INVARIANT_SEARCH = "invariant-search"
    INDUCTION_SOLVING = "induction-solving"
    INDUCTION_AUTO = "induction-auto"
    AUTOMATION = "automation"
    EXPANDED_AUTOMATION = "expanded-automation"
    DIAGNOSIS = "diagnosis"


class Ending(StrEnum):
    """How one attempt ended: as a verdict does, or else as a search does, which shows nothing."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNPROVED = "unproved"
    TIMEOUT = "timeout"
    UNSUPPORTED = "unsupported"
    ERROR = "error"
    FOUND = "found"
    NOTHING_FOUND = "nothing-found"
    SET_ASIDE = "set-aside"  # since a search beside it suggested a counterexample


@dataclass(frozen=True)
class Attempt:
    """One try at a claim: what was tried, by whom, for how long, and how it ended."""

    method: Method
    backend: Backend
    seconds: float
    ending: Ending
    cut_short: bool = False  # a limit or a crash ended some of its work


@dataclass(frozen=True)
class LemmaProof:
    """A lemma's proof as KeYmaera X stores it, under a name that we chose."""

    name: str
    text: str


@dataclass(frozen=True)
class Fact:
    """A formula of a goal that KeYmaera X left open."""

    text: str  # as it prints it
    formula: s.Formula  # what the goal lets us assume: negated, if it is one to show


@dataclass(frozen=True)
class Outcome:
    """What a back end, or one call of the prover, says of a job. It becomes a Result."""

    verdict: Verdict
    detail: str = ""
    counterexample: Counterexample | None = None
    invariant: str | None = None
    tactic: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    unreadable: bool = False  # KeYmaera X could not parse the archive
    wants_tool: bool = False  # an error only because the tactic needs what is not there
    place: Place | None = None  # of a parse error
    proof: LemmaProof | None = None  # if the job exports it
    goals: tuple[tuple[Fact, ...], ...] = ()  # if they were asked for
    transcript: str = ""
    cut_short: bool = False  # by a limit, a signal or a crash, so another run might decide it
    attempts: tuple[Attempt, ...] = ()  # in the order in which they started

    @property
    def diagnostic(self) -> Diagnostic:
        """The detail, with its place if it has one."""
        return Diagnostic(self.detail, self.place)

    @property
    def is_decided(self) -> bool:
        """Whether the claim is proved or refuted."""
        return self.verdict in (Verdict.PROVED, Verdict.REFUTED)

    @property
    def was_stopped(self) -> bool:
        """Whether it is a timeout, or an error that is not the archive's fault."""
        is_lasting = self.unreadable or self.wants_tool or self.place
        return self.verdict is Verdict.TIMEOUT or (self.verdict is Verdict.ERROR and not is_lasting)


@dataclass(frozen=True, kw_only=True)
class Result:
    """One back end's verdict on one claim."""

    name: str
    expected: Verdict
    verdict: Verdict
    backend: Backend
    seconds: float
    cached: bool = False
    counterexample: Counterexample | None = None
    invariant: str | None = None  # the one that the search found, if the proof used it
    detail: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    log: str | None = None
    file: str = ""  # the archive that the claim stands in
    tactic: str | None = None  # the one that the search found, if KeYmaera X proved with it
    cut_short: bool = False  # by a limit, a signal or a crash, so another run might decide it
    attempts: tuple[Attempt, ...] = ()  # in the order in which they started

    @property
    def is_lasting(self) -> bool:
        """Whether it says what the next run would, and so may be cached and recorded."""
        return self.verdict in EXPECTABLE and not self.cut_short

    @property
    def is_stopgap(self) -> bool:
        """Whether a found tactic proved it only after a limit cut the entry's own tactics short.

        The proof stands, but those tactics may be fine, so it must not replace them in proofs/.
        """
        own = (each for each in self.attempts if each.method is Method.OWN_TACTICS)
        return self.tactic is not None and any(each.cut_short for each in own)

    @property
    def ok(self) -> bool:
        """Whether the verdict meets the expected one."""
        return meets(self.verdict, self.expected)
