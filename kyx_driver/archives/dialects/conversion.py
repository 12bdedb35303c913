"""Opens an archive of any dialect as one that 5.1.2 reads. Positions stay the user's.

Spellings are converted block by block. All that depends on more than a block is converted for each
entry alone, with only the shared definitions beside it, so that none can change another's claim.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from kyx_driver.archives.claim import error_in
from kyx_driver.archives.dialects import dots, missing_symbols, spellings
from kyx_driver.archives.dialects.ambiguity import unclear_groupings
from kyx_driver.archives.dialects.editing import edited_apart
from kyx_driver.archives.dialects.evidence import DialectEvidence, stated_evidence
from kyx_driver.archives.dialects.hidden_variables import closing_edits, take_hidden_variables
from kyx_driver.archives.dialects.joining import MOVED, disputed_names, joined
from kyx_driver.archives.dialects.overlooked_symbols import overlooked_symbols
from kyx_driver.archives.dialects.places import declarations_in, symbols_of, used_symbols
from kyx_driver.archives.dialects.tactics import tactic_edits
from kyx_driver.archives.excerpt import Edit, Excerpt
from kyx_driver.archives.fingerprints import meaning_of
from kyx_driver.archives.hidden_entries import hidden_entries
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.dl.errors import ArchiveError

_SPELLINGS = (
    spellings.of_declarations,
    dots.name_dots,
    spellings.of_formulas,
    spellings.of_constants,
)


def open_archive(excerpt: Excerpt, strict: bool = False) -> Archive:
    """Reads an archive and converts it. Entries that cannot be converted get a refusal.

    If `strict` is set, an undeclared name stays a mistake even where 5.1.2 may overlook it.
    """
    hidden = hidden_entries(excerpt)
    archive = read_archive(excerpt)
    evidence = list(stated_evidence(archive))
    archive = _respelt(archive, archive.repairs, evidence)
    clashes = [next(_redefined_programs(entry), None) for entry in archive.entries]
    for step in _SPELLINGS:
        archive = _respelt(archive, _in_blocks(archive, step), evidence)
    edits = _in_blocks(archive, _tactics)
    for index in _touched(archive, edits):
        evidence[index].has_old_tactic = True
    archive = _edited(archive, edits)
    parts, refusals = [], {}
    for index, entry in enumerate(archive.entries):
        part = _converted_alone(_alone(archive, entry), evidence[index], strict)
        parts.append(part)
        if refusal := clashes[index] or part.refusals.get(0):
            refusals[index] = refusal
    archive = _joined(archive, parts)
    return replace(archive, refusals=archive.refusals | refusals, hidden=hidden)


def with_definitions_closed(archive: Archive) -> Archive:
    """Returns the archive with each definition taking the program variables that it reads."""
    parts = []
    for entry in archive.entries:
        part = _alone(archive, entry)
        while edits := closing_edits(part.entries[0]):
            part = _edited_alone(part, [edit.moved(block.body_start) for block, edit in edits])
        parts.append(part)
    return _joined(archive, parts)


def open_tactic(tactic: Block) -> tuple[Block, tuple[str, ...]]:
    """Returns a tactic that stands on its own in its present form, and what was old about it."""
    edits = tactic_edits(tactic.body.text)
    return replace(tactic, body=edited_apart(tactic.body, edits)), _reasons(edits)


def _tactics(_: Archive, block: Block) -> list[Edit]:
    return tactic_edits(block.body.text) if block.keyword == "Tactic" else []


def _in_blocks(archive: Archive, step: Callable[[Archive, Block], Iterable[Edit]]) -> list[Edit]:
    return [e.moved(block.body_start) for block in archive.blocks for e in step(archive, block)]


def _respelt(archive: Archive, edits: list[Edit], evidence: list[DialectEvidence]) -> Archive:
    for index in _touched(archive, edits):
        evidence[index].of_4x = True
    return _edited(archive, edits)


def _touched(archive: Archive, edits: list[Edit]) -> Iterable[int]:
    """Returns the indices of the edited entries. An edit before the first counts for all."""
    starts = [entry.span.start for entry in archive.entries]
    indices = {bisect_left(starts, edit.span.start) - 1 for edit in edits}
    return range(len(starts)) if -1 in indices else indices


def _alone(archive: Archive, entry: Entry) -> Archive:
    return Archive(archive.excerpt, archive.shared, [entry])


def _converted_alone(part: Archive, evidence: DialectEvidence, strict: bool) -> Archive:
    """Returns an archive of one entry with the declarations and parameters that it lacks."""
    (entry,) = part.entries
    errors = [error for block in entry.all_declarations for error in dots.unclear_dots(block)]
    if not evidence.of_5x:  # 5.x takes these for unknown functions, and may be meant to
        part = _edited_alone(part, list(missing_symbols.declared_by_hand(entry)))
    elif evidence.of_4x:
        errors += _unclear_functions(entry)
    is_old = evidence.is_old or bool(part.converted)
    part = _edited_alone(part, missing_symbols.imports(part, part.entries[0], is_old))
    part = _edited_alone(part, missing_symbols.variables(part, part.entries[0]))
    is_old = is_old or bool(part.converted)
    if not strict:  # 5.x takes these too, so they are no sign of age
        part = _edited_alone(part, overlooked_symbols(part, part.entries[0]))
    if is_old:  # in an entry for 5.x, these mean what 5.x says
        errors += unclear_groupings(part.entries[0])
        while edits := take_hidden_variables(part.entries[0]):
            part = _edited_alone(part, edits)
    return replace(part, refusals=dict(enumerate(errors[:1])))


def _redefined_programs(entry: Entry) -> Iterator[ArchiveError]:
    """Yields an error where dropping `HP a;` would give `a` the meaning of a namesake."""
    for block in entry.all_declarations:
        for program in declarations_in(block).undefined_programs:
            if program.name in symbols_of(entry):
                yield block.body.error(program.head.start, f"`{program.name}` is declared twice")


def _unclear_functions(entry: Entry) -> Iterator[ArchiveError]:
    for block, symbol in used_symbols(entry):
        if missing_symbols.is_declared_math(symbol):
            yield block.body.error(
                symbol.head.start,
                f"`{symbol.name}` is built into KeYmaera X 4.x and unknown to 5.x, and this entry "
                f"has signs of both; write `import kyx.math.{symbol.name};`, or use another name",
            )


def _joined(archive: Archive, parts: list[Archive]) -> Archive:
    if not (reasons := tuple(reason for part in parts for reason in part.converted)):
        return archive
    disputed = disputed_names(parts)
    whole = _reread(archive, joined(archive, parts, disputed), reasons)
    if not disputed:
        return whole
    refusals = {}
    for index, (entry, part) in enumerate(zip(whole.entries, parts, strict=True)):
        if meaning_of(entry) != meaning_of(part.entries[0]):
            message = f"this entry needs its own copy of the shared `{min(disputed)}`"
            fallback = whole.excerpt.error(entry.span.start, message)
            refusals[index] = error_in(part.entries[0]) or fallback
    return replace(whole, converted=(*whole.converted, MOVED), refusals=refusals)


def _edited(archive: Archive, edits: list[Edit]) -> Archive:
    if not edits:
        return archive
    return _reread(archive, edited_apart(archive.excerpt, edits), _reasons(edits))


def _edited_alone(part: Archive, edits: list[Edit]) -> Archive:
    """Returns an archive of one entry after the edits, and leaves out any other text it had."""
    if not edits:
        return part
    (entry,) = part.entries
    pieces = []
    for span in [part.shared.span, entry.span] if part.shared else [entry.span]:
        inside = (e.moved(-span.start) for e in edits if span.start < e.span.start < span.end)
        pieces.append(edited_apart(part.excerpt.cut(*span), inside))
    return _reread(part, Excerpt.joined(pieces), _reasons(edits))


def _reread(archive: Archive, excerpt: Excerpt, reasons: tuple[str, ...]) -> Archive:
    after = read_archive(excerpt)
    assert [each.name for each in after.entries] == [each.name for each in archive.entries]
    return replace(after, converted=tuple(dict.fromkeys(archive.converted + reasons)))


def _reasons(edits: list[Edit]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(edit.reason for edit in edits))
