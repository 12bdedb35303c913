"""Adds found tactics to a user's archive, and changes nothing else in it."""

from collections.abc import Sequence
from pathlib import Path

from kyx_driver.archives.fingerprints import statement_text
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.writing import with_found_tactic
from kyx_driver.base.diagnostics import Place
from kyx_driver.base.files import saved_like, write_file
from kyx_driver.project.rendering.header import GENERATED
from kyx_driver.project.sources.archive_loader import ArchiveLoader


def add_tactics(path: Path, found: Sequence[tuple[Entry, str]]) -> None:
    """Writes each tactic into the file as the first of its entry, if that is unchanged."""
    archive = ArchiveLoader(lambda _: None).archive(path)
    if archive.text.startswith(GENERATED):
        raise Place(path).error("it is generated; proving its variant keeps the tactic in it")
    if archive.converted:
        raise Place(path).error("it is in an older syntax; run `kyx-run upgrade` on it first")
    edits = []
    for entry, tactic in found:
        now = (each for each in archive.named.get(entry.name, ()) if each.span == entry.span)
        if statement_text(entry) not in map(statement_text, now):
            raise Place(path, entry.origin.line).error("it has changed since it was checked")
        edits += with_found_tactic(archive, entry, tactic, keeps_others=True)
    excerpt = archive.excerpt.edited(edits)
    if [*map(statement_text, read_archive(excerpt).entries)] != [
        *map(statement_text, archive.entries)
    ]:
        raise Place(path).error("with the tactics added, it would not read back the same")
    write_file(path, saved_like(path, excerpt.numbered_lines()), durable=True)
