"""Finds what KeYmaera X 4.x and 5.x both read, but differently, to refuse it in old entries."""

import re
from collections.abc import Iterator, Sequence

from kyx_driver.archives.dialects.places import formulas_in
from kyx_driver.archives.excerpt import Span
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.tokens import Sort, Token, ends_operand, operand_end
from kyx_driver.dl.errors import ArchiveError

_CHOICES = ("++", "∪", "∩")


def unclear_groupings(entry: Entry) -> Iterator[ArchiveError]:
    """Yields an error for each place that 4.x and 5.x would bracket differently."""
    for block in entry.blocks:
        for found in formulas_in(block):
            doubts = [(each, "whether this `if` is part of the choice") for each in _ifs(found)]
            for span in _minus_signs(found):
                shown = " ".join(span.of(block.body.text).split())
                doubts.append((span, f"what the minus in `{shown}` applies to"))
            for span, doubt in doubts:
                yield block.body.error(
                    span.start,
                    f"KeYmaera X 4.x and 5.x disagree on {doubt}, and this entry is written for "
                    "4.x; add brackets to say which is meant",
                )


def _ifs(found: Sequence[Token]) -> Iterator[Span]:
    """Yields each `if` late in a choice: 4.x took `a; ++ b; if ...` for `{a; ++ b;} if ...`."""
    in_choice, before = [False], ""
    for token in found:
        if token.text in ("(", "[", "{"):
            in_choice.append(False)
        elif token.text in (")", "]", "}") and len(in_choice) > 1:
            in_choice.pop()
        elif token.text in _CHOICES or (token.text == ">" and before in (";", "}", "*", "@")):
            in_choice[-1] = token.text in _CHOICES
        elif token.text == "if" and in_choice[-1] and before not in _CHOICES:
            yield token.span
        before = token.text


def _minus_signs(found: Sequence[Token]) -> Iterator[Span]:
    for index, minus in enumerate(found):
        before = found[index - 1] if index else minus
        if minus.text != "-" or ends_operand(before):
            continue
        if (end := operand_end(found, index)) + 1 >= len(found):
            continue
        after, beyond = found[end].text, operand_end(found, end + 1)
        next_operand = "".join(each.text for each in found[end + 1 : beyond])
        goes_on = beyond < len(found) and found[beyond].text in ("*", "/", "^")
        # Up to 4.9 a minus belonged to the number that it touched, so -2^2 was 4.
        operand = found[index + 1]
        is_signed = operand.sort is Sort.NUMBER and operand.start == minus.end
        is_odd = re.fullmatch(r"\d*[13579]", next_operand) and not goes_on
        if after == "^" and is_signed and not is_odd:
            yield Span(minus.start, found[beyond - 1].end)
        # The old parser ended a negated divisor or exponent elsewhere.
        is_doubled = before.text in ("/", "^") and operand.text == "-" and after in ("*", "/", "^")
        is_chained = after == "/" and (is_signed or goes_on or beyond > end + 2)
        if is_doubled or (before.text == "/" and (after == "^" or is_chained)):
            yield Span(before.start, found[beyond - 1].end)
