"""Finds the slip that caused an error, and words what to write in its place.

A table only suggests. Its rewriting is offered if the reader that failed then gets further, and it
is never applied, so nothing here decides what is accepted or what a text means.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

HOPELESS = -1  # in place of an offset, for an error that does not say how far a reader got
_BEFORE, _AFTER = 300, 1000  # the characters around an error that a pattern sees
_MOST_SLIPS = 8  # in one piece of advice
_MOST_TRIALS = 40
_MOST_REREAD = 200_000  # characters
_LONGEST_QUOTE = 120
_OPERATOR = re.compile(r"[-*/^]|[<>!]?=")
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)

FailureOf = Callable[[str], int | None]  # the offset of a text's first error, if it has one


class Slip(NamedTuple):
    """One habit. Its pattern must reach the error, and `why` must make sense by itself.

    `mend` replaces the group named `it`, or else the whole match. A slip without one is only
    explained. `mend`, or else `why`, may refer to the pattern's groups.
    """

    why: str
    pattern: str
    mend: str | Callable[[re.Match[str]], str] | None = None
    undoes: bool = False  # what another slip mends, so that it must not follow one


class Advice(NamedTuple):
    """A message, and the offset of the text that it speaks of."""

    message: str
    offset: int


class _Mended(NamedTuple):
    reasons: tuple[str, ...]
    text: str | None
    head: int  # how many characters at the start are unchanged
    tail: int = 0  # and how many at the end


def advice(text: str, offset: int, slips: Sequence[Slip], failure_of: FailureOf) -> Advice | None:
    """Returns the advice of the first slip that explains the error at an offset, if one does."""
    closed = text.rfind("*/") + 2  # looking for comments beyond that would take quadratic time
    text = _COMMENT.sub(lambda found: " " * len(found[0]), text[:closed]) + text[closed:]
    trials = min(_MOST_TRIALS, 1 + _MOST_REREAD // (len(text) + 1))
    mended = _Search(slips, failure_of, trials).mended(text, offset)
    if mended is None:
        return None
    # A reader may stumble lines later, and it is the slip's own line that the user needs.
    is_earlier = "\n" in text[mended.head : offset]
    return Advice(_worded(text, mended), mended.head if is_earlier else offset)


def rewriting(old: str, new: str) -> str:
    """Returns the end of a message that says what to write, or nothing if that is too long."""
    old, new = " ".join(old.split()), " ".join(new.split())
    if max(len(old), len(new)) > _LONGEST_QUOTE:
        return ""
    return f": write `{new}` in place of `{old}`" if new else f": leave out `{old}`"


@dataclass
class _Search:
    slips: Sequence[Slip]
    failure_of: FailureOf
    trials: int

    def mended(self, text: str, offset: int, earlier: _Mended | None = None) -> _Mended | None:
        """Returns the first slip that fits, together with those mended `earlier` in this place."""
        for slip in self.slips:
            if slip.undoes and earlier:
                continue
            for found in _reaching(slip.pattern, text, offset):
                if slip.mend is None:
                    why = " ".join(found.expand(slip.why).split())
                    return None if earlier else _Mended((why,), None, offset)
                applied = _applied(slip, found, earlier)
                is_worth_trying = self.trials and applied.text != text
                if is_worth_trying and (mended := self._tried(applied, text, offset)):
                    return mended
        return None

    def _tried(self, mended: _Mended, before: str, offset: int) -> _Mended | None:
        """Returns it if the reader gets past it, once the slips in it or next to it are mended."""
        assert mended.text is not None
        self.trials -= 1
        unread = before[max(len(before) - mended.tail, offset) :].lstrip()
        failure = self.failure_of(mended.text)
        if failure is None or failure > len(mended.text) - len(unread):
            return mended
        goes_on = failure >= mended.head and len(mended.reasons) < _MOST_SLIPS
        return self.mended(mended.text, failure, mended) if goes_on else None


def _applied(slip: Slip, found: re.Match[str], earlier: _Mended | None) -> _Mended:
    assert slip.mend is not None
    start, end = found.span("it" if "it" in found.re.groupindex else 0)
    new = slip.mend(found) if callable(slip.mend) else found.expand(slip.mend)
    text, tail = found.string[:start] + new + found.string[end:], len(found.string) - end
    earlier = earlier or _Mended((), None, start, tail)
    reasons = (*earlier.reasons, slip.why)
    return _Mended(reasons, text, min(start, earlier.head), min(tail, earlier.tail))


def _reaching(pattern: str, text: str, offset: int) -> Iterator[re.Match[str]]:
    """Yields the first matches that hold the offset, or that end right before it."""
    compiled, start = re.compile(pattern, re.ASCII), max(0, offset - _BEFORE)
    reach, count = start + len(text[start:offset].rstrip()), 0
    while count < 2 and (found := compiled.search(text, start, offset + _AFTER)):
        if found.start() > offset or start > offset:
            return
        if found.end() >= reach:
            count += 1
            yield found
        start = found.start() + 1


def _worded(text: str, mended: _Mended) -> str:
    why = "; ".join(dict.fromkeys(mended.reasons))
    if mended.text is None:
        return why
    end = len(text) - mended.tail
    old, new = text[mended.head : end], mended.text[mended.head : len(mended.text) - mended.tail]
    left = re.search(r"(?<![\w.])[\w.]+ ?$", text[max(0, mended.head - 40) : mended.head])
    right = re.match(r" ?[\w.]+(?![\w.(])", text[end : end + 40])
    if left and right and _OPERATOR.fullmatch(new):  # it reads better with its operands
        old, new = left[0] + old + right[0], left[0] + new + right[0]
    return why + rewriting(old, new)
