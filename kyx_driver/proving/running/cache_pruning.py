"""Keeps the cache and the temp folder bounded. Nothing that a process still uses is removed."""

import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kyx_driver.base.in_use import is_held
from kyx_driver.base.settings import cache_dir

DAY = 86_400.0
MAX_BYTES = 200 * 2**20  # of results and logs together
_MAX_AGE = 30 * DAY
_SPARE_HOMES = 2
_BLOCK = 4096


def prune_if_due() -> None:
    """Prunes the cache unless that was done within the last day."""
    stamp = cache_dir() / "pruned"
    with suppress(OSError):
        if not stamp.exists() or _age(stamp) > DAY:
            stamp.touch()
            prune()


def prune() -> None:
    """Removes old results, logs, prover homes and sandboxes.

    Whatever was used within a day stays, since another process may be about to use it again.
    """
    from kyx_driver.proving.keymaerax.sandbox import all_sandboxes

    root = cache_dir()
    patterns = ("results/*/*", "logs/*", "digests/*")
    _prune_files(path for each in patterns for path in root.glob(each))
    _prune_homes(root / "homes")
    for path in (*root.glob(".*.partial"), *root.glob("jar/.*.partial"), *all_sandboxes()):
        with suppress(OSError):
            if _age(path) > DAY and not (path.is_dir() and is_held(path)):
                _remove(path)


def _prune_files(paths: Iterable[Path]) -> None:
    total = 0
    for age, path in _by_age(paths):
        with suppress(OSError):
            total += max(path.stat().st_size, _BLOCK)
            if age > _MAX_AGE or (age > DAY and total > MAX_BYTES):
                path.unlink()


def _prune_homes(homes: Path) -> None:
    """Removes old prover homes. The latest always stays, since a new one takes half a minute."""
    from filelock import FileLock

    folders = _by_age(each for each in homes.glob("*") if each.is_dir())
    warm = [path for _, path in folders if (path / "warm.json").exists()]
    for age, path in folders:
        is_wanted = path in warm[:1] or (path in warm[: 1 + _SPARE_HOMES] and age < _MAX_AGE)
        if age > DAY and not is_wanted:
            with suppress(OSError), FileLock(path.with_suffix(".lock"), timeout=0):
                if _age(path) > DAY and not is_held(path):
                    _remove(path)


def _by_age(paths: Iterable[Path]) -> list[tuple[float, Path]]:
    found = []
    for path in paths:
        with suppress(OSError):
            found.append((_age(path), path))
    return sorted(found)


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
