"""Prepares the text that KeYmaera X sees, so that its answer can be about one thing only."""

import secrets
from dataclasses import dataclass

from kyx_driver.archives.outline import Outline, Span, ascii_comments, blanked


@dataclass(frozen=True)
class Staged:
    """The last entry is the claim, with one tactic at most and a name that nothing can forge."""

    text: str
    name: str
    needs_own_process: bool  # it stores lemmas, or changes the prover's settings


def stage(text: str) -> list[Staged]:
    """One per tactic. Lines keep their numbers, so a parse error points into the original."""
    outline = Outline(text)
    entry = outline.entries[-1]
    assert entry.header_end is not None
    own_process = len(outline.entries) > 1 or "useSolver" in text
    staged = []
    for kept in entry.tactics or [Span(0, 0)]:
        name = f"claim{secrets.token_hex(12)}"
        quoted = Span(entry.header_end - len(entry.name) - 2, entry.header_end)
        keyword = Span(entry.span.start, entry.span.start + len(entry.kind))
        edits = [
            (keyword, "Theorem"),  # a Lemma without a tactic crashes the prover after its proof
            (quoted, f'"{name}"' + "\n" * entry.name.count("\n")),
            *((each, blanked(each.of(text))) for each in entry.tactics if each != kept),
        ]
        edited = text
        for span, new in reversed(edits):
            edited = edited[: span.start] + new + edited[span.end :]
        staged.append(Staged(ascii_comments(edited), name, own_process))
    return staged
