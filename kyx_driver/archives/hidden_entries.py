"""Finds the entries whose header stands in a comment or a quotation, where no reader sees it."""

import re
from collections.abc import Iterator

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import ENTRY_KINDS, FIRST_WORDS
from kyx_driver.archives.structure import HiddenEntry
from kyx_driver.archives.tokens import Sort, Token, comments, opaque_tokens, tokens

_GAP = r"(?:\s|//|/\*[^*]*\*/)*"
_HEADER = re.compile(
    rf"\b(?P<kind>{'|'.join(ENTRY_KINDS)})\b{_GAP}(?:\w+\s*:{_GAP})?"
    r'(?P<quote>\\?")(?=(?P<name>(?:[^"\\]|\\.)*?)(?P<closing>(?P=quote)))',
    re.DOTALL,
)
_NEXT_WORD = re.compile(r"[\s.;*/]*(\w*)")  # past the marks that begin a comment's lines
_END = re.compile(r"\bEnd\s*(?:\w+\s*)?\.")


def hidden_entries(excerpt: Excerpt) -> tuple[HiddenEntry, ...]:
    """Returns those that are hidden on purpose. A mark that was left open is an error."""
    found = []
    for cover in opaque_tokens(excerpt.text):
        what = "comment" if cover.sort is Sort.COMMENT else "quotation"
        for header in headers_in(excerpt.text, cover):
            name, line = header["name"], excerpt.origin(header.start()).line
            if _is_left_open(cover, header):
                message = f"this {what} is left open, and hides the entry `{name}` on line {line}"
                raise excerpt.error(cover.start, message)
            found.append(HiddenEntry(name, line, f"it stands in a {what}"))
    return tuple(found)


def headers_in(text: str, cover: Token) -> Iterator[re.Match[str]]:
    """Yields the headers in a comment or a quotation, but not prose such as `by Lemma "a"`."""
    if not any(kind in cover.text for kind in ENTRY_KINDS):
        return
    for header in _HEADER.finditer(text, cover.start):
        if header.end() > cover.end:
            return
        if cover.sort is Sort.STRING and header.end() == cover.end:
            # The name's quote ends the quotation, as it does in `Title "Main Theorem"`.
            if _has_contents(header) and _END.search(cover.text):
                yield header
        elif header["kind"] == "ArchiveEntry" or _has_contents(header) or _is_alone(cover, header):
            yield header


def _has_contents(header: re.Match[str]) -> bool:
    text, end = header.string, header.end("closing")
    in_comment = _NEXT_WORD.match(text, end)
    if in_comment and in_comment[1] in FIRST_WORDS:
        return True
    following = (token.text for token in tokens(text, end) if token.text not in (".", ";"))
    return next(following, "") in FIRST_WORDS


def _is_alone(cover: Token, header: re.Match[str]) -> bool:
    """Returns whether the header has its line of the comment or quotation to itself."""
    before = header.string[cover.start : header.start()].rpartition("\n")[2]
    after = header.string[header.end("closing") : cover.end].partition("\n")[0]
    return not any(character.isalnum() for character in before + after)


def _is_left_open(cover: Token, header: re.Match[str]) -> bool:
    """Returns whether the mark that ends the cover was evidently meant for something else."""
    before = header.string[cover.start : header.start()]
    after = header.string[header.start() : cover.end]
    if cover.sort is Sort.STRING:
        return header.end() == cover.end
    if not _has_contents(header):
        return False
    if cover.sort is Sort.BACKTICKS:
        return "{`" in after or bool(_END.search(before))
    return cover.text.startswith("/*") and any(e.text.startswith("/*") for e in comments(after))
