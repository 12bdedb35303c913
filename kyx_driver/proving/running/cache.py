"""Results by the hash of all that can change them. A damaged entry is a miss."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.files import file_sha256, sha256, write_file
from kyx_driver.base.settings import cache_dir
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.proving.jobs import Job

T = TypeVar("T")
_codecs: dict[type, TypeAdapter[Any]] = {}
PACKAGE = Path(sys.modules[__name__.partition(".")[0]].__path__[0])
# Names of files and folders, at any depth, that cannot change a result. Only a wheel has the case
# study, and a clone of the same code must get the same hash.
_EXCLUDED = ("__pycache__", "case_study", "cli", "reporting")


@cache
def checker_identity() -> list[str]:
    """Returns a hash of our own source and Z3's version, so that no fix waits for a release."""
    return [own_source_digest(), find_z3().version]


@cache
def own_source_digest() -> str:
    """Returns the hash of this package, as it was when that was first asked."""
    return source_digest(PACKAGE)


def source_digest(package: Path) -> str:
    """Returns a hash of the names and contents of all files but the excluded and hidden ones."""
    digests = {}
    for folder, folders, files in os.walk(package):
        folders[:] = filter(_counts, folders)
        for path in (Path(folder, name) for name in filter(_counts, files)):
            digests[path.relative_to(package).as_posix()] = file_sha256(path)
    return sha256(json.dumps(digests, sort_keys=True))


def _counts(name: str) -> bool:
    return name not in _EXCLUDED and not name.startswith(".")


def _codec(kind: type[T]) -> TypeAdapter[T]:
    if kind not in _codecs:
        _codecs[kind] = TypeAdapter(kind)
    return _codecs[kind]


def cache_key(job: Job, identity: list[str]) -> str:
    """Returns a hash of the job and of the identity of whatever works on it."""
    claim = [
        job.digest,
        job.timeout,
        repr(job.budgets),
        repr(job.witness),
        job.searches,
        job.pinned,
    ]
    return sha256(json.dumps([identity, claim]))


def lookup(key: str, kind: type[T]) -> T | None:
    """Returns the value stored under the key, or None if there is none or it is damaged."""
    with suppress(OSError, ValueError):
        seal, body = _entry(key).read_text("utf-8").split("\n", 1)
        if seal == sha256(key + body):
            with suppress(OSError):
                _entry(key).touch()  # the least recently used go first
            return _codec(kind).validate_json(body)
    return None


def memoized(
    key: str,
    kind: type[T],
    compute: Callable[[], T],
    keep: Callable[[T], bool] = lambda _: True,
    *,
    refresh: bool = False,
) -> T:
    """Returns the value under the key, or else computes it and stores it if `keep` accepts it.

    With `refresh`, as for `--no-cache`, it is computed and stored even if there is one.
    """
    if not refresh and (stored := lookup(key, kind)) is not None:
        return stored
    value = compute()
    if keep(value):
        store(key, value, kind)
    return value


def store(key: str, value: T, kind: type[T] | None = None) -> None:
    """Stores the value if the disk allows. A generic type, such as a list, must be given."""
    with suppress(KyxError, ValueError):
        body = _codec(kind or type(value)).dump_json(value).decode()
        write_file(_entry(key), f"{sha256(key + body)}\n{body}")


def _entry(key: str) -> Path:
    return cache_dir() / "results" / key[:2] / key


class Timings:
    """How long each name took last time. It only decides the order of jobs."""

    def __init__(self) -> None:
        self._path = cache_dir() / "timings.json"
        self.seconds: dict[str, float] = {}
        with suppress(OSError, ValueError):
            self.seconds = TypeAdapter(dict[str, float]).validate_json(self._path.read_bytes())

    def save(self) -> None:
        """Writes the timings to the cache folder, if the disk allows."""
        with suppress(KyxError):
            write_file(self._path, json.dumps(dict(list(self.seconds.items())[-20_000:])))
