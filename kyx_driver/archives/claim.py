"""What an entry claims: its blocks parsed, and its definitions expanded."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

from kyx_driver.archives.declarations import Declaration, read_declarations
from kyx_driver.archives.excerpt import Edit, Excerpt, Origin
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Token, blanked, partner, tokens, with_comments
from kyx_driver.dl import syntax as s
from kyx_driver.dl.differentials import spelt_out
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parsing.parser import Locate, parse_formula, parse_program, parse_term
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import PIECEWISE, Definition, Problem, SymbolKind
from kyx_driver.dl.symbols.expansion import expand
from kyx_driver.dl.tree import N, rebuild, walk

_OF_A_FORMULA = re.compile(r"[][\\∀∃<>=&|!≠≤≥∧∨→↔]|\b(?:true|false)\b")  # noqa: RUF001
_NEXT_DECLARATION = re.compile(r";(?=\s*(?:[#%]|\w+\s+\w|\w+\s*:*=))")
_PARSERS: dict[SymbolKind, Callable[[str, Locate], s.Node]] = {
    SymbolKind.FUNCTION: parse_term,
    SymbolKind.PREDICATE: parse_formula,
    SymbolKind.PROGRAM: parse_program,
}


@dataclass(frozen=True)
class Claim:
    """An entry with its parsed problem and the formula that the problem expands to."""

    entry: Entry
    problem: Problem
    formula: s.Formula  # the problem's, expanded

    @cached_property
    def called(self) -> set[str]:
        """The names that the problem writes with brackets.

        In an entry with no declarations, only the brackets tell a constant from a variable.
        """
        return {node.name for node in walk(self.problem.formula) if isinstance(node, s.Call)}

    @property
    def has_abbreviations(self) -> bool:
        """Whether any of the entry's definitions has a body."""
        return any(each.body for each in self.problem.definitions.values())

    @cached_property
    def runnable(self) -> s.Formula:
        """The formula with its differentials spelt out, as exact replay needs it."""
        kinds = {name: each.kind for name, each in self.problem.definitions.items()}
        return spelt_out(
            self.formula, lambda n: n in self.called or kinds.get(n) is SymbolKind.FUNCTION
        )

    def shown(self, node: s.Node) -> str:
        """Returns an expanded formula or term as text that this entry's tactics can hold."""
        return show(self.spelt(node))

    def spelt(self, node: N) -> N:
        """Returns an expanded formula or term with its constants as this entry writes them."""
        if isinstance(node, s.Var) and node.name in self.called and not self.problem.definitions:
            return cast(N, s.Call(node.name, ()))
        return rebuild(node, self.spelt)

    def read(self, formula: str) -> s.Formula:
        """Parses a formula that may use the entry's definitions, and returns it expanded."""
        return expand(self.problem, parse_formula(formula))

    def tactic_hints(self, steps: tuple[str, ...] = ("loop", "dC")) -> list[s.Formula]:
        """Returns the formulas that the entry's tactics pass to the named proof steps."""
        call = re.compile(rf'\b(?:{"|".join(steps)})\(\s*"([^"]*)"')
        hints = []
        for tactic in self.entry.tactics:
            for argument in call.findall(tactic.body.text):
                with suppress(ArchiveError, UnsupportedError):
                    hints.append(self.read(argument))
        return hints


@lru_cache(maxsize=32)
def read_claim(entry: Entry) -> Claim:
    """Parses and expands an entry.

    Raises ArchiveError if it is not valid, and UnsupportedError if only KeYmaera X can read it.
    """
    problem = read_problem(entry)
    return Claim(entry, problem, expand(problem, problem.formula))


def readable_claim(entry: Entry) -> Claim | None:
    """Returns the entry's claim, or None if it is invalid or only KeYmaera X can read it."""
    with suppress(ArchiveError, UnsupportedError):
        return read_claim(entry)
    return None


def error_in(entry: Entry) -> ArchiveError | None:
    """Returns the first error in the entry's declarations or problem, if there is one."""
    try:
        with suppress(UnsupportedError):  # valid, and KeYmaera X may well handle it
            read_claim(entry)
    except ArchiveError as error:
        return error
    return None


def error_for_prover(entry: Entry) -> ArchiveError | None:
    """Returns `error_in`, or else a slip that we read and that KeYmaera X refuses."""
    if error := error_in(entry):
        return error
    with suppress(ArchiveError):  # an import that we cannot follow hides such an error above
        for block in entry.all_declarations:
            for symbol in block.declared.symbols:
                sign = symbol.body.start - 1 if symbol.body else 0
                if symbol.kind is SymbolKind.PREDICATE and sign and block.body.text[sign] == "=":
                    return block.body.error(sign, "define a `Bool` with `<->` in place of `=`")
    return None


