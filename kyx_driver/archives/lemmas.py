"""Finds the lemmas that tactics ask for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import Sort, Token, tokens
from kyx_driver.dl.tree import allow_deep_trees

_USES = ("useLemma", "useLemmaAt")


def lemma_names(*tactics: Block) -> list[str]:
    """Returns the names that the tactics pass to `useLemma` or `useLemmaAt`, each once."""
    return list(dict.fromkeys(_name(token) for each in tactics for token in _mentions(each)))


def lemmas_within(archive: Archive, entry: Entry) -> list[Entry]:
    """Returns the entries of its own archive that an entry uses as lemmas, directly or not.

    They come in the file's order, except that each comes before those that use it.
    """

    def used(user: Entry) -> list[Entry]:
        found = (archive.named.get(name, []) for name in lemma_names(*user.tactics))
        return [each[0] for each in found if len(each) == 1 and each[0].kind != "Exercise"]

    reached: dict[Span, Entry] = {entry.span: entry}
    pending = used(entry) + used(archive.entries[archive.index(entry)])
    while pending:
        if (lemma := pending.pop()).span not in reached:
            reached[lemma.span] = lemma
            pending += used(lemma)
    del reached[entry.span]
    ordered: list[Entry] = []

    def place(span: Span) -> None:
        if lemma := reached.pop(span, None):
            for each in used(lemma):
                place(each.span)
            ordered.append(lemma)

    allow_deep_trees()
    for span in sorted(reached):
        place(span)
    return ordered


def with_lemmas_renamed(entry: Entry, names: Mapping[str, str]) -> Entry:
    """Returns the entry with its tactics asking for the lemmas under new names."""

    def renamed(tactic: Block) -> Block:
        found = ((each, _name(each)) for each in _mentions(tactic))
        edits = (Edit(each.span, f'"{names[name]}"') for each, name in found if name in names)
        return replace(tactic, body=tactic.body.edited(edits))

    return replace(entry, tactics=tuple(map(renamed, entry.tactics)))


def _name(quotation: Token) -> str:
    return re.sub(r"\A\s+", "", quotation.text[1:-1])  # as KeYmaera X reads an argument


def _mentions(tactic: Block) -> Iterator[Token]:
    found = list(tokens(tactic.body.text)) if "useLemma" in tactic.body.text else []
    for use, bracket, name in zip(found, found[1:], found[2:], strict=False):
        if use.text in _USES and bracket.text == "(" and name.sort is Sort.STRING:
            yield name
