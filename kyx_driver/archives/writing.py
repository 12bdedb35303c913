"""Writes entries out, and reads what it wrote back to see that it says the same."""

from collections.abc import Sequence
from textwrap import indent

from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import blanked, code, with_comments
from kyx_driver.dl.errors import ArchiveError

FOUND = "Found by kyx-run"


def for_prover(entry: Entry) -> Excerpt:
    """The entry alone, with nothing that a reader could take differently: no comment, no label."""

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
    """`//` stays, so that it is KeYmaera X that says where one may stand."""
    return "//" + blanked(comment[2:]) if comment.startswith("//") else blanked(comment)


def cut_out(archive: Archive, lemmas: Sequence[Entry], entry: Entry) -> str:
    """The entry with its comments, after the shared definitions and its lemmas.

    `entry` may have other tactics than it has in the archive.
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
        joins_up = not text or text.endswith("\n") or (index == 0 and part is [*lemmas, entry][0])
        text += piece if joins_up else f"\n{piece}"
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
    """It comes first, so that it is tried first."""
    block = f'Tactic "{FOUND}"\n{indent(tactic, "  ")}\nEnd.'
    if keeps_others or not entry.tactics:
        end = entry.problem.span.end
        rest = archive.text[end:].split("\n", 1)[0]
        end += len(rest) if not rest.strip() or rest.lstrip().startswith("//") else 0
        return [Edit(Span(end, end), f"\n\n{block}")]
    first, *others = entry.tactics
    return [Edit(first.span, block), *(Edit(each.span, "") for each in others)]


def check_read_back(excerpt: Excerpt, entries: Sequence[Entry]) -> None:
    back = read_archive(excerpt)
    if back.repairs or list(map(_said, back.entries)) != list(map(_said, entries)):
        origin = entries[-1].origin
        message = "written out for the prover, the entry does not read back the same"
        raise ArchiveError(message, origin.line, origin.column)


def _said(entry: Entry) -> list[object]:
    return [entry.name, *((keyword, code(text)) for keyword, text in entry.content)]
