"""Writes entries out, and reads what it wrote back to see that it says the same."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from textwrap import indent

from kyx_driver.archives.claim import Claim, read_claim, read_problem
from kyx_driver.archives.dialects.evidence import restamping
from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.fingerprints import entry_tokens
from kyx_driver.archives.printing.declaring import declared_problem
from kyx_driver.archives.printing.entry_text import entry_text
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import blanked, code, with_comments
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.symbols.definitions import Definition, SymbolKind

FOUND = "Found by kyx-run"


@dataclass(frozen=True)
class NewEntry:
    """An entry that was written from trees, with the text that it was read back from.

    The text is a whole archive. The texts of several, joined by a line break, are one too.
    """

    text: str
    entry: Entry


def new_entry(
    name: str,
    formula: s.Formula,
    definitions: Iterable[Definition] = (),
    *,
    tactics: Mapping[str, str] | None = None,
    comment: str = "",
    notes: Mapping[str, str] | None = None,
    source: str = "",
) -> NewEntry:
    """Writes an entry that claims the formula, and checks that it reads back as just that.

    The formula and the definitions' bodies may be as written or expanded. Variables, imports from
    kyx.math and uninterpreted symbols that `definitions` lacks are declared as they are used.
    `definitions_of` takes over those of another claim; of two with one name, the later counts.

    `tactics` maps names to scripts. `comment` stands above the formula, and each of `notes` above
    the symbol that it is keyed by. `source` is the file name for messages, by default `name`.

    Raises ArchiveError if the entry is not valid, or if its text says anything else.
    """
    problem, tactics = declared_problem(formula, definitions), tactics or {}
    text = entry_text(name, problem, tactics, comment, notes or {})
    archive = read_archive(Excerpt.of(text, source or name))
    entry = archive.entries[0]
    scripts = [(each.name, code(each.body.text)) for each in entry.tactics]
    if (
        archive.repairs
        or [each.name for each in archive.entries] != [name]
        or scripts != [(title, code(script)) for title, script in tactics.items()]
        or read_problem(entry) != problem
    ):
        raise ArchiveError(f"the new entry `{name}` does not read back as it was meant")
    with suppress(UnsupportedError):  # valid, and KeYmaera X may well handle it
        read_claim(entry)
    return NewEntry(text, entry)


def definitions_of(claim: Claim) -> list[Definition]:
    """Returns the claim's symbols, shared ones included, for a new entry to take over."""
    if claim.problem.definitions:
        return list(claim.problem.definitions.values())
    return [Definition(name, SymbolKind.FUNCTION) for name in sorted(claim.called - {"old"})]


def for_prover(entry: Entry) -> Excerpt:
    """Returns the entry alone, with no comment or label that a reader could take differently."""

    def ours(text: str, at: Block) -> Excerpt:
        return Excerpt.ours(text, at.body.origin(len(at.body.text)))

    def written(block: Block) -> list[Excerpt]:
        keyword = 'Tactic "t"' if block.keyword == "Tactic" else block.keyword
        bare = with_comments(block.body.text, _emptied)
        body = Excerpt(bare, block.body.starts, block.body.origins)
        return [Excerpt.ours(f"{keyword} ", body.origin(0)), body, ours("\nEnd.\n", block)]

    parts = written(entry.shared) if entry.shared else []
    parts.append(Excerpt.ours(f'{entry.kind} "{entry.name}"\n', entry.origin))
    for block in (*entry.declarations, entry.problem, *entry.tactics):
        parts += written(block)
    excerpt = Excerpt.joined([*parts, ours("End.\n", entry.problem)])
    check_read_back(excerpt, [entry])
    return excerpt


def _emptied(comment: str) -> str:
    """Blanks a comment. A `//` stays, so that KeYmaera X says where one may stand."""
    return "//" + blanked(comment[2:]) if comment.startswith("//") else blanked(comment)


def cut_out(archive: Archive, lemmas: Sequence[Entry], entry: Entry) -> str:
    """Returns an archive of the entry with its comments, after the shared definitions and lemmas.

    `entry` may have other tactics than it has in the archive. Raises ArchiveError if the text
    does not read back as these entries.
    """
    text = archive.text[: archive.entries[0].span.start]
    for part in (*lemmas, entry):
        index = archive.index(part)
        own = archive.entries[index]
        following = archive.entries[index + 1 :][:1]
        end = following[0].span.start if following else len(archive.text)
        if part.tactics == own.tactics:
            piece = archive.text[own.span.start : end]
        else:
            piece = _with_tactics(archive, own, end, part.tactics)
        if part is not entry:  # a stock prover keeps only a Lemma for later entries
            piece = "Lemma" + piece.removeprefix(own.kind)
        if stamp := restamping(text, archive, own):
            piece = stamp + piece
        joins_up = not text or text.endswith("\n") or (index == 0 and part is [*lemmas, entry][0])
        text += piece if joins_up else f"\n{piece}"
    check_read_back(Excerpt.of(text), [*lemmas, entry])
    return text


def _with_tactics(archive: Archive, own: Entry, end: int, tactics: Sequence[Block]) -> str:
    cut = own.problem.span.end
    removals = (Edit(old.span, blanked(old.span.of(archive.text))) for old in own.tactics)
    rest = archive.excerpt.cut(cut, end).edited(each.moved(-cut) for each in removals).text
    blocks = "".join(f'\n\nTactic "Proof"\n  {each.body.text.strip()}\nEnd.' for each in tactics)
    return f"{Span(own.span.start, cut).of(archive.text)}{blocks}\n\n{rest.lstrip()}"


def with_found_tactic(
    archive: Archive, entry: Entry, tactic: str, keeps_others: bool
) -> list[Edit]:
    """Returns the edits that make a tactic the entry's first, so that it is tried first."""
    block = f'Tactic "{FOUND}"\n{indent(tactic, "  ")}\nEnd.'
    if keeps_others or not entry.tactics:
        end = entry.problem.span.end
        rest = archive.text[end:].split("\n", 1)[0]
        end += len(rest) if not rest.strip() or rest.lstrip().startswith("//") else 0
        return [Edit(Span(end, end), f"\n\n{block}")]
    first, *others = entry.tactics
    return [Edit(first.span, block), *(Edit(each.span, "") for each in others)]


def check_read_back(
    excerpt: Excerpt,
    entries: Sequence[Entry],
    fingerprint: Callable[[Entry], object] = entry_tokens,
) -> None:
    """Raises ArchiveError unless the text holds just these entries, in the fingerprint's sense."""
    back = read_archive(excerpt)
    if back.repairs or list(map(fingerprint, back.entries)) != list(map(fingerprint, entries)):
        origin = entries[-1].origin
        message = "written out for the prover, the entry does not read back the same"
        raise ArchiveError(message, origin.line, origin.column)
