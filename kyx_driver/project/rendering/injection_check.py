"""Checks that text from the manifest stays inside the block that a template puts it in."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import outline
from kyx_driver.archives.reader import FRAME_WORDS, read_archive
from kyx_driver.archives.tokens import blanked, with_comments
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.project.manifest.variants import RESERVED_VARS, Variant

_BREAKS_OUT = re.compile(rf'"|/\*|\*/|//|`|\n|\b(?:{"|".join(sorted(FRAME_WORDS))})\b')


def check_contained(
    variant: Variant, context: Mapping[str, Any], text: str, render: Callable[[dict[str, Any]], str]
) -> None:
    """Raises an error if a value from the manifest changes the structure around it.

    The template is rendered again without the value's quotes, comment marks and keywords. It must
    give the same blocks and the same claims.
    """
    for name, value in context.items():
        if repr(harmless := _harmless(value)) == repr(value):
            continue
        expected = None  # stays so if the template asks for whole blocks there
        with suppress(KyxError):
            expected = _outlines(render({**context, name: harmless}))
        if expected is not None and expected != _outlines(text):
            place = variant.place(name) if name in RESERVED_VARS else variant.place("vars", name)
            raise place.error(
                f"the `{name}` of `{variant.name}` opens or closes a block, a comment or a "
                "quotation around the place where the template puts it"
            )


class _StandIn(str):
    """A string that prints differently from the original, but compares equal to it.

    It thus leads a template down the same branches.
    """

    original: str

    def __eq__(self, other: object) -> bool:
        return self.original == other

    def __ne__(self, other: object) -> bool:
        return self.original != other

    def __hash__(self) -> int:
        return hash(self.original)


def _harmless(value: Any) -> Any:
    if isinstance(value, list):
        return [_harmless(each) for each in value]
    if isinstance(value, dict):
        return {key: _harmless(each) for key, each in value.items()}
    if not isinstance(value, str) or not _BREAKS_OUT.search(value):
        return value
    bare = with_comments(value, blanked)
    stand_in = _StandIn(_BREAKS_OUT.sub(lambda m: m[0].lower() if m[0].isalpha() else " ", bare))
    stand_in.original = value
    return stand_in


def _outlines(text: str) -> list[object] | None:
    try:
        return [outline(each) for each in read_archive(Excerpt.of(text)).entries]
    except ArchiveError:
        return None
