"""Opens an archive of any dialect as one that 5.1.2 reads. Positions stay the user's."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from kyx_driver.archives.dialects import ambiguity, missing_symbols, parameters, spellings
from kyx_driver.archives.dialects.tactics import tactic_edits
from kyx_driver.archives.excerpt import Edit, Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive, Block

_EXPORTED_BY_4X = re.compile(r"Exported from KeYmaera ?X v?4\.")


def open_archive(excerpt: Excerpt) -> Archive:
    archive = read_archive(excerpt)
    archive = _edited(archive, archive.repairs)
    refusals = parameters.unclear_dots(archive)
    for step in (
        spellings.of_declarations,
        parameters.name_dots,
        spellings.of_formulas,
        spellings.of_constants,
        _tactics,
    ):
        archive = _edited(archive, _in_blocks(archive, step))
    stamped = bool(_EXPORTED_BY_4X.search(excerpt.text))
    archive = _edited(archive, missing_symbols.imports(archive, stamped or bool(archive.converted)))
    archive = _edited(archive, missing_symbols.variables(archive))
    if stamped or archive.converted:  # in a file for 5.x, these mean what 5.x says
        refusals = ambiguity.unclear_groupings(archive) | refusals
        while edits := parameters.take_hidden_variables(archive):
            archive = _edited(archive, edits)
    return replace(archive, refusals=refusals)


def open_tactic(tactic: Block) -> tuple[Block, tuple[str, ...]]:
    """One that stands on its own, with what was old about it."""
    edits = tactic_edits(tactic.body.text)
    return replace(tactic, body=tactic.body.edited(edits)), _reasons(edits)


def _tactics(_: Archive, block: Block) -> list[Edit]:
    return tactic_edits(block.body.text) if block.keyword == "Tactic" else []


def _in_blocks(archive: Archive, step: Callable[[Archive, Block], Iterable[Edit]]) -> list[Edit]:
    return [e.moved(block.body_start) for block in archive.blocks for e in step(archive, block)]


def _edited(archive: Archive, edits: list[Edit]) -> Archive:
    if not edits:
        return archive
    after = read_archive(archive.excerpt.edited(edits))
    assert [each.name for each in after.entries] == [each.name for each in archive.entries]
    return replace(after, converted=tuple(dict.fromkeys(archive.converted + _reasons(edits))))


def _reasons(edits: list[Edit]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(edit.reason for edit in edits))
