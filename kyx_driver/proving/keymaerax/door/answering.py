"""Answers one call that KeYmaera X makes to what it takes for Z3, and notes what went wrong."""

import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from kyx_driver.base.z3_process import Z3CrashError, Z3Process
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.proving.keymaerax.door.reading import UncheckedFormError, read_question
from kyx_driver.proving.keymaerax.door.writing import write_question

_NOTES = "door.log"
_POLL_SECONDS = 0.02


class _Abandonment:
    """Kills Z3 once KeYmaera X has given its question up."""

    def __init__(self, has_happened: Callable[[], bool], z3: "subprocess.Popen[bytes]") -> None:
        self.expired = False
        self._has_happened, self._z3 = has_happened, z3
        self._answered = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._answered.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._answered.wait(_POLL_SECONDS):
            if self._has_happened():
                self.expired = True
                self._z3.kill()
                return


def answer(argument: str, z3: Z3Process, is_abandoned: Callable[[], bool]) -> str | None:
    """Returns Z3's answer to the question in the named file as one line, or None if there is none.

    A tactic such as `auto` catches a Z3 that fails and goes on, which would pass for `unproved`.
    So the cause is noted beside the file, and only a file that got its answer is removed.
    """
    if argument == "-version":
        return f"Z3 version {find_z3().version}"
    path = Path(argument)
    try:
        script = write_question(read_question(path.read_text("ascii")))
        if (lines := z3.ask(f"(reset)\n{script}", partial(_Abandonment, is_abandoned))) is None:
            return None
        if not any(line.startswith("(error") for line in lines):
            path.unlink(missing_ok=True)
            return " ".join(lines)
        trouble = f"Z3 said {lines[0]}"
    except FileNotFoundError:  # its proof is over
        return None
    except UncheckedFormError as error:
        trouble = f"KeYmaera X asked Z3 about {error}, which kyx-run does not let through"
    except Z3CrashError as error:
        trouble = str(error)
    except Exception as error:  # KeYmaera X would wait for ever
        trouble = f"a question did not get to Z3: {type(error).__name__}: {error}"
    with suppress(OSError), path.with_name(_NOTES).open("a", encoding="utf-8") as notes:
        print(trouble, file=notes)
    return None


def take_trouble(folder: Path) -> str | None:
    """Returns the first thing that went wrong with a question in the folder since the last time."""
    try:
        noted = (folder / _NOTES).read_text("utf-8").partition("\n")[0]
        (folder / _NOTES).unlink()
    except OSError:
        return None
    return noted


def unanswered(folder: Path) -> list[Path]:
    """Returns the files of the questions that have got no answer."""
    return list(folder.glob("z3*.smt2"))
