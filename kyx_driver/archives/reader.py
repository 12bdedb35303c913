"""The one reader of archives. Every token belongs to an entry or a block, or it is an error.

It takes the frames of KeYmaera X 4.x too, and notes the edits that make them 5.1.2's.
"""

import re
from pathlib import PurePath

from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.slips import FRAME, advised
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import Cursor, Sort, Token, commented, tokens, words, words_among
from kyx_driver.dl.errors import ArchiveError, SlipError
from kyx_driver.dl.parsing.messages import leading_point
from kyx_driver.dl.parsing.parser import parse_formula

ENTRY_KINDS = ("ArchiveEntry", "Lemma", "Theorem", "Exercise")
_SHARED = ("Definitions", "SharedDefinitions")
_DECLARATIONS = ("Definitions", "Functions", "ProgramVariables", "Variables")
_RENAMED = {
    "SharedDefinitions": "Definitions",
    "Functions": "Definitions",
    "Variables": "ProgramVariables",
}
_META = ("Description", "Title", "Link", "Author", "See", "Illustration", "Citation")
FRAME_WORDS = frozenset({*ENTRY_KINDS, *_SHARED, *_DECLARATIONS, "Problem", "Tactic", "End"})
FIRST_WORDS = frozenset({*_META, *_DECLARATIONS, "Problem"})  # what may follow a header
_FULL_STOPS = "full stops"
_NO_HEADER = "no entry header"


def read_archive(excerpt: Excerpt) -> Archive:
    """Cuts a text into entries and blocks, and converts nothing."""
    try:
        return _Reader(excerpt).archive()
    except SlipError:
        raise
    except ArchiveError as error:
        raise advised(excerpt, lambda each: _Reader(each).archive(), FRAME) or error from None


def read_tactic(excerpt: Excerpt, name: str = "Proof") -> Block:
    """Returns a tactic that stands alone as a block. It may not open or close another."""
    cursor = Cursor(excerpt)
    for token in words(excerpt.text):
        cursor.check_closed(token)
        if token.text in FRAME_WORDS:
            raise cursor.error(f"a tactic cannot hold {token.shown}, which frames a block", token)
    if cursor.next.sort is Sort.END:
        raise cursor.error("the tactic is empty")
    return Block("Tactic", excerpt, name)


