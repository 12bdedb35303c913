"""The door as a program that answers one question, for Windows, which has no such named pipes."""

import sys
from contextlib import closing

import psutil

from kyx_driver.base.z3_process import Z3Process
from kyx_driver.dl.tree import allow_deep_trees
from kyx_driver.proving.keymaerax.door.answering import answer


def main(argument: str) -> int:
    """Prints the answer to the question in the named file, and returns the exit status."""
    allow_deep_trees()
    # KeYmaera X gives a question up by ending the shell, which may be behind a venv's launcher.
    callers = psutil.Process().parents()[:2]
    with closing(Z3Process()) as z3:
        said = answer(argument, z3, lambda: not all(each.is_running() for each in callers))
    print(said or "")
    return 1 if said is None else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