def interpreted_functions(entry: Entry) -> list[str]:
    """Returns the functions beyond polynomial arithmetic, such as `sin`, that the problem uses."""
    found = []
    with suppress(ArchiveError, UnsupportedError):
        problem = read_problem(entry)
        unseen, pending = dict(problem.definitions), list[s.Node]([problem.formula])
        while pending:
            for node in walk(pending.pop()):
                if each := unseen.pop(getattr(node, "name", ""), None):
                    pending += [each.body] if each.body else []
                    if (
                        each.kind in (SymbolKind.MATH, SymbolKind.INTERPRETED)
                        and each.name not in PIECEWISE
                    ):
                        found.append(each.name)
    return found


def read_problem(entry: Entry) -> Problem:
    """Parses an entry's declarations and problem, and expands nothing."""
    shared = _unique(_definitions(entry.shared) if entry.shared else ())
    own = _unique(each for block in entry.declarations for each in _definitions(block))
    for name, definition in own.items():
        if shared.get(name, definition) != definition:
            raise ArchiveError(f"`{name}` is also a shared definition", *definition.at)
    formula = parsed(entry.problem.body, parse_formula)
    # An entry that neither declares nor uses a definition has its symbols inferred.
    declares = own or any(getattr(node, "name", None) in shared for node in walk(formula))
    at = entry.origin.line, entry.origin.column
    return Problem(shared | own if declares else {}, formula, at)


def with_body(entry: Entry, name: str | None, body: s.Node) -> Entry:
    """Returns the entry with a new body for the named definition, or with no name a new problem."""

    def changed(block: Block) -> Block:
        spans = [e.body for e in block.declared.symbols if e.name == name and e.body]
        text = f"{{{show(body)}}}" if isinstance(body, s.Program) else show(body)
        return replace(block, body=block.body.edited(Edit(each, text) for each in spans))

    if name is None:
        problem = Excerpt.ours(show(body), entry.problem.body.origin(0))
        return replace(entry, problem=replace(entry.problem, body=problem))
    shared = entry.shared and changed(entry.shared)
    return replace(entry, shared=shared, declarations=tuple(map(changed, entry.declarations)))


def parsed(body: Excerpt, parse: Callable[[str, Locate], N]) -> N:
    """Parses an excerpt, so that the tree and any error have positions in the user's file."""
    return parse(_without_outer_comments(body.text), body.position)


def parsed_body(block: Block, symbol: Declaration) -> s.Node | None:
    """Returns the parsed body of one of the block's symbols, or None if it has none."""
    if symbol.body is None or symbol.kind not in _PARSERS:
        return None
    body = block.body.cut(*symbol.body)
    origins = tuple(Origin("", each.line, each.column, each.copied) for each in body.origins)
    try:
        return _parsed_once(Excerpt(body.text, body.starts, origins), symbol.kind)
    except ArchiveError as error:
        # A body runs on to the next sound declaration, so the mistake may be in a skipped one.
        end = _NEXT_DECLARATION.search(body.text)
        is_at_end = end and body.position(end.start()) == (error.line, error.column)
        if end and is_at_end and symbol.kind is not SymbolKind.PROGRAM:
            rest = block.body.cut(symbol.body.start + end.end(), len(block.body.text))
            read_declarations(rest, are_variables=False)
        raise


@lru_cache(maxsize=256)
def _parsed_once(body: Excerpt, kind: SymbolKind) -> s.Node:
    """A tree holds positions but no file name, so the variants of a template can share it."""
    return parsed(body, _PARSERS[kind])


@lru_cache(maxsize=32)
def _definitions(block: Block) -> list[Definition]:
    declarations = block.declared
    if declarations.libraries:
        raise UnsupportedError(f"the import of `{declarations.libraries[0]}`")
    return [
        Definition(
            symbol.name,
            symbol.kind,
            tuple(parameter.name for parameter in symbol.parameters),
            parsed_body(block, symbol),
            block.body.position(symbol.head.start),
        )
        for symbol in declarations.symbols
    ]


def _unique(definitions: Iterable[Definition]) -> dict[str, Definition]:
    table: dict[str, Definition] = {}
    for definition in definitions:
        if definition.name in table and definition.kind is not SymbolKind.MATH:
            raise ArchiveError(f"`{definition.name}` is declared twice", *definition.at)
        if table.setdefault(definition.name, definition) != definition:
            raise ArchiveError(f"the import clashes with `{definition.name}`", *definition.at)
    return table


def _without_outer_comments(text: str) -> str:
    """Blanks the `//` comments that KeYmaera X allows around a formula.

    It takes one before a formula, and after one where it could not be a division.
    """
    if "//" not in text:
        return text
    if not (found := list(tokens(text))):
        return blanked(text)
    start, end = found[0].start, found[-1].end
    after = text[end:] if _ends_in_a_term(text, found) else with_comments(text[end:], blanked)
    return blanked(text[:start]) + text[start:end] + after


def _ends_in_a_term(text: str, found: list[Token]) -> bool:
    if found[-1].text != ")":
        return found[-1].text not in ("true", "false", ";", "}", "*", "×", "@")
    bracket = text[found[partner(found, len(found) - 1)].start : found[-1].end]
    return not _OF_A_FORMULA.search(with_comments(bracket, blanked))
