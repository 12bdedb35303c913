"""The door as threads of the prover's worker, which a shell script reaches through named pipes.

A shell starts in a millisecond, and Z3 stays running between questions.
"""

import os
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

from kyx_driver.base.z3_process import Z3Process
from kyx_driver.dl.tree import allow_deep_trees
from kyx_driver.proving.keymaerax.door.answering import answer

_REQUESTS = "door.requests"
# A script that is killed early leaves its pipe behind, and process numbers come round again.
_SCRIPT = """#!/bin/sh
reply={folder}/door.reply$$.${{1##*/}}
command -p mkfifo $reply && exec 3<> $reply || exit 1
echo "$reply $1" > {folder}/{requests}
read -r status said <&3
printf '%s\\n' "$said"
exit $status
"""
_idle: list[Z3Process] = []
_under_way: set[str] = set()


def script(folder: Path) -> str:
    """Returns the program that KeYmaera X starts in place of Z3."""
    return _SCRIPT.format(folder=folder, requests=_REQUESTS)


def serve(folder: Path) -> None:
    """Starts to answer that program, for as long as this process lives."""
    allow_deep_trees()
    os.mkfifo(folder / _REQUESTS)
    requests = os.open(folder / _REQUESTS, os.O_RDWR)  # as a writer too, so that it never ends
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()


def is_idle() -> bool:
    """Says whether no question is under way."""
    return not _under_way


def _listen(requests: int) -> None:
    for line in os.fdopen(requests):
        reply, _, argument = line.strip().partition(" ")
        _under_way.add(reply)
        threading.Thread(target=_reply, args=(reply, argument), daemon=True).start()


def _reply(pipe: str, argument: str) -> None:
    try:
        z3 = _idle.pop()
    except IndexError:
        z3 = Z3Process()
    said = None
    try:
        said = answer(argument, z3, partial(_has_no_reader, pipe))
    finally:
        _idle.append(z3)
        with suppress(OSError), open(_opened(pipe), "w", encoding="utf-8") as reply:
            os.unlink(pipe)
            os.set_blocking(reply.fileno(), True)
            print("1" if said is None else f"0 {said}", file=reply)
        Path(pipe).unlink(missing_ok=True)
        _under_way.discard(pipe)


def _opened(pipe: str) -> int:
    """Opens it for writing, which fails at once if the script has ended."""
    return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)


def _has_no_reader(pipe: str) -> bool:
    try:
        os.close(_opened(pipe))
    except OSError:
        return True
    return False