class _Reader(Cursor):
    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__(excerpt)
        self._repairs: list[Edit] = []

    def archive(self) -> Archive:
        if self.accept("package"):
            self.take()
            while self.accept("."):
                self.take()
        if not any(token.text in ENTRY_KINDS for token in words(self.excerpt.text)):
            return Archive(self.excerpt, None, [self._headless()], self._repairs)
        shared = self._block() if self.next.text in _SHARED else None
        entries = []
        while self.next.text in ENTRY_KINDS:
            entries.append(self._entry(shared))
        self._expect_end()
        return Archive(self.excerpt, shared, entries, self._repairs)

    def _expect_end(self) -> None:
        if self.next.text in _SHARED:
            raise self.error("shared definitions stand once, before the first entry")
        if self.next.sort is not Sort.END:
            raise self.error(f"{self.next.shown} belongs to no entry; expected `ArchiveEntry`")

    def _headless(self) -> Entry:
        first, origin = self.next, self.excerpt.origin(self.next.start)
        if first.sort is Sort.END:
            raise self.excerpt.error(0, "there is no entry in the file")
        name = re.sub(r'["\\]', "_", PurePath(origin.source).name.split(".ky")[0]) or "model"
        self._repair(Span(first.start, first.start), f'ArchiveEntry "{name}"\n\n', _NO_HEADER)
        if first.text in (*FRAME_WORDS, *_META):
            declarations, problem, tactics = self._contents()
        else:
            declarations, problem, tactics = (), self._bare_formula(), ()
        self._repair(Span(self.passed, self.passed), "\n\nEnd.", _NO_HEADER)
        self._expect_end()
        span = Span(first.start, self.passed)
        return Entry("ArchiveEntry", name, origin, None, declarations, problem, tactics, span)

    def _bare_formula(self) -> Block:
        for last in tokens(self.excerpt.text, self.next.start):
            self.check_closed(last)
            if last.text in FRAME_WORDS:
                self._expect_end()
        span = Span(self.next.start, last.end)
        body = self.excerpt.cut(*span)
        parse_formula(body.text, body.position)  # else it is no archive at all
        self._repair(Span(span.start, span.start), "Problem\n", _NO_HEADER)
        self._repair(Span(span.end, span.end), "\nEnd.", _NO_HEADER)
        self.jump(span.end)
        return Block("Problem", body, "", span, span.start)

    def _entry(self, shared: Block | None) -> Entry:
        kind, label = self.take(), None
        if self._word_before(":"):
            label = self.take().text
            self.take()
        if self.next.sort is not Sort.STRING:
            raise self.unexpected("the entry's name in quotes")
        self._space_after(kind)
        name = self.take()
        self._drop_stop()
        declarations, problem, tactics = self._contents()
        if self.next.text != "End":
            line = self.excerpt.origin(kind.start).line
            raise self.unexpected(f"`Tactic`, or the `End.` of the entry on line {line}")
        end = self.take()
        if self._word_before("."):
            if self.next.text != label:
                raise self.error("the end label differs from the entry's label")
            self.take()
        closing = Span(end.start, self.expect(".").end)
        tactics += self._late_tactics(closing)
        origin, span = self.excerpt.origin(kind.start), Span(kind.start, self.passed)
        parts = (shared, declarations, problem, tactics)
        return Entry(kind.text, name.text[1:-1], origin, *parts, span, name.end)

    def _word_before(self, sign: str) -> bool:
        return self.next.sort is Sort.WORD and self.at(self.next.end).text == sign

    def _contents(self) -> tuple[tuple[Block, ...], Block, tuple[Block, ...]]:
        self._meta(allowed=True)
        declarations = []
        while self.next.text in _DECLARATIONS:
            declarations.append(self._block())
            self._meta(allowed=False)
        if self.next.text != "Problem":
            raise self.unexpected("`Problem`")
        problem, tactics = self._block(), list[Block]()
        while True:
            self._meta(allowed=self._only_meta_follows())
            if self.next.text != "Tactic":
                return tuple(declarations), problem, tuple(tactics)
            tactics.append(self._block())

    def _late_tactics(self, closing: Span) -> tuple[Block, ...]:
        """Reads the tactics that the web UI put after an entry's `End.`, and moves that behind."""
        tactics = []
        while self.next.text == "Tactic":
            tactics.append(self._block())
        if tactics:
            reason, text = "a tactic after the entry's `End.`", self.excerpt.text
            gap = len(rest := text[closing.end : tactics[0].span.start]) - len(rest.lstrip("\n"))
            self._repair(Span(closing.start, closing.end + min(gap, 1)), "", reason)
            self._repair(Span(self.passed, self.passed), f"\n\n{closing.of(text)}", reason)
        return tuple(tactics)

    def _only_meta_follows(self) -> bool:
        token = self.next
        while token.text in _META:
            token = self.at(self.at(self.at(token.end).end).end)
        return token.text != "Tactic"

    def _meta(self, allowed: bool) -> None:
        """Skips metadata such as `Title`, and comments out what 5.1.2 would refuse.

        It takes each key once, and only before the first block or after the last.
        """
        seen = set()
        while self.next.text in _META:
            key = self.take()
            if self.next.sort is not Sort.STRING:
                raise self.unexpected("a text in quotes")
            self.take()
            stop = self.accept(";") or self.expect(".")
            if key.text in seen or not allowed:
                span = Span(key.start, stop.end)
                reason = f"a repeated or misplaced `{key.text}`"
                self._repair(span, commented(span.of(self.excerpt.text)), reason)
            elif stop.text == ";":
                self._repair(stop.span, ".", f"`;` after `{key.text}`")
            seen.add(key.text)

    def _block(self) -> Block:
        keyword, name = self.take(), ""
        if keyword.text in _RENAMED:
            self._repair(keyword.span, _RENAMED[keyword.text], f"`{keyword.text}`")
        if keyword.text == "Tactic" and self.next.sort is Sort.STRING:
            self._space_after(keyword)
            name = self.take().text[1:-1]
            self._drop_stop()
        elif not self._drop_stop():
            self._space_after(keyword)
        start = self.passed
        end = self._block_end(keyword, start)
        self.jump(end.end)
        stop = self.expect(".")
        if stop.start != end.end:
            self._repair(Span(end.end, stop.start), "", "a gap in `End.`")
        body, span = self.excerpt.cut(start, end.start), Span(keyword.start, stop.end)
        return Block(_RENAMED.get(keyword.text, keyword.text), body, name, span, start)

    def _block_end(self, keyword: Token, start: int) -> Token:
        token = next(words_among(FRAME_WORDS, self.excerpt.text, start), None)
        if token is None:
            raise self.error(f"{keyword.shown} has no `End.`", keyword)
        self.check_closed(token)
        if token.text != "End":
            line = self.excerpt.origin(keyword.start).line
            message = f"{keyword.shown} on line {line} needs its `End.` before {token.shown}"
            raise self.error(message, token)
        return token

    def _drop_stop(self) -> bool:
        if stop := self.accept(".", ";"):
            if stop.text == "." and self.next.sort is Sort.NUMBER and self.next.start == stop.end:
                raise self.error(leading_point(self.next.text), stop)
            spaced = self.excerpt.text[stop.end : stop.end + 1].isspace()
            self._repair(stop.span, "" if spaced else " ", _FULL_STOPS)
        return stop is not None

    def _space_after(self, keyword: Token) -> None:
        if not self.excerpt.text[keyword.end : keyword.end + 1].isspace():
            self._repair(Span(keyword.end, keyword.end), " ", f"no space after {keyword.shown}")

    def _repair(self, span: Span, text: str, reason: str) -> None:
        self._repairs.append(Edit(span, text, reason))
