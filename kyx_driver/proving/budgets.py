"""Every time limit that can steer a result, and the one place where its expiry is noted.

Only the timeout itself is on the wall clock. The limits within it count CPU time, so a busy
machine does the same work as an idle one, and merely takes longer.

Z3's `rlimit` is no substitute: some questions run far beyond it, and it does not count the search's
own work. CPU time is not exact either, which is why a result that was cut short is never kept.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from kyx_driver.base.cpu_time import cpu_seconds

T = TypeVar("T")
DEFAULT_TIMEOUT = 60.0
MUTANT_TIMEOUT = 10.0
SECONDS_PER_EVOLUTION = 0.4  # KeYmaera X follows no run faster, so a longer one is not tried
GRACE_SECONDS = 0.5  # past the timeout, for a worker to hand its result over
WALL_PER_CPU_SECOND = 5  # for work whose result must not depend on the load
MORE_TIME = "a time limit cut it short, so more time may help: try a longer --timeout"


@dataclass(frozen=True)
class Budgets:
    """The limits within one timeout: tiers in seconds, and shares of the time that is left."""

    instant: float = 0.1  # for one of many guesses
    first_try: float = 0.15  # for Z3's first try at a question
    short_cut: float = 0.4  # for a way round a longer question
    brief: float = 0.6  # for each question of a first try at a proof
    quick: float = 1.0  # for what is there at once or not worth waiting for
    question: float = 3.0  # for an ordinary question of a search
    suspicion: float = 4.0  # after which a tactic that is still running may be on a false claim
    search: float = 5.0  # for a counterexample, or for a question that settles an audit check
    patient: float = 15.0  # for each question of the last try that limits them

    first_proof_share: float = 0.3  # before the built-in checker looks for a counterexample
    proof_share: float = 0.85  # of the rest, which leaves some for a longer look
    simulation_share: float = 0.8  # of a search for a counterexample; it mostly ends sooner
    invariant_share: float = 0.9  # the rest is for the proof, or for saying where it fails
    judge_share: float = 0.7  # for the proof with one learned invariant
    tactic_search_share: float = 0.6
    late_share: float = 0.25  # for a try after the timeout has been used up
    core_share: float = 0.7  # of a question's time
    core_step_share: float = 0.06
    guess_share: float = 0.3  # of a question's time, for a candidate that nobody vouches for
    part_share: float = 0.5  # for a step that must leave time for the next
    kept_facts_share: float = 0.8  # for finding the facts that a control loop preserves

    @staticmethod
    def following(timeout: float) -> "Budgets":
        """Returns the limits for a timeout, which grow if that is above the default."""
        usual, scale = Budgets(), max(1.0, timeout / DEFAULT_TIMEOUT)
        tiers = {name: each for name, each in vars(usual).items() if not name.endswith("_share")}
        return replace(usual, **{name: each * scale for name, each in tiers.items()})

    @staticmethod
    def rounds(timeout: float) -> list["Budgets"]:
        """Returns the usual limits, and then the longer ones if the timeout gives any.

        Many limits end a dead end, so to start with longer ones would slow easy claims down.
        """
        return list(dict.fromkeys([Budgets(), Budgets.following(timeout)]))


class Deadline:
    """A limit on CPU time within a timeout. It notes whether it has cut anything short."""

    def __init__(self, timeout: float, budgets: Budgets | None = None) -> None:
        self.budgets = budgets or Budgets.following(timeout)
        self.root = self
        self.cut_short = False
        self.undecided = 0  # the questions under it that got no answer
        self._cpu_end = cpu_seconds() + timeout
        self._wall_end = time.monotonic() + timeout
        self._outer: Deadline | None = None

    @staticmethod
    def on_cpu(seconds: float) -> "Deadline":
        """Returns a limit on CPU time that leaves a busy machine several times as long."""
        return Deadline(WALL_PER_CPU_SECOND * seconds, Budgets.following(seconds)).aside(seconds)

    @property
    def wall_left(self) -> float:
        """The seconds until the timeout. If none are left, the root is marked cut short."""
        left = max(0.0, self._wall_end - time.monotonic())
        if not left:
            self.root.note_cut_short()
        return left

    @property
    def left(self) -> float:
        """The CPU seconds that are left. If there are none, this deadline is marked cut short."""
        left = max(0.0, self._cpu_end - cpu_seconds()) if self.wall_left else 0.0
        if not left:
            self.note_cut_short()
        return left

    def within(self, seconds: float) -> "Deadline":
        """Returns an earlier deadline. What that cuts short counts for this one too."""
        inner = self.aside(seconds)
        inner._outer = self
        return inner

    def share(self, share: float) -> "Deadline":
        """Returns an earlier deadline that has this share of the time left."""
        return self.within(self.left * share)

    def aside(self, seconds: float) -> "Deadline":
        """Returns an earlier deadline for work that no result rests on, such as a short cut."""
        inner = Deadline(min(seconds, self.left), self.budgets)
        inner.root, inner._wall_end = self.root, self._wall_end
        return inner

    def note_cut_short(self) -> None:
        """Records that a limit ended some work, here and in the deadlines that this is within."""
        self.cut_short = True
        if self._outer:
            self._outer.note_cut_short()

    def note_undecided(self) -> None:
        """Counts a query without an answer, here and in the deadlines that this is within."""
        self.undecided += 1
        if self._outer:
            self._outer.note_undecided()


@dataclass(frozen=True)
class Limited(Generic[T]):
    """The value that some work gave, and whether more time might have given another."""

    value: T
    cut_short: bool


def in_rounds(
    timeout: float, work: Callable[[Deadline], T], is_final: Callable[[T], bool]
) -> Limited[T]:
    """Does the work with the usual limits, and if they cut it short, again with longer ones."""
    end, results = time.monotonic() + timeout, list[T]()
    for budgets in Budgets.rounds(timeout):
        deadline = Deadline(end - time.monotonic() if results else timeout, budgets)
        results.append(result := work(deadline))
        if is_final(result) or not deadline.cut_short:
            return Limited(result, cut_short=False)
        if not deadline.wall_left:
            break
    return Limited(results[0], cut_short=True)  # a later one may have got less far
