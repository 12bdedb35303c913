"""The senses in which two claims are the same, from the strictest to the loosest.

Each function says what it ignores. Those that return a hash have it stored in users' files, so
their results must never change. None of them depends on where in which file an entry stands.

Two more are built on these and stand elsewhere: `dl.sameness.same_claim` compares trees, and
`project.proofs.record` adds what the manifest says of a claim to the hash of its archive's text.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.structure import Entry
from kyx_driver.archives.tokens import code
from kyx_driver.base.files import sha256
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import without_annotations

LemmaDigests = Sequence[tuple[str, str]]  # the name and the `job_digest` of each
BlockTokens = tuple[str, tuple[str, ...]]  # a block's keyword and the tokens of its body


def job_digest(entry: Entry, invariant: str | None, lemmas: LemmaDigests) -> str:
    """Returns the hash of a claim and its proof, by which the record names a lemma.

    It ignores only the names of the entry and its tactics, and the text between the blocks.
    """
    return sha256(json.dumps([entry.content, invariant, lemmas]))


def search_key(
    entry: Entry, invariant: str | None, pinned: str | None, lemmas: LemmaDigests
) -> str:
    """Returns the hash under which proofs/ saves a found tactic or counterexample.

    It also ignores the entry's comments and layout, so that editing those repeats no search.
    """
    return sha256(json.dumps([_tokens(entry.content), invariant, pinned, lemmas]))[:32]


def entry_tokens(entry: Entry) -> tuple[str, tuple[BlockTokens, ...]]:
    """Returns what an entry must keep when it is written out again.

    It ignores comments, layout and the names of tactics, but not the entry's name.
    """
    return entry.name, _tokens(entry.content)


def statement_text(entry: Entry) -> list[tuple[str, str]]:
    """Returns the declarations and the problem to the letter. It ignores the name and tactics."""
    return [(keyword, text) for keyword, text in entry.content if keyword != "Tactic"]


def statement_tokens(entry: Entry) -> tuple[BlockTokens, ...]:
    """Returns what two copies of a lemma share: `statement_text` less comments and layout."""
    return _tokens(statement_text(entry))


def outline(entry: Entry) -> tuple[tuple[BlockTokens, ...], int]:
    """Returns `statement_tokens` and the number of tactics. It ignores what the tactics say."""
    return statement_tokens(entry), len(entry.tactics)


@dataclass(frozen=True)
class Meaning:
    """The formula that an entry claims, or else the reason why it has none."""

    formula: s.Formula | None
    failure: str | None = None


def meaning_of(entry: Entry) -> Meaning:
    """Returns the expanded claim. It ignores how functions and predicates abbreviate it.

    Two entries that cannot be read have the same meaning if they fail with the same message.
    """
    try:
        return Meaning(read_claim(entry).formula)
    except ArchiveError as error:
        return Meaning(None, error.message)
    except UnsupportedError as error:
        return Meaning(None, str(error))


def formula_digest(expanded: s.Formula) -> str:
    """Returns the hash by which a shield names its claim.

    It also ignores the annotations and the names of programs.
    """
    return sha256(show(without_annotations(expanded)))


def _tokens(blocks: Sequence[tuple[str, str]]) -> tuple[BlockTokens, ...]:
    return tuple((keyword, _code(text)) for keyword, text in blocks)


@lru_cache(maxsize=64)
def _code(text: str) -> tuple[str, ...]:
    """Reading an entry back asks for the tokens of most blocks twice."""
    return tuple(code(text))
