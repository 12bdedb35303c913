"""Finds the prover's JAR, and tells the full one from the core one without starting it."""

import os
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.files import file_sha256, sha256, write_file
from kyx_driver.base.settings import cache_dir

HOW_TO_INSTALL = "Get it with `kyx-run install`, or `kyx-run install --jar PATH` if you have it."
_FULL = "edu.cmu.cs.ls.keymaerax.launcher.Main"
_CORE = "edu.cmu.cs.ls.keymaerax.cli.KeYmaeraX"


@dataclass(frozen=True)
class Jar:
    """A JAR of KeYmaera X."""

    path: Path
    sha256: str
    full: bool  # it has the web UI's launcher, which needs `-launch`


def installed_path() -> Path:
    """Returns where `kyx-run install` puts the JAR."""
    return cache_dir() / "jar" / "keymaerax.jar"


def is_installed() -> bool:
    """Says whether a JAR is named or installed, be it sound or not."""
    return bool(os.environ.get("KEYMAERAX_JAR")) or installed_path().exists()


def find_jar() -> Jar:
    """Returns the named JAR or else the installed one, or raises ProverUnavailableError."""
    if named := os.environ.get("KEYMAERAX_JAR"):
        path = Path(named).expanduser().absolute()
        if not path.is_file():
            raise ProverUnavailableError(f"KEYMAERAX_JAR names {path}, which is not a file")
    elif not (path := installed_path()).is_file():
        raise ProverUnavailableError(f"KeYmaera X is not installed. {HOW_TO_INSTALL}")
    main_class = _remembered(path, main_class_of, f"{_FULL}|{_CORE}")
    return Jar(path, remembered_sha256(path), main_class == _FULL)


def main_class_of(path: Path) -> str:
    """Returns the JAR's main class, or raises if the file is not the prover."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = archive.read("META-INF/MANIFEST.MF").decode("utf-8", "replace")
    except (OSError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        message = f"{path} is truncated or is no JAR ({error}). {HOW_TO_INSTALL}"
        raise ProverUnavailableError(message) from None
    found = re.search(r"^Main-Class: *(\S+)", re.sub(r"\r?\n ", "", manifest), re.MULTILINE)
    if not found or found[1] not in (_FULL, _CORE):
        main = found[1] if found else "missing"
        raise ProverUnavailableError(f"{path} is not KeYmaera X 5.x: its main class is {main}")
    return found[1]


def remembered_sha256(path: Path) -> str:
    """Returns a file's SHA-256, which is worked out only once for each state of the file."""
    return _remembered(path, file_sha256, "[0-9a-f]{64}")


def _remembered(path: Path, read: Callable[[Path], str], pattern: str) -> str:
    """Reading 100 MB would be most of a cached run. Any write to the file changes its stamp."""
    status = path.stat()
    stamp = (str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    memo = cache_dir() / "digests" / sha256(repr((read.__name__, *stamp)))
    with suppress(OSError, ValueError):
        if re.fullmatch(pattern, known := memo.read_text("ascii")):
            return known
    found = read(path)
    with suppress(KyxError):
        write_file(memo, found)
    return found
