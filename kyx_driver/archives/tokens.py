"""The words of an archive. Comments and quotations are single tokens, so nothing hides in them.

No pattern here may be possessive: Python 3.11.2 mismatches those.
"""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.dl.errors import ArchiveError

GAP = "__________"  # what an exercise leaves to be filled in
_STRING = r'"[^"\\]*(?:\\(?:"|(?!"))[^"\\]*)*"'  # a backslash escapes a quote, and nothing else
_OPAQUE = (
    r'(?=["/{])(?:'  # one test rules out all four
    rf"(?P<COMMENT>/\*.*?\*/|//[^\n]*)|(?P<STRING>{_STRING})|(?P<BACKTICKS>\{{`.*?`\}})"
    r'|(?P<UNCLOSED>"|/\*|\{`))'
)
_WORD = r"(?P<WORD>[A-Za-z][A-Za-z0-9_]*)"
_ANY = re.compile(
    rf"{_OPAQUE}|{_WORD}|(?P<NUMBER>[0-9]+(?:\.[0-9]+)?)|(?P<DOT>[.•]_[0-9]+|•)"
    r"|(?P<SIGN>::=|:=|\+\+|<->|->|<<|>>|[^ \t\r\n])",
    re.DOTALL,
)
_WORDS = re.compile(f"{_OPAQUE}|{_WORD}", re.DOTALL)
_OPAQUES = re.compile(_OPAQUE, re.DOTALL)


class Sort(Enum):
    """The lexical class of a token."""

    COMMENT = "comment"
    STRING = "quotation"
    BACKTICKS = "old quotation"
    UNCLOSED = "opening"
    WORD = "word"
    NUMBER = "number"
    DOT = "placeholder"
    SIGN = "sign"
    END = "end of the text"


_SORTS: dict[str | None, Sort] = {sort.name: sort for sort in Sort}


class Token(NamedTuple):
    """A word, number, sign, comment or quotation, with its offsets in the text."""

    sort: Sort
    text: str
    start: int
    end: int

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def shown(self) -> str:
        return "the end" if self.sort is Sort.END else f"`{self.text.splitlines()[0][:30]}`"


def tokens(text: str, start: int = 0) -> Iterator[Token]:
    """Yields the tokens from an offset on, without the comments."""
    return _matches(_ANY, text, start)


def words(text: str, start: int = 0) -> Iterator[Token]:
    """Yields only the words and quotations, which is quicker than all tokens."""
    return _matches(_WORDS, text, start)


def tokens_among(texts: Container[str], text: str, start: int) -> Iterator[Token]:
    """Yields the tokens that are among `texts`, which is quicker than asking for all."""
    return _matches_among(texts, _ANY, text, start)


def words_among(texts: Container[str], text: str, start: int) -> Iterator[Token]:
    """Yields the words that are among `texts`, and a comment or quotation that is never closed."""
    return _matches_among(texts, _WORDS, text, start)


def opaque_tokens(text: str) -> Iterator[Token]:
    """Yields the comments and the quotations, up to one that is never closed."""
    for found in _OPAQUES.finditer(text):
        if (sort := _SORTS[found.lastgroup]) is Sort.UNCLOSED:
            return
        yield Token(sort, found[0], found.start(), found.end())


def comments(text: str) -> Iterator[Token]:
    """Yields the comments, but not what looks like one inside a quotation."""
    return (token for token in opaque_tokens(text) if token.sort is Sort.COMMENT)


def _matches(pattern: re.Pattern[str], text: str, start: int) -> Iterator[Token]:
    for found in pattern.finditer(text, start):
        if (sort := _SORTS[found.lastgroup]) is not Sort.COMMENT:
            yield Token(sort, found[0], found.start(), found.end())
            if sort is Sort.UNCLOSED:  # looking for more would take quadratic time
                return


def _matches_among(
    texts: Container[str], pattern: re.Pattern[str], text: str, start: int
) -> Iterator[Token]:
    for found in pattern.finditer(text, start):
        if found.lastgroup == "UNCLOSED":
            yield Token(Sort.UNCLOSED, found[0], *found.span())
            return
        if found[0] in texts:
            yield Token(_SORTS[found.lastgroup], found[0], *found.span())


