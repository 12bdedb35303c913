"""The kernel's one way to Z3: first-order formulas in, `unsat`, a model or `unknown` out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from functools import lru_cache

from kyx_driver.base.cpu_time import Watchdog
from kyx_driver.base.z3_process import Z3CrashError, Z3Process
from kyx_driver.dl import syntax as s
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.smtlib import Encoder, has_quantifiers, symbol

_STRATEGIES = 4
_RETRY_FACTOR = 1.2  # what got no answer is asked again only with more time
_z3 = Z3Process(opening="(push)")  # each problem replaces the one scope, as `reset` is slow


class Answer(Enum):
    """Whether formulas can all hold, in Z3's words."""

    UNSAT = "unsat"
    SAT = "sat"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Reply:
    """Z3's answer to a query, with a model if it is SAT and one was asked for."""

    answer: Answer
    model: dict[str, Fraction] = field(default_factory=dict)  # irrational values are rounded
    wants_time: bool = False  # it is unknown, and more time might tell


class SolverError(Exception):
    """Z3 crashed, or refused what we sent."""


@dataclass
class _Progress:
    """How far Z3 has got with one problem, so that asking again goes on from there."""

    answer: Answer = Answer.UNKNOWN
    attempt: int = 0
    seconds: float = 0.0
    is_hopeless: bool = False
    root: Deadline | None = None  # under which it was last asked

    def resume(self, root: Deadline) -> None:
        """Keeps only an answer from other work, whose bad luck must not become this one's."""
        if root is not self.root and self.answer is Answer.UNKNOWN:
            self.attempt, self.seconds, self.is_hopeless = 0, 0.0, False
        self.root = root


def satisfy(
    formulas: Sequence[s.Formula],
    deadline: Deadline,
    subsets: Sequence[Sequence[s.Formula]] = (),
    with_model: bool = True,
) -> Reply:
    """Returns whether all the formulas can hold. One of their `subsets` that cannot settles it."""
    encoder = Encoder()
    assertions = {id(formula): encoder.assertion(formula) for formula in formulas}
    pending = ["\n".join(assertions[id(each)] for each in part) for part in (*subsets, formulas)]
    progress = _progress(_renumbered(f"{encoder.preamble}\n{pending[-1]}"))
    progress.resume(deadline.root)
    if progress.answer is Answer.SAT and with_model:
        progress.answer = Answer.UNKNOWN
    elif progress.answer is not Answer.UNKNOWN:
        return Reply(progress.answer)
    if (allowed := deadline.left) > progress.seconds * _RETRY_FACTOR:
        progress.answer = _decide(encoder.preamble, pending, deadline, progress)
        progress.seconds = allowed if progress.answer is Answer.UNKNOWN else 0.0
    if progress.answer is Answer.UNKNOWN:
        deadline.note_undecided()
        if not progress.is_hopeless:
            deadline.note_cut_short()
        return Reply(progress.answer, wants_time=not progress.is_hopeless)
    wanted = with_model and progress.answer is Answer.SAT
    return Reply(progress.answer, _model(encoder.variables, deadline) if wanted else {})


@lru_cache(maxsize=4096)
def _progress(_problem: str) -> _Progress:
    return _Progress()


def _renumbered(problem: str) -> str:
    """Returns the problem with its fresh symbols numbered by first use, and still distinct."""
    numbers: dict[str, int] = {}
    return re.sub(r"#\d+", lambda found: f"#{numbers.setdefault(found[0], len(numbers))}", problem)


def _decide(preamble: str, pending: list[str], deadline: Deadline, progress: _Progress) -> Answer:
    """Z3's time on nonlinear problems swings wildly with the order of variables, so several short
    tries with different orders do better than one long one.
    """
    whole, last_timeout = pending[-1], progress.attempt
    while progress.attempt - last_timeout <= _STRATEGIES:  # else each gave up of its own accord
        for problem in list(pending):
            if not deadline.left:
                return Answer.UNKNOWN
            script = f"{preamble}\n{problem}"
            check = f"(check-sat-using {_tactic(progress.attempt, has_quantifiers(script))})"
            seconds = min(deadline.left, deadline.budgets.first_try * 1.25**progress.attempt)
            said = _ask(f"(pop)(push)\n{script}\n{check}", seconds, deadline)
            if said == ["unsat"]:  # with no complaint about any line before it
                return Answer.UNSAT
            if said == ["sat"] and problem == whole:
                return Answer.SAT
            if said == ["sat"]:
                pending.remove(problem)
            elif said is None:
                last_timeout = progress.attempt
            elif "unknown" not in said:
                raise SolverError(f"Z3 said {' '.join(said)}")
        progress.attempt += 1
    progress.is_hopeless = True
    return Answer.UNKNOWN


def _tactic(attempt: int, is_quantified: bool) -> str:
    """Returns Z3's tactic. It could choose itself, but builds both, which takes most of a query."""
    if attempt % _STRATEGIES == 1:
        return "default"  # also copes with uninterpreted symbols
    if is_quantified:
        return "nra"
    shuffled = f"(using-params qfnra-nlsat :shuffle_vars true :reorder false :seed {attempt})"
    return shuffled if attempt else "qfnra-nlsat"


def _model(names: Iterable[str], deadline: Deadline) -> dict[str, Fraction]:
    """Returns Z3's last model. It is only a suggestion, so an unreadable value is left out."""

    def values(wanted: list[str], before: str = "", after: str = "") -> dict[str, str]:
        script = "".join(f'(eval {symbol(each)} :completion true)(echo ";")' for each in wanted)
        lines = _ask(before + script + after, deadline.budgets.search, deadline) if wanted else []
        if lines is None:
            deadline.note_cut_short()
        return dict(zip(wanted, map(str.strip, " ".join(lines or ()).split(";")), strict=False))

    texts = values(list(names))
    irrational = [name for name, text in texts.items() if "root-obj" in text]
    texts |= values(irrational, "(set-option :pp.decimal true)", "(set-option :pp.decimal false)")
    model = {}
    for name, text in texts.items():
        if found := re.fullmatch(r"[-(/ ]*([\d.]+)\??\)* *([\d.]+)?\)*", text):
            size = Fraction(found[1]) / Fraction(found[2] or 1)
            model[name] = -size if "-" in text else size
    return model


def _ask(script: str, seconds: float, deadline: Deadline) -> list[str] | None:
    """Returns the lines of the answer, or None after so much CPU time or at the timeout."""
    if not (wall_seconds := deadline.wall_left):
        return None
    try:
        return _z3.ask(script, lambda z3: Watchdog(z3, seconds, wall_seconds))
    except Z3CrashError as error:
        raise SolverError(str(error)) from None
