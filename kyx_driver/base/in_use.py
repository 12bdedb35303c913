"""Marks a folder as in use, by a lock that ends with its process however that ends."""

import os
from contextlib import suppress
from pathlib import Path

_PATTERN = "in-use-*.lock"
_held: dict[Path, object] = {}


def hold(folder: Path) -> None:
    """Marks the folder as in use until this process ends."""
    from filelock import FileLock

    with suppress(OSError):  # where we cannot write, we cannot prune either
        if folder not in _held:
            lock = FileLock(folder / _PATTERN.replace("*", os.urandom(6).hex()), thread_local=False)
            lock.acquire()
            _held[folder] = lock


def is_held(folder: Path) -> bool:
    """Says whether a living process uses the folder, and clears the marks of those that ended."""
    from filelock import FileLock

    found = False
    for path in folder.glob(_PATTERN):
        try:
            with FileLock(path, timeout=0), suppress(OSError):
                path.unlink()
        except OSError:  # as the time-out is
            found = True
    return found
