"""An archive's entries and blocks. What a block says is not parsed yet.

KeYmaera X reads more than our parser does, so cutting a file up must not depend on that parser.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from kyx_driver.archives.declarations import Declarations, read_declarations
from kyx_driver.archives.excerpt import Edit, Excerpt, Origin, Span
from kyx_driver.dl.errors import ArchiveError

_NOWHERE = Span(0, 0)


@dataclass(frozen=True)
class Block:
    """One part of an entry, from a keyword such as `Problem` or `Tactic` to its `End.`"""

    keyword: str
    body: Excerpt
    name: str = ""  # of a tactic
    span: Span = _NOWHERE  # in the archive, with the keyword and the `End.`
    body_start: int = 0

    @cached_property
    def declared(self) -> Declarations:
        """What the block declares. Once read, it travels to the workers with the block."""
        if self.keyword not in ("Definitions", "ProgramVariables"):
            return Declarations()
        return read_declarations(self.body, self.keyword == "ProgramVariables")


@dataclass(frozen=True)
class Entry:
    """One named claim of an archive, with its declarations, shared ones too, and its tactics."""

    kind: str
    name: str
    origin: Origin
    shared: Block | None
    declarations: tuple[Block, ...]
    problem: Block
    tactics: tuple[Block, ...] = ()
    span: Span = _NOWHERE  # in the archive, up to its own `End.`
    header_end: int = 0  # just past the name

    @property
    def all_declarations(self) -> tuple[Block, ...]:
        return (self.shared, *self.declarations) if self.shared else self.declarations

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (*self.all_declarations, self.problem, *self.tactics)

    @property
    def content(self) -> list[tuple[str, str]]:
        """The keyword and the text of each block, which is all that can change a verdict."""
        return [(block.keyword, block.body.text) for block in self.blocks]

    def with_each_block(self, changed: Callable[[Block], Block]) -> "Entry":
        """Returns the entry with each of its blocks changed."""
        return replace(
            self,
            shared=self.shared and changed(self.shared),
            declarations=tuple(map(changed, self.declarations)),
            problem=changed(self.problem),
            tactics=tuple(map(changed, self.tactics)),
        )

    def with_tactics(self, *tactics: str) -> "Entry":
        """Returns the entry with these tactics of ours in place of its own.

        A user's tactics go through `reader.read_tactic`, which checks that they stay in their
        block.
        """
        blocks = (Block("Tactic", Excerpt.ours(each, self.origin), "Proof") for each in tactics)
        return replace(self, tactics=tuple(blocks))


NO_ENTRY = Entry("", "", Origin("", 1, 1), None, (), Block("Problem", Excerpt.of("")))


@dataclass(frozen=True)
class HiddenEntry:
    """An entry whose header stands in a comment or a quotation, so that it makes no claim."""

    name: str
    line: int
    reason: str


@dataclass(frozen=True)
class Archive:
    """A file's entries, with what its conversion to the present syntax changed or refused."""

    excerpt: Excerpt
    shared: Block | None
    entries: list[Entry]
    repairs: list[Edit] = field(default_factory=list)  # what 5.1.2 needs changed in the frame
    converted: tuple[str, ...] = ()  # what was old in the user's file
    refusals: dict[int, ArchiveError] = field(default_factory=dict)  # by the entry's index
    hidden: tuple[HiddenEntry, ...] = ()

    @property
    def text(self) -> str:
        return self.excerpt.text

    @property
    def blocks(self) -> list[Block]:
        own = [block for e in self.entries for block in e.blocks if block is not self.shared]
        return [self.shared, *own] if self.shared else own

    @cached_property
    def named(self) -> dict[str, list[Entry]]:
        named: dict[str, list[Entry]] = {}
        for entry in self.entries:
            named.setdefault(entry.name, []).append(entry)
        return named

    def index(self, part: Entry | Block) -> int:
        """Returns the index of an entry, or of the entry that a block belongs to."""
        return bisect_right(self.entries, part.span.start, key=lambda each: each.span.start) - 1

    def owner(self, block: Block) -> Entry:
        return self.entries[self.index(block)]
