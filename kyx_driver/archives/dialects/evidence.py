"""What shows which KeYmaera X an entry was written for. No other entry has a say in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from kyx_driver.archives.dialects.places import declarations_in
from kyx_driver.archives.hidden_entries import headers_in
from kyx_driver.archives.structure import Archive
from kyx_driver.archives.tokens import comments
from kyx_driver.dl.definitions import Kind

_STAMP = re.compile(r"Exported from KeYmaera ?X v?([4-9])\.")


@dataclass
class Evidence:
    of_4x: bool  # a stamp, or an old form outside the tactics
    of_5x: bool  # a stamp, or an import from `kyx`
    has_old_tactic: bool = False

    @property
    def is_old(self) -> bool:
        return self.of_4x or (self.has_old_tactic and not self.of_5x)


def stated_evidence(archive: Archive) -> Iterator[Evidence]:
    """Yields what the stamps and the imports say of each entry.

    A stamp outside the entries holds up to the next, as in files that were joined.
    """
    stamps, outer = _stamps(archive.text)[::-1], set[int]()
    for entry in archive.entries:
        own = set()
        while stamps and stamps[-1][0] < entry.span.end:
            offset, version = stamps.pop()
            if offset < entry.span.start:
                outer = {version}
            else:
                own.add(version)
        imports = any(
            any(symbol.kind is Kind.MATH for symbol in declared.symbols) or declared.libraries
            for declared in map(declarations_in, entry.all_declarations)
        )
        yield Evidence(4 in outer | own, imports or bool((outer | own) - {4}))


def _stamps(text: str) -> list[tuple[int, int]]:
    """Returns the offset and the major version of each, but for those of commented-out entries."""
    return [
        (comment.start, int(stamp[1]))
        for comment in comments(text)
        if (stamp := _STAMP.search(comment.text)) and not any(headers_in(text, comment))
    ]
