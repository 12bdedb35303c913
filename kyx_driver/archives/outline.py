"""Finds the entries and blocks of an archive without parsing what is in them.

KeYmaera X reads more than our parser does, so cutting a file up must not depend on that parser.
"""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass, field

from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.mistakes import NO_ENTRY, OLD_SYNTAX

_STRING = r'"(?:[^"\\]++|\\"?)*+"'
_COMMENT = r"/\*(?:[^*]++|\*(?!/))*+\*/"
_LANDMARK = re.compile(
    rf"(?P<string>{_STRING})|(?P<comment>{_COMMENT})|(?P<unclosed>\"|/\*)"
    r"|\b(?:(?P<entry>ArchiveEntry|Lemma|Theorem|Exercise)\b|(?P<block>Problem|Tactic)\b"
    r"|(?P<end>End\.)|(?P<old>SharedDefinitions)\b)"
)
_STRING_OR_COMMENT = re.compile(f"{_STRING}|{_COMMENT}")


@dataclass(frozen=True)
class Span:
    start: int
    end: int

    def of(self, text: str) -> str:
        return text[self.start : self.end]


@dataclass
class EntryOutline:
    kind: str
    line: int
    span: Span
    name: str = ""
    header_end: int | None = None  # just past the name
    problem: Span | None = None  # each block with its keyword and its `End.`
    tactics: list[Span] = field(default_factory=list)


@dataclass(frozen=True)
class Excerpt:
    """An archive cut out of a longer one, which remembers where its lines stood."""

    text: str
    pieces: tuple[tuple[int, int], ...] = ((1, 1),)  # (line here, line there) where each starts

    def source_line(self, line: int) -> int:
        here, there = self.pieces[max(0, bisect_right(self.pieces, line, key=lambda p: p[0]) - 1)]
        return there + line - here


class Outline:
    def __init__(self, text: str) -> None:
        self.text = text
        self.entries = _scan(text)
        self.named: dict[str, list[EntryOutline]] = {}
        for entry in self.entries:
            self.named.setdefault(entry.name, []).append(entry)
        self._lemmas = [entry for entry in self.entries if entry.kind == "Lemma"]

    def excerpt(self, entry: EntryOutline) -> Excerpt:
        """The entry on its own: after the shared definitions and the lemmas it uses."""
        needed = [entry]
        if "useLemma" in entry.span.of(self.text):
            for lemma in reversed(self._lemmas):
                if lemma.span.start < entry.span.start and self._used(lemma, needed):
                    needed.insert(0, lemma)
        text = self.text[: self.entries[0].span.start]
        pieces = [(1, 1)]
        for part in needed:
            if part is not self.entries[0] and text and not text.endswith("\n"):
                text += "\n"
            pieces.append((text.count("\n") + 1, part.line))
            text += part.span.of(self.text)
        return Excerpt(text, tuple(pieces))

    def _used(self, lemma: EntryOutline, users: list[EntryOutline]) -> bool:
        tactics = (tactic.of(self.text) for user in users for tactic in user.tactics)
        return any(f'"{lemma.name}"' in tactic for tactic in tactics)


def _scan(text: str) -> list[EntryOutline]:
    entries: list[EntryOutline] = []
    block: re.Match[str] | None = None
    line, counted = 1, 0
    for mark in _LANDMARK.finditer(text):
        kind, current = mark.lastgroup, entries[-1] if entries else None
        if kind == "unclosed":
            what = "quotation" if mark[0] == '"' else "comment"
            raise ArchiveError.at(text, mark.start(), f"this {what} is never closed")
        if kind == "old":
            message = f"`SharedDefinitions` {OLD_SYNTAX}; write `Definitions`"
            raise ArchiveError.at(text, mark.start(), message)
        if kind == "entry":
            if current:
                current.span = Span(current.span.start, mark.start())
            line, counted = line + text.count("\n", counted, mark.start()), mark.start()
            entries.append(EntryOutline(mark[0], line, Span(mark.start(), len(text))))
            block = None
        elif current is None:
            continue
        elif kind == "string" and current.header_end is None:
            current.name, current.header_end = mark[0][1:-1], mark.end()
        elif kind == "block":
            block = block or mark
        elif kind == "end" and block:
            if block[0] == "Tactic":
                current.tactics.append(Span(block.start(), mark.end()))
            else:
                current.problem = Span(block.start(), mark.end())
            block = None
    if not entries:
        if old := re.search(r"\b(Functions|Definitions|ProgramVariables|Problem)\.", text):
            raise ArchiveError.at(text, old.start(), f"`{old[0]}` {OLD_SYNTAX}; also, {NO_ENTRY}")
        raise ArchiveError(NO_ENTRY)
    return entries


def ascii_comments(text: str) -> str:
    """KeYmaera X refuses other characters in comments. Positions stay as they are."""

    def plain(character: str) -> str:
        base = unicodedata.normalize("NFKD", character)[0]
        return base if base.isascii() and base not in "*/" else "?"

    def clean(found: re.Match[str]) -> str:
        if found[0].startswith('"'):
            return found[0]
        return "".join(each if each.isascii() else plain(each) for each in found[0])

    return text if text.isascii() else _STRING_OR_COMMENT.sub(clean, text)


def blanked(text: str) -> str:
    """As much white space as the text, so that what follows keeps its line and column."""
    return re.sub(r"[^\n]", " ", text)


def with_tactics(text: str, *tactics: str) -> str:
    """The last entry with these tactics in place of its own."""
    entry = Outline(text).entries[-1]
    if entry.problem is None:
        return text
    rest = text[entry.problem.end :]
    for span in entry.tactics:
        start, end = span.start - entry.problem.end, span.end - entry.problem.end
        rest = rest[:start] + blanked(rest[start:end]) + rest[end:]
    blocks = "".join(f'\n\nTactic "Proof"\n  {tactic.strip()}\nEnd.' for tactic in tactics)
    return f"{text[: entry.problem.end]}{blocks}\n\n{rest.lstrip()}"