class Cursor:
    """Takes tokens one by one, and can look at the next."""

    def __init__(self, excerpt: Excerpt) -> None:
        self.excerpt = excerpt
        self.jump(0)

    def jump(self, offset: int) -> None:
        self.passed = offset  # the end of the last token taken
        self.next = self.at(offset)

    def at(self, offset: int) -> Token:
        text = self.excerpt.text
        found = _ANY.search(text, offset)
        while found and found.lastgroup == "COMMENT":
            found = _ANY.search(text, found.end())
        if found is None:
            return Token(Sort.END, "", len(text), len(text))
        token = Token(_SORTS[found.lastgroup], found[0], *found.span())
        if found.lastgroup == "UNCLOSED":
            self.check_closed(token)
        return token

    def check_closed(self, token: Token) -> None:
        if token.sort is Sort.UNCLOSED:
            what = "comment" if token.text == "/*" else "quotation"
            raise self.error(f"this {what} is never closed", token)

    def take(self) -> Token:
        token = self.next
        self.jump(token.end)
        return token

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.next.text in texts else None

    def expect(self, text: str) -> Token:
        if self.next.text != text:
            raise self.unexpected(f"`{text}`")
        return self.take()

    def error(self, message: str, token: Token | None = None) -> ArchiveError:
        return self.excerpt.error((token or self.next).start, message)

    def unexpected(self, wanted: str) -> ArchiveError:
        return self.error(f"expected {wanted}, found {self.next.shown}")


def partner(found: Sequence[Token], index: int) -> int:
    """Returns the index of the bracket that matches the one at `index`.

    If it has none, that is the index of the last token in that direction.
    """
    step, depth = 1 if found[index].text == "(" else -1, 0
    while True:
        depth += (found[index].text == "(") - (found[index].text == ")")
        if depth == 0 or not 0 <= index + step < len(found):
            return index
        index += step


def operand_end(found: Sequence[Token], index: int) -> int:
    """Returns the index just past the operand that starts at `index`.

    An operand is a number, a name, a call or a bracket, with the minus signs before it.
    """
    while index < len(found) and found[index].text == "-":
        index += 1
    if index + 1 < len(found) and found[index].sort is Sort.WORD and found[index + 1].text == "(":
        index += 1
    if index < len(found) and found[index].text == "(":
        index = partner(found, index)
    return min(index + 1, len(found))


def ends_operand(token: Token) -> bool:
    """Says whether a term can end with this token, so that a minus after it is binary."""
    return token.sort in (Sort.WORD, Sort.NUMBER, Sort.DOT) or token.text in (")", "'")


def in_quotations(text: str, edits_of: Callable[[str], Iterable[Edit]]) -> list[Edit]:
    """Returns the edits for each quotation of a tactic, which is where its formulas stand."""
    quotations = (token for token in words(text) if token.sort is Sort.STRING)
    return [edit.moved(each.start + 1) for each in quotations for edit in edits_of(each.text[1:-1])]


def code(text: str) -> list[str]:
    """Returns the text's tokens as strings: what it says, whatever its layout and comments."""
    return [token.text for token in tokens(text)]


def with_comments(text: str, change: Callable[[str], str]) -> str:
    """Returns the text with `change` applied to each comment."""
    return _OPAQUES.sub(lambda found: change(found[0]) if found["COMMENT"] else found[0], text)


def blanked(text: str) -> str:
    """Returns as much white space as the text, so that what follows keeps its position."""
    return re.sub(r"[^\n]", " ", text)


def commented(text: str) -> str:
    """Returns the text as a comment that it cannot end early."""
    return f"/* {text.replace('*/', '* /')} */"


def ascii_comments(text: str) -> str:
    """Returns the text with only ASCII in its comments, as KeYmaera X demands.

    Each character is replaced by one other, so positions stay as they are.
    """

    def plain(character: str) -> str:
        base = unicodedata.normalize("NFKD", character)[0]
        return base if base.isascii() and base not in "*/" else "?"

    def clean(comment: str) -> str:
        return "".join(each if each.isascii() else plain(each) for each in comment)

    return text if text.isascii() else with_comments(text, clean)
