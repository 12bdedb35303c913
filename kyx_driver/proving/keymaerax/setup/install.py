"""Puts a JAR in place, from the release or from a local file. A failure leaves the old one."""

import os
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock

from kyx_driver.base.diagnostics import KyxError, Place, ProverUnavailableError
from kyx_driver.base.files import file_sha256, replacing, sha256
from kyx_driver.base.settings import cache_dir, offline
from kyx_driver.base.worker import WorkerGroup
from kyx_driver.proving.keymaerax.home import Home, warm_home
from kyx_driver.proving.keymaerax.setup.download import NoDownloadError, Progress, fetch
from kyx_driver.proving.keymaerax.setup.jar import find_jar, installed_path, main_class_of
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain

RELEASE_URL = "https://github.com/LS-Lab/KeYmaeraX-release/releases/download/5.1.2/keymaerax.jar"
RELEASE_SHA256 = "6e422fa3919c5e2d134558416bfc8a6d5c2e62d29e39305df610f38d18b8cd44"


def install(
    jar: Path | None,
    url: str | None,
    checksum: str | None,
    workers: WorkerGroup,
    notify: Callable[[str], None],
    show_progress: Callable[[], AbstractContextManager[Progress]],
) -> Home:
    """Installs the named JAR or the release, and returns its warmed home.

    With nothing named, a sound JAR that is there already is kept.
    """
    if jar and url:
        raise KyxError("give --jar or --url, not both")
    if jar:
        register(jar.absolute(), checksum)
    elif url or checksum or not _usable():
        with show_progress() as progress:
            download(url or RELEASE_URL, checksum or RELEASE_SHA256, progress, notify)
    if os.environ.get("KEYMAERAX_JAR"):
        notify("KEYMAERAX_JAR is set, and wins over the installed JAR.")
    return warm_home(find_toolchain(Arithmetic()), workers, notify)


def _usable() -> bool:
    """A JAR that the user has named is not ours to replace, whatever state it is in."""
    try:
        find_jar()
    except ProverUnavailableError:
        return bool(os.environ.get("KEYMAERAX_JAR"))
    return True


def register(source: Path, checksum: str | None = None) -> None:
    """Installs a copy of a local JAR, so that the original may be moved or deleted."""
    if not source.is_file():
        raise Place(source).error("no such file")
    main_class_of(source)
    with _lock():
        found = file_sha256(source)
        _verify(str(source), found, checksum or found)
        if not _has(found):
            with replacing(installed_path()) as partial:
                shutil.copyfile(source, partial)


def download(url: str, checksum: str, progress: Progress, notify: Callable[[str], None]) -> None:
    """Installs the JAR at this address, if it has the checksum. It resumes an earlier try."""
    with _lock():
        if _has(checksum):  # also when a second install has waited for the first
            return
        if offline():
            raise NoDownloadError(
                "KYX_OFFLINE is set, so nothing is downloaded. Unset it, or get keymaerax.jar "
                "elsewhere and run `kyx-run install --jar PATH`."
            )
        arrived = cache_dir() / f".{sha256(url + checksum.lower())[:16]}.partial"
        if fetch(url, arrived, progress, notify) and file_sha256(arrived) != checksum.lower():
            arrived.unlink()  # its parts may be of different files
            fetch(url, arrived, progress, notify)
        try:
            _verify(url, file_sha256(arrived), checksum)
            main_class_of(arrived)
            with replacing(installed_path()) as partial:
                shutil.move(arrived, partial)
        finally:
            arrived.unlink(missing_ok=True)


def _lock() -> FileLock:
    return FileLock(installed_path().parent.with_suffix(".lock"))


def _has(checksum: str) -> bool:
    return installed_path().is_file() and file_sha256(installed_path()) == checksum.lower()


def _verify(source: str, found: str, expected: str) -> None:
    if found != expected.lower():
        raise ProverUnavailableError(
            f"{source} is not the expected file, and was not installed.\n"
            f"  expected SHA-256 {expected}\n  found    SHA-256 {found}\n"
            f"If you have checked that it is genuine, repeat the command with `--sha256 {found}`."
        )
