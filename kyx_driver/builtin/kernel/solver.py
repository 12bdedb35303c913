"""The one door to Z3: first-order formulas in, `unsat`, a model or `unknown` out.

Z3 runs as a child process and is killed when its time is up. It may overrun a timeout of its own,
and when it does obey one it can corrupt its memory, after which no answer could be trusted.
"""

import re
import subprocess
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from functools import lru_cache

from kyx_driver.base.z3_tool import find_z3
from kyx_driver.builtin.kernel.smtlib import Encoder, symbol
from kyx_driver.dl import syntax as s

_FIRST_SLICE = 0.15
_STRATEGIES = 4
_RETRY_FACTOR = 1.2  # what got no answer is asked again only with more time
_END = "kyx.end"


class Answer(Enum):
    IMPOSSIBLE = "unsat"
    POSSIBLE = "sat"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Reply:
    answer: Answer
    model: dict[str, Fraction] = field(default_factory=dict)  # irrational values are rounded
    wants_time: bool = False  # it is unknown, and more time might tell


class SolverError(Exception):
    """Z3 crashed, or refused what we sent."""


class Deadline:
    def __init__(self, seconds: float, outer: "Deadline | None" = None) -> None:
        self.undecided = 0  # the questions under it that got no answer
        self._end = time.monotonic() + seconds
        self._outer = outer

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.left), self)

    def note_undecided(self) -> None:
        self.undecided += 1
        if self._outer:
            self._outer.note_undecided()


@dataclass
class _Progress:
    """On one problem, so that asking again goes on from there."""

    answer: Answer = Answer.UNKNOWN
    attempt: int = 0
    seconds: float = 0.0
    is_hopeless: bool = False


def satisfy(
    formulas: Sequence[s.Formula],
    deadline: Deadline,
    subsets: Sequence[Sequence[s.Formula]] = (),
    with_model: bool = True,
) -> Reply:
    """Can all the formulas hold? A contradiction within one of their `subsets` settles it too."""
    encoder = Encoder()
    assertions = {id(formula): encoder.assertion(formula) for formula in formulas}
    pending = ["\n".join(assertions[id(each)] for each in part) for part in (*subsets, formulas)]
    progress = _progress(_renumbered(f"{encoder.preamble}\n{pending[-1]}"))
    if progress.answer is Answer.POSSIBLE and with_model:
        progress.answer = Answer.UNKNOWN
    elif progress.answer is not Answer.UNKNOWN:
        return Reply(progress.answer)
    if (allowed := deadline.left) > progress.seconds * _RETRY_FACTOR:
        progress.answer = _decide(encoder.preamble, pending, deadline, progress)
        progress.seconds = allowed if progress.answer is Answer.UNKNOWN else 0.0
    if progress.answer is Answer.UNKNOWN:
        deadline.note_undecided()
        return Reply(progress.answer, wants_time=not progress.is_hopeless)
    wanted = with_model and progress.answer is Answer.POSSIBLE
    return Reply(progress.answer, _model(encoder.variables) if wanted else {})


@lru_cache(maxsize=4096)
def _progress(_problem: str) -> _Progress:
    return _Progress()


def _renumbered(problem: str) -> str:
    """Fresh symbols by their first use. Distinct ones stay distinct."""
    numbers: dict[str, int] = {}
    return re.sub(r"#\d+", lambda found: f"#{numbers.setdefault(found[0], len(numbers))}", problem)


def _decide(preamble: str, pending: list[str], deadline: Deadline, progress: _Progress) -> Answer:
    """Z3's time on nonlinear problems swings wildly with the order of variables, so several short
    tries with different orders do better than one long one.
    """
    whole, last_timeout = pending[-1], progress.attempt
    while progress.attempt - last_timeout <= _STRATEGIES:  # else each gave up of its own accord
        for problem in list(pending):
            if not (seconds := min(deadline.left, _FIRST_SLICE * 1.25**progress.attempt)):
                return Answer.UNKNOWN
            check = f"(check-sat-using {_tactic(progress.attempt)})"
            said = _z3.ask(f"(pop)(push)\n{preamble}\n{problem}\n{check}", seconds)
            if said == ["unsat"]:  # with no complaint about any line before it
                return Answer.IMPOSSIBLE
            if said == ["sat"] and problem == whole:
                return Answer.POSSIBLE
            if said == ["sat"]:
                pending.remove(problem)
            elif said is None:
                last_timeout = progress.attempt
            elif "unknown" not in said:
                raise SolverError(f"Z3 said {' '.join(said)}")
        progress.attempt += 1
    progress.is_hopeless = True
    return Answer.UNKNOWN


def _tactic(attempt: int) -> str:
    if attempt % _STRATEGIES == 1:
        return "default"  # also copes with uninterpreted symbols
    shuffled = f"(using-params qfnra-nlsat :shuffle_vars true :reorder false :seed {attempt})"
    return f"(if has-quantifiers nra {shuffled if attempt else 'qfnra-nlsat'})"


def _model(names: Iterable[str]) -> dict[str, Fraction]:
    """Only ever a suggestion, so a value that cannot be read is left out."""
    model = {}
    for name in names:
        evaluate = f"(eval {symbol(name)} :completion true)"
        text = " ".join(_z3.ask(evaluate, 5) or ())
        if "root-obj" in text:
            rounded = f"(set-option :pp.decimal true){evaluate}(set-option :pp.decimal false)"
            text = " ".join(_z3.ask(rounded, 5) or ())
        if found := re.fullmatch(r"[-(/ ]*([\d.]+)\??\)* *([\d.]+)?\)*", text):
            size = Fraction(found[1]) / Fraction(found[2] or 1)
            model[name] = -size if "-" in text else size
    return model


class _Process:
    """It stays for the next question, unless it had to be killed."""

    def __init__(self) -> None:
        self._running: subprocess.Popen[bytes] | None = None

    def ask(self, script: str, seconds: float) -> list[str] | None:
        """The lines of the answer, or None if the time ran out."""
        if self._running is None:
            pipe, tool = subprocess.PIPE, find_z3()
            self._running = subprocess.Popen(
                [tool.path, "-in"], stdin=pipe, stdout=pipe, env=tool.environment()
            )
            script = f"(push){script}"  # each problem replaces the one scope; `reset` is slow
        z3, expired = self._running, threading.Event()

        def expire() -> None:
            expired.set()
            z3.kill()

        timer = threading.Timer(seconds, expire)
        timer.start()
        try:
            lines = _exchange(z3, script)
        finally:
            timer.cancel()
            timer.join()
        if lines is None or expired.is_set():
            self._running = None
            z3.kill()
            with suppress(OSError):
                z3.communicate()
            if not expired.is_set():
                raise SolverError(f"Z3 ended with status {z3.returncode}")
            return None
        return lines


def _exchange(z3: "subprocess.Popen[bytes]", script: str) -> list[str] | None:
    assert z3.stdin is not None and z3.stdout is not None
    with suppress(OSError):
        z3.stdin.write(f'{script}\n(echo "{_END}")\n'.encode())
        z3.stdin.flush()
    lines: list[str] = []
    for line in z3.stdout:
        if (text := line.decode(errors="replace").strip()) == _END:
            return lines
        lines.append(text)
    return None


_z3 = _Process()
