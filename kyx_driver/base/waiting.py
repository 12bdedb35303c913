"""Waits that Ctrl-C can end. On Windows it does not end a wait for a lock or a queue."""

import math
import queue
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")
_SLICE_SECONDS = 0.25


def take(source: "queue.SimpleQueue[T]", seconds: float = math.inf) -> T:
    """Returns the queue's next item, or raises `queue.Empty` after the seconds."""
    end = time.monotonic() + seconds
    while True:
        try:
            return source.get(timeout=max(0, min(_SLICE_SECONDS, end - time.monotonic())))
        except queue.Empty:
            if time.monotonic() >= end:
                raise


def as_completed(futures: Collection[Future[T]]) -> Iterator[Future[T]]:
    """Yields each future as it ends."""
    ended: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    for _ in futures:
        yield take(ended)
