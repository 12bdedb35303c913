"""Applies the edits of a conversion so that none merges with its neighbours into another token."""

import re
from collections.abc import Iterable

from kyx_driver.archives.excerpt import Edit, Excerpt

# Two characters that can be part of one token, of ours or of KeYmaera X.
_ONE_TOKEN = re.compile(r"\w\w|\d\.|\.[\d_]|/[*/]|\{[`|]|:[:=]|\+\+|-[->]|<[-<=]|>[>=]|!=|\^@")


def edited_apart(excerpt: Excerpt, edits: Iterable[Edit]) -> Excerpt:
    """Returns the edited text, with a space wherever two tokens would otherwise become one."""
    text, ordered = excerpt.text, sorted(edits, key=lambda edit: edit.span)
    spaced, last, done = [], "", 0
    for index, edit in enumerate(ordered):
        start, done_before = edit.span.start, done
        new, done = edit.text, edit.span.end
        if start > done_before:
            last = text[start - 1]
        if _ONE_TOKEN.fullmatch(last + new[:1]):
            new = f" {new}"
        touches_next = index + 1 < len(ordered) and ordered[index + 1].span.start == done
        if not touches_next and _ONE_TOKEN.fullmatch((new[-1:] or last) + text[done : done + 1]):
            new = f"{new} "
        last = new[-1:] or last
        spaced.append(edit._replace(text=new))
    return excerpt.edited(spaced)
