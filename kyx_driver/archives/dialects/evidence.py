"""What shows which KeYmaera X an entry was written for. No other entry has a say in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from kyx_driver.archives.dialects.places import declarations_in
from kyx_driver.archives.excerpt import Excerpt, Span
from kyx_driver.archives.hidden_entries import headers_in
from kyx_driver.archives.reader import ENTRY_KINDS, read_archive
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.archives.tokens import blanked, comments, with_comments, words
from kyx_driver.dl.symbols.definitions import SymbolKind

_STAMP = re.compile(r"Exported from KeYmaera ?X v?([4-9])\.|Exported from no known KeYmaera X\.")
_KEYMAERA_3 = re.compile(r"\\problem\s*\{")
_UNKNOWN = 0  # the version of an entry that no stamp holds for


@dataclass
class DialectEvidence:
    """The signs that one entry was written for KeYmaera X 4.x or for 5.x."""

    of_4x: bool  # a stamp, or an old form outside the tactics
    of_5x: bool  # a stamp, or an import from `kyx`
    has_old_tactic: bool = False

    @property
    def is_old(self) -> bool:
        return self.of_4x or (self.has_old_tactic and not self.of_5x)


def is_for_keymaera_3(text: str) -> bool:
    """Says whether a file is in the language of KeYmaera X's predecessor."""
    return "\\problem" in text and bool(_KEYMAERA_3.search(with_comments(text, blanked)))


def stated_evidence(archive: Archive) -> Iterator[DialectEvidence]:
    """Yields what the stamps and the imports say of each entry.

    A stamp outside the entries holds up to the next, as in files that were joined.
    """
    stamps, outer = list(reversed(_stamps(archive.text))), set[int]()
    for entry in archive.entries:
        own = set()
        while stamps and stamps[-1][0] < entry.span.end:
            offset, version = stamps.pop()
            if offset < entry.span.start:
                outer = {version}
            else:
                own.add(version)
        imports = any(
            any(symbol.kind is SymbolKind.MATH for symbol in declared.symbols) or declared.libraries
            for declared in map(declarations_in, entry.all_declarations)
        )
        yield DialectEvidence(4 in outer | own, imports or bool((outer | own) - {4, _UNKNOWN}))


def restamping(before: str, archive: Archive, entry: Entry) -> str:
    """Returns the comment that a copy of the entry needs after the text `before`, or else "".

    With it, the same stamp holds for the copy as holds for the entry in its archive.
    """
    version = _version_after(archive.text, entry.span.start)
    if version == _version_after(before, len(before)):
        return ""
    if version == _UNKNOWN:
        return "/* Exported from no known KeYmaera X. */\n"
    return f"/* Exported from KeYmaera X v{version}.x */\n"


def _version_after(text: str, end: int) -> int:
    """Returns the version of the stamp that holds for an entry that starts at `end`."""
    earlier = [(offset, version) for offset, version in _stamps(text) if offset < end]
    spans = _entry_spans(text) if earlier else ()
    for offset, version in reversed(earlier):
        if not any(span.start < offset < span.end for span in spans):
            return version
    return _UNKNOWN


@lru_cache(maxsize=8)
def _entry_spans(text: str) -> tuple[Span, ...]:
    if not any(word.text in ENTRY_KINDS for word in words(text)):  # only a file's preamble
        return ()
    return tuple(entry.span for entry in read_archive(Excerpt.of(text)).entries)


@lru_cache(maxsize=8)
def _stamps(text: str) -> tuple[tuple[int, int], ...]:
    """Returns the offset and the major version of each, but for those of commented-out entries."""
    if "Exported from" not in text:
        return ()
    return tuple(
        (comment.start, int(stamp[1] or _UNKNOWN))
        for comment in comments(text)
        if (stamp := _STAMP.search(comment.text)) and not any(headers_in(text, comment))
    )
