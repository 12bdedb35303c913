"""Makes the changes that only a stock KeYmaera X needs. Our own prover is spared them."""

import re
from collections.abc import Iterable

from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import ascii_comments, with_comments

# It checks the characters outside what looks like a quotation, comment or not.
_QUOTED = re.compile(r'"[^\\"]*(?:\\.[^\\"]*)*"')
_REFUSED = re.compile("[^\x00-\x7f→←↔∧∨•∀∃⎵≠≥≤∪∩×]")  # noqa: RUF001


def with_plain_comments(excerpt: Excerpt) -> Excerpt:
    """Returns the text without the characters in comments that a stock prover refuses."""
    text = excerpt.text
    if _is_refused(text):
        plain = ascii_comments(text)
        text = _REFUSED.sub(lambda found: plain[found.start()], text)
    if _is_refused(text):  # a lone quote in a comment turns the quotations after it inside out
        text = with_comments(text, lambda comment: comment.replace('"', "'"))
    return Excerpt(text, excerpt.starts, excerpt.origins)


def _is_refused(text: str) -> bool:
    return bool(_REFUSED.search(_QUOTED.sub("", text)))


def with_tactics_commented(archive: Archive, tactics: Iterable[Block]) -> Excerpt:
    """Comments the tactics out, since a stock prover refuses a file if one does not parse."""
    text, edits = archive.text, []
    for start, end in (each.span for each in tactics):
        breaks = re.finditer("\n", Span(start, end).of(text))
        edits += [Edit.insert(at, "// ") for at in (start, *(start + b.end() for b in breaks))]
        if not re.match(r"[ \t]*(\n|$)", text[end : end + 200]):
            edits.append(Edit.insert(end, "\n"))
    return archive.excerpt.edited(edits)
