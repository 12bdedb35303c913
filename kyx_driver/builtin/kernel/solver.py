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

from kyx_driver.base.z3_tool import find_z3
from kyx_driver.builtin.kernel.smtlib import Encoder, symbol
from kyx_driver.dl import syntax as s

_FIRST_SLICE = 0.15
_STRATEGIES = 4
_END = "kyx.end"


class Answer(Enum):
    IMPOSSIBLE = "unsat"
    POSSIBLE = "sat"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Reply:
    answer: Answer
    model: dict[str, Fraction] = field(default_factory=dict)  # irrational values are rounded


class SolverError(Exception):
    """Z3 crashed, or refused what we sent."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.left))


def satisfy(
    formulas: Sequence[s.Formula], deadline: Deadline, subsets: Sequence[Sequence[s.Formula]] = ()
) -> Reply:
    """Can all the formulas hold? A contradiction within one of their `subsets` settles it too.

    Z3's time on nonlinear problems swings wildly with the order of variables, so several short
    tries with different orders do better than one long one.
    """
    encoder = Encoder()
    assertions = {id(formula): encoder.assertion(formula) for formula in formulas}
    pending = ["\n".join(assertions[id(each)] for each in part) for part in (*subsets, formulas)]
    whole = pending[-1]
    attempt = last_timeout = 0
    while attempt - last_timeout <= _STRATEGIES:  # else each one gave up of its own accord
        for problem in list(pending):
            if not (seconds := min(deadline.left, _FIRST_SLICE * 1.25**attempt)):
                return Reply(Answer.UNKNOWN)
            check = f"(check-sat-using {_tactic(attempt)})"
            said = _z3.ask(f"(pop)(push)\n{encoder.preamble}\n{problem}\n{check}", seconds)
            if said == ["unsat"]:  # with no complaint about any line before it
                return Reply(Answer.IMPOSSIBLE)
            if said == ["sat"] and problem == whole:
                return Reply(Answer.POSSIBLE, _model(encoder.variables))
            if said == ["sat"]:
                pending.remove(problem)
            elif said is None:
                last_timeout = attempt
            elif "unknown" not in said:
                raise SolverError(f"Z3 said {' '.join(said)}")
        attempt += 1
    return Reply(Answer.UNKNOWN)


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
            pipe = subprocess.PIPE
            self._running = subprocess.Popen([find_z3().path, "-in"], stdin=pipe, stdout=pipe)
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
