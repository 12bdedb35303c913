"""The child's side of a Worker."""

import os
import pickle
import queue
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from kyx_driver.base.in_use import hold
from kyx_driver.base.settings import (
    collect_garbage_seldom,
    compute_on_one_thread,
    use_grammar_cache,
)
from kyx_driver.base.worker import WorkerCallError, kill_group

OUTPUT = "output.log"
_STACK_BYTES = 64 * 2**20  # both checkers recurse as deep as a formula nests


def serve(scratch: str) -> None:
    """Runs the functions that the driver sends, until the driver goes away."""
    collect_garbage_seldom()
    compute_on_one_thread()
    use_grammar_cache()
    if scratch:
        hold(Path(scratch))
    replies = os.fdopen(os.dup(1), "wb")
    # On Windows a JVM cannot start while another thread waits to read from descriptor 0.
    questions = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # What a JVM prints must not get between our replies.
    sink = os.open(OUTPUT if scratch else os.devnull, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(sink, 1)
    os.dup2(sink, 2)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_answer, args=(requests, replies), daemon=True).start()
    _listen(questions, requests, scratch)


def _answer(requests: "queue.SimpleQueue[Any]", replies: BinaryIO) -> None:
    def reply(value: Any) -> None:
        with suppress(OSError):  # the driver is gone, and the listener cleans up
            replies.write(pickle.dumps(value))
            replies.flush()

    while True:
        function, args, kwargs = requests.get()
        reply(None)
        try:
            reply(function(*args, **kwargs))
        except Exception as error:
            reply(WorkerCallError(f"{type(error).__name__}: {error}"))


def _listen(questions: BinaryIO, requests: "queue.SimpleQueue[Any]", scratch: str) -> None:
    """The pipe closes when the driver ends, even by SIGKILL. Then so do we, and our children."""
    try:
        while True:
            requests.put(pickle.load(questions))
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        kill_group(os.getpid())
