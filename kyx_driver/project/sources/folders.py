"""Lists the files in users' folders, but for hidden ones and installed packages."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from kyx_driver.base.diagnostics import Place

ARCHIVE_SUFFIXES = (".kyx", ".kya")
TACTIC_SUFFIX = ".kyt"
KEY_SUFFIX = ".key"  # of KeYmaera 3, of the first KeYmaera X, and of much else
_NOT_THE_USERS = ("__MACOSX", "site-packages", "node_modules")


def files_under(folder: Path, *, strict: bool = True) -> Iterator[Path]:
    """Yields the files under a folder, the nearest first.

    If `strict` is set, a folder that cannot be listed is an error.
    """
    pending, seen = deque([folder]), set[Path]()
    while pending:
        if (here := pending.popleft()).resolve() in seen:
            continue
        seen.add(here.resolve())
        try:
            with os.scandir(here) as listing:
                found = sorted((each.name, each.is_dir()) for each in listing)
        except OSError as error:
            if strict:
                raise Place(here).error(f"cannot read it: {error.strerror}") from None
            continue
        for name, is_folder in found:
            if is_folder and not name.startswith(".") and name not in _NOT_THE_USERS:
                pending.append(here / name)
            elif not is_folder and not name.startswith("._"):
                yield here / name


def is_archive(path: Path) -> bool:
    """Says whether the file's name ends as an archive's does."""
    return path.suffix.lower() in ARCHIVE_SUFFIXES


def archives_at(path: Path) -> list[Path]:
    """Returns the archives under a folder, or a file itself."""
    if not path.is_dir():
        if not path.exists():
            raise Place(path).error("no such file or folder")
        return [path]
    if not (found := sorted(filter(is_archive, files_under(path)))):
        has_keys = any(each.suffix.lower() == KEY_SUFFIX for each in files_under(path))
        note = ", and KeYmaera 3 files are not read" if has_keys else ""
        raise Place(path).error(f"there is no .kyx or .kya file under it{note}")
    return found


def beside(path: Path, *suffixes: str) -> Path | None:
    """Returns the file of the same name with the first of these suffixes that exists."""
    named = (path.with_suffix(case(each)) for each in suffixes for case in (str.lower, str.upper))
    return next(filter(Path.is_file, named), None)
