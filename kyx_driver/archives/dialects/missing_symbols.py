"""Declares what 4.x knew without being told: `abs`, `min`, `max`, and some bound variables."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from kyx_driver.archives.claim import read_problem
from kyx_driver.archives.declarations import Declaration
from kyx_driver.archives.dialects.places import declarations_in, formulas_in, symbols_of
from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import blanked, with_comments, words
from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import MATH_ARITY, PIECEWISE, Kind
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.tree import walk

_MATH_CALL = re.compile(r"\b(abs|min|max)\s*\(")
_WRITTEN = re.compile(r"\b([a-zA-Z]\w*)\s*(?::=|'\s*=)")
_QUANTIFIED = re.compile(r"(?:\\forall|\\exists|∀|∃)\s+(\w+)")
_WRITTEN_BY_5X = re.compile(r"Exported from KeYmaera ?X v?[5-9]\.|\bimport\s+kyx\.")
_NO_IMPORT = "`abs`, `min` or `max` without an import"
_UNDECLARED = "undeclared variables that the model binds"


def imports(archive: Archive, is_old: bool) -> list[Edit]:
    if not _MATH_CALL.search(archive.text):
        return []
    # 5.x takes one that is declared by hand for an unknown function, and may be meant to.
    by_hand = is_old or not _WRITTEN_BY_5X.search(archive.text)
    edits = [edit for block in archive.blocks for edit in _replace_declared(block) if by_hand]
    everywhere: set[str] = set()
    if shared := archive.shared:
        lacking = (_called([shared]) - symbols_of(entry).keys() for entry in archive.entries)
        if everywhere := set[str]().union(*lacking):
            edits.append(_at_start(shared, _import(everywhere), _NO_IMPORT))
    for entry in archive.entries:
        blocks = [*entry.declarations, entry.problem, *(entry.tactics if is_old else ())]
        symbols = symbols_of(entry)
        if _is_legible(entry) and (names := _called(blocks) - symbols.keys() - everywhere):
            edits.append(_declare(archive, entry, "Definitions", _import(names), _NO_IMPORT))
            if not _used_symbols(entry):
                edits += _declare_inferred(archive, entry)
    return edits


def variables(archive: Archive) -> list[Edit]:
    """Not just any that is written: 4.x took a mistyped one for a mistake too."""
    edits = []
    for entry in filter(_is_legible, archive.entries):
        used, problem = _used_symbols(entry), _plain(entry.problem.body.text)
        bodies = [(e.kind, _plain(e.body.of(block.body.text))) for block, e in used if e.body]
        excused = set(_QUANTIFIED.findall(problem))  # by 5.1.2 too, in the problem alone
        quantified = excused.union(*(_QUANTIFIED.findall(text) for _, text in bodies))
        names = {name for name in _WRITTEN.findall(problem) if name.endswith("_")} - excused
        for kind, text in bodies:
            local = kind is Kind.PREDICATE
            names |= {n for n in _WRITTEN.findall(text) if local or n in quantified or n[-1] == "_"}
        parameters = {parameter.name for _, each in used for parameter in each.parameters}
        names -= symbols_of(entry).keys() | (parameters - quantified)
        if names and used:
            statement = f"Real {', '.join(sorted(names))};"
            edits.append(_declare(archive, entry, "ProgramVariables", statement, _UNDECLARED))
    return edits


def _is_legible(entry: Entry) -> bool:
    """Else we cannot tell what it declares."""
    return all(
        (_declares(block) and not declarations_in(block).libraries)
        or not _plain(block.body.text).strip()
        for block in entry.all_declarations
    )


def _declares(block: Block) -> bool:
    return bool(declarations_in(block).symbols)


def _used_symbols(entry: Entry) -> list[tuple[Block, Declaration]]:
    """Its own definitions, and the shared ones that those or the problem lead to."""
    symbols = symbols_of(entry)
    pending = [name for name, (block, _) in symbols.items() if block is not entry.shared]
    pending += (word.text for word in words(entry.problem.body.text))
    used = []
    while pending:
        if found := symbols.pop(pending.pop(), None):
            block, symbol = found
            used.append(found)
            if symbol.body and entry.shared:
                pending += (word.text for word in words(symbol.body.of(block.body.text)))
    return used


def _plain(text: str) -> str:
    return with_comments(text, blanked) if "/" in text else text


def _called(blocks: Iterable[Block]) -> set[str]:
    texts = (
        text
        for block in blocks
        for text in [span.of(block.body.text) for span in formulas_in(block)]
        or [block.body.text] * (block.keyword == "Tactic")
    )
    return {name for text in texts for name in _MATH_CALL.findall(_plain(text))}


def _replace_declared(block: Block) -> Iterator[Edit]:
    statements: dict[Span, list[Declaration]] = {}
    for symbol in declarations_in(block).symbols:
        statements.setdefault(symbol.statement, []).append(symbol)
    for span, symbols in statements.items():
        if math := [each.name for each in symbols if _is_declared_math(each)]:
            others = [each.head.of(block.body.text) for each in symbols if each.name not in math]
            text = _import(math) + (f" Real {', '.join(others)};" if others else "")
            yield Edit(span.moved(block.body_start), text, "`abs`, `min` or `max` declared by hand")


def _is_declared_math(symbol: Declaration) -> bool:
    fits = symbol.name in PIECEWISE and len(symbol.parameters) == MATH_ARITY[symbol.name]
    return fits and symbol.kind is Kind.FUNCTION and symbol.body is None


def _import(names: Iterable[str]) -> str:
    first, *others = sorted(names)
    return f"import kyx.math.{'{' + ', '.join([first, *others]) + '}' if others else first};"


def _declare_inferred(archive: Archive, entry: Entry) -> Iterator[Edit]:
    """KeYmaera X infers the symbols only of an entry that declares nothing, not even an import."""
    with suppress(ArchiveError, UnsupportedError):
        nodes = list(walk(read_problem(entry).formula))
        kind: type[s.Call | s.Pred | s.Var]
        for kind, keyword, form in (
            (s.Call, "Definitions", "Real {};"),
            (s.Pred, "Definitions", "Bool {};"),
            (s.Var, "ProgramVariables", "Real {};"),
        ):
            bare = (n for n in nodes if isinstance(n, kind) and not getattr(n, "args", ()))
            if names := sorted({node.name.removesuffix("'") for node in bare}):
                yield _declare(archive, entry, keyword, form.format(", ".join(names)), _NO_IMPORT)


def _declare(archive: Archive, entry: Entry, keyword: str, statement: str, reason: str) -> Edit:
    for block in entry.declarations:
        if block.keyword == keyword:
            return _at_start(block, statement, reason)
    first = entry.declarations[0] if keyword == "Definitions" and entry.declarations else None
    start = (first or entry.problem).span.start
    before = archive.text[archive.text.rfind("\n", 0, start) + 1 : start]
    indent = before if before.isspace() else ""
    return Edit.insert(start, f"{keyword}\n{indent}  {statement}\n{indent}End.\n\n{indent}", reason)


def _at_start(block: Block, statement: str, reason: str) -> Edit:
    """On a line of its own, where the block has several."""
    found = re.match(r"[ \t]*(?:/\*[^\n]*?\*/[ \t]*)?(?=\n\s*?([ \t]*)\S)", block.body.text)
    if found is None:
        return Edit.insert(block.body_start, f" {statement}", reason)
    return Edit.insert(block.body_start + found.end(), f"\n{found[1]}{statement}", reason)
