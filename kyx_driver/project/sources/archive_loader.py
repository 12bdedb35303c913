"""Opens each of a run's archives and tactic files once, and says which were old."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kyx_driver.archives.dialects.conversion import open_archive, open_tactic
from kyx_driver.archives.dialects.evidence import is_for_keymaera_3
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_tactic
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.base.diagnostics import Diagnostic, KyxError, Place, shown_path
from kyx_driver.base.files import read_text
from kyx_driver.dl.errors import ArchiveError

KEYMAERA_3 = "KeYmaera 3 files are not read; write its model as a .kyx archive"


class BrokenArchiveError(KyxError):
    """The file is text, and no archive."""


@dataclass(frozen=True)
class PassedOver:
    """An entry that is not checked, which a reader of the results must be told of."""

    name: str
    file: str
    line: int
    reason: str = "an Exercise is not a claim"


class ArchiveLoader:
    """Opens archives and tactic files for one command, and notes which it was asked for."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.paths: set[Path] = set()  # all that were asked for, readable or not
        self.hidden: dict[str, list[PassedOver]] = {}  # by the file
        self._notify = notify
        self._archives: dict[Path, Archive] = {}
        self._announced: set[str] = set()

    def archive(self, path: Path) -> Archive:
        self.paths.add(path)
        if (key := path.resolve()) not in self._archives:
            if is_for_keymaera_3(text := read_text(path)):
                raise Place(path).error(KEYMAERA_3)
            try:
                self._archives[key] = open_archive(Excerpt.of(text, shown_path(path)))
            except ArchiveError as error:
                place = Place(path, error.line, error.column)
                raise BrokenArchiveError(error.message, place) from None
        return self._archives[key]

    def tactic(self, path: Path) -> Block:
        self.paths.add(path)
        source = shown_path(path)
        try:
            tactic, old = open_tactic(read_tactic(Excerpt.of(read_text(path), source), path.name))
        except ArchiveError as error:
            raise Diagnostic.in_archive(path, error).error() from None
        self.announce(source, old)
        return tactic

    def note_hidden(self, source: str, archive: Archive) -> None:
        """Keeps the entries that an archive has in comments and quotations for the results."""
        self.hidden[source] = [PassedOver(e.name, source, e.line, e.reason) for e in archive.hidden]

    def announce(self, source: str, old: tuple[str, ...]) -> None:
        """Gives notice, once for each file, of what was converted in it."""
        if old and source not in self._announced:
            self._announced.add(source)
            self._notify(f"{source}: converted in memory for KeYmaera X 5.1.2: {'; '.join(old)}")
