"""Adds found tactics to a user's archive, and changes nothing else in it."""

from collections.abc import Sequence
from pathlib import Path

from kyx_driver.archives.dialects.conversion import open_archive
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import statement_text
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.writing import with_found_tactic
from kyx_driver.base.diagnostics import Place, shown_path
from kyx_driver.base.files import read_text, saved_like, write_file
from kyx_driver.project.rendering.header import GENERATED
from kyx_driver.project.sources.archive_loader import ArchiveLoader


def add_tactics(path: Path, found: Sequence[tuple[Entry, str]]) -> None:
    """Writes each tactic into the file as the first of its entry, if that is unchanged."""
    archive = ArchiveLoader(lambda _: None).archive(path)
    if archive.text.startswith(GENERATED):
        raise Place(path).error("it is generated; proving its variant keeps the tactic in it")
    opened = archive
    if archive.converted:  # declarations that 5.1.2 does without are not written into the file
        archive = open_archive(Excerpt.of(read_text(path), shown_path(path)), strict=True)
    if archive.converted:
        raise Place(path).error("it is in an older syntax; run `kyx-run upgrade` on it first")
    edits = []
    for entry, tactic in found:
        now = (each for each in opened.named.get(entry.name, ()) if each.span == entry.span)
        if statement_text(entry) not in map(statement_text, now):
            raise Place(path, entry.origin.line).error("it has changed since it was checked")
        written = archive.entries[opened.index(entry)]
        edits += with_found_tactic(archive, written, tactic, keeps_others=True)
    excerpt = archive.excerpt.edited(edits)
    if [*map(statement_text, read_archive(excerpt).entries)] != [
        *map(statement_text, archive.entries)
    ]:
        raise Place(path).error("with the tactics added, it would not read back the same")
    write_file(path, saved_like(path, excerpt.numbered_lines()), durable=True)
