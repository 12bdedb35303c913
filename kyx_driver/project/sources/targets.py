"""Tells what each target of a command is: a name, an archive, a tactic file or a folder."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from kyx_driver.base.diagnostics import Place
from kyx_driver.project.sources.folders import (
    ARCHIVE_SUFFIXES,
    KEY_SUFFIX,
    TACTIC_SUFFIX,
    archives_at,
    beside,
)

_WITH_ENTRY = re.compile(r"(.*?\.ky[xa])#(.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class FileTarget:
    """An archive that a command names, or one of its entries."""

    path: Path
    entry: str | None = None
    tactic: Path | None = None  # in place of the entry's own
    in_folder: bool = False


@dataclass
class Targets:
    """A command's targets, sorted into names of variants, files and folders."""

    names: list[str] = field(default_factory=list)
    files: list[FileTarget] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)


def sort_targets(words: Sequence[str], is_variant: Callable[[str], bool]) -> Targets:
    """Sorts the words of a command line into variants, files and folders.

    A variant wins over a folder or a tactic file of its name; `./NAME` is never a variant.
    """
    targets, tactics = Targets(), []
    for word in words:
        path = Path(word).absolute()
        with_entry = _WITH_ENTRY.fullmatch(word)  # a path and a name may each hold a `#`
        if word and _is_folder(path) and not is_variant(word):
            targets.folders.append(path)
            targets.files += (FileTarget(each, in_folder=True) for each in archives_at(path))
        elif word.lower().endswith((*ARCHIVE_SUFFIXES, TACTIC_SUFFIX)) and (
            not with_entry or path.exists()
        ):
            if not word.lower().endswith(".kyx") and is_variant(word):
                targets.names.append(word)
            elif word.lower().endswith(TACTIC_SUFFIX):
                tactics.append(path)
            else:
                targets.files.append(FileTarget(path))
        elif word.lower().endswith(KEY_SUFFIX) and not (with_entry or is_variant(word)):
            targets.files.append(FileTarget(path))
        elif with_entry:
            targets.files.append(FileTarget(Path(with_entry[1]).absolute(), with_entry[2]))
        else:
            targets.names.append(word)
    for tactic in tactics:
        targets.files = _paired(tactic, targets.files)
    unique: dict[tuple[Path, str | None], FileTarget] = {}
    for each in targets.files:
        if not each.in_folder or (each.path, each.entry) not in unique:
            unique[each.path, each.entry] = each
    targets.files = list(unique.values())
    return targets


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # too long for a file name, say
        return False


def _paired(tactic: Path, files: list[FileTarget]) -> list[FileTarget]:
    """Gives a tactic file to the archive of its name, or else to the only one that was named."""
    free = [each for each in files if not each.in_folder and each.tactic is None]
    partners = [each for each in free if each.path.stem == tactic.stem]
    if not partners and len(free) != 1 and (own := beside(tactic, *ARCHIVE_SUFFIXES)):
        return [*files, FileTarget(own, tactic=tactic)]
    if len(partners := partners or free) != 1:
        raise Place(tactic).error("cannot tell which archive this tactic is for; name one with it")
    return [replace(each, tactic=tactic) if each is partners[0] else each for each in files]
