"""The user's entry as an archive of its own, ready to take definitions."""

from collections.abc import Iterator
from dataclasses import dataclass

from kyx_driver.archives.claim import read_problem
from kyx_driver.archives.dialects.places import declaring
from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, variables, walk
from kyx_driver.project.rendering.header import GENERATED

DERIVED = "/* Derived by kyx-run"


@dataclass(frozen=True)
class Source:
    """An archive of one entry, with its comments and no tactics. Its places are the user's."""

    excerpt: Excerpt
    declared: list[str]  # the variables that the loop writes and that lacked a declaration


def source_of(archive: Archive, entry: Entry) -> Source:
    """Returns the entry of an archive without the others, since its shared programs will change."""
    own = archive.entries[archive.index(entry)]
    alone = read_archive(archive.excerpt.edited(_removals(archive, own)))
    (own,) = alone.entries
    problem = read_problem(own)
    bodies = [problem.formula, *(each.body for each in problem.definitions.values() if each.body)]
    missing = sorted(set[str]().union(*map(bound_variables, bodies)) - problem.definitions.keys())
    lacking = {"ProgramVariables": missing}
    if not problem.definitions:  # its symbols are inferred, which the first definition would end
        calls = {e.name for e in walk(problem.formula) if isinstance(e, s.Call) and not e.args}
        lacking = {
            "Definitions": sorted(calls),
            "ProgramVariables": sorted(variables(problem.formula)),
        }
    edits = (
        declaring(alone, own, keyword, f"Real {', '.join(names)};", "")
        for keyword, names in lacking.items()
        if names
    )
    return Source(alone.excerpt.edited(edits), missing if problem.definitions else [])


def _removals(archive: Archive, own: Entry) -> Iterator[Edit]:
    text, entries, index = archive.text, archive.entries, archive.index(own)
    if text.startswith((GENERATED, DERIVED)):
        yield Edit(Span(0, len(text) - len(text.partition("*/")[2].lstrip("\n"))), "")
    if index > 0:
        yield Edit(Span(entries[0].span.start, entries[index - 1].span.end), "")
    for tactic in own.tactics:
        yield Edit(Span(len(text[: tactic.span.start].rstrip()), tactic.span.end), "")
    if index + 1 < len(entries):
        yield Edit(Span(own.span.end, len(text)), "\n")
