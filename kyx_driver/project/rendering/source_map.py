"""Traces an error in a rendered archive back to the template line or manifest key behind it.

The archive is rendered once more with an invisible mark before each piece of text.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.project.manifest.variants import Variant
from kyx_driver.project.rendering.templates import Templates, printed

_MARK = re.compile("\ue000(\\d+)\ue001")


def source_of(
    root: Path, variant: Variant, context: Mapping[str, Any], text: str, offset: int
) -> Place | None:
    """Returns the template line or manifest key that gave the character at an offset, if known."""
    places: list[Place] = []

    def mark(place: Place) -> str:
        places.append(place)
        return f"\ue000{len(places) - 1}\ue001"

    def marked_value(value: Any) -> Any:
        for name, given in context.items():
            key = ("vars", name) if name in variant.keys.vars else (name,)
            if value is given and isinstance(value, str) and value and key in variant.origins:
                return mark(variant.origins[key]) + value
        return printed(value)

    class MarkLines(Extension):
        def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
            for token in stream:
                if token.type != "data":
                    yield token
                    continue
                lines = token.value.split("\n")
                for index, line in enumerate(lines):
                    here = mark(Place(Path(stream.filename or ""), token.lineno + index))
                    lines[index] = re.sub(r"(?=\S)", here, line, count=1)
                yield Token(token.lineno, token.type, "\n".join(lines))

    templates = Templates(root, finalize=marked_value, extensions=[MarkLines])
    try:
        marked = templates.render(variant, context)
    except KyxError:
        return None
    if _MARK.sub("", marked) != text:  # a filter has reacted to the marks
        return None
    culprit, removed = None, 0
    for found in _MARK.finditer(marked):
        if found.start() - removed > offset:
            break
        culprit, removed = places[int(found[1])], removed + len(found[0])
    return culprit
