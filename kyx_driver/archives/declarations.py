"""Splits a block of declarations into its symbols, in the words of 5.x or of 4.x."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.slips import DEFINITIONS, VARIABLES, advised
from kyx_driver.archives.tokens import Cursor, Sort, Token, commented, tokens_among
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.builder import KEYWORDS
from kyx_driver.dl.symbols.definitions import MATH_ARITY, SymbolKind

_NAME = re.compile(r"[a-zA-Z][a-zA-Z0-9]*(_|_?_(0|[1-9][0-9]*))?")
_OLD_SORTS = {"R": "Real", "B": "Bool"}
_SORTS = ("Real", "Bool", *_OLD_SORTS)
_STARTS = (*_SORTS, "HP", "HG", "implicit", "import", "")
_NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_BOUNDARIES = frozenset({*_NESTING, ";", ".", "Real", "Bool", "HP", "HG"})


class Parameter(NamedTuple):
    """A parameter of a symbol, with the offset in the block's body at which it ends."""

    name: str  # empty if it has none
    end: int


@dataclass(slots=True)
class Declaration:
    """One symbol of a block, with its body still as text. Its spans are in the block's body."""

    name: str
    kind: SymbolKind
    head: Span  # the name and the parameters
    parameters: list[Parameter] = field(default_factory=list)
    body: Span | None = None
    statement: Span = field(default=Span(0, 0))  # which may declare other symbols too


@dataclass(frozen=True)
class Declarations:
    """All that one block of definitions or of variables declares."""

    symbols: list[Declaration] = field(default_factory=list)
    repairs: list[Edit] = field(default_factory=list)  # what 5.1.2 needs changed
    libraries: list[str] = field(default_factory=list)  # imports that only KeYmaera X can follow
    undefined_programs: list[Declaration] = field(default_factory=list)  # which the repairs drop

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the symbols as plain tuples, since objects cost as much as reading them again."""
        symbols = [_packed(each) for each in self.symbols]
        return _unpacked, (symbols, self.repairs, self.libraries, self.undefined_programs)


def _packed(symbol: Declaration) -> tuple[Any, ...]:
    parameters = [tuple(each) for each in symbol.parameters]
    head, statement = tuple(symbol.head), tuple(symbol.statement)
    return symbol.name, symbol.kind, head, parameters, symbol.body and tuple(symbol.body), statement


def _unpacked(packed: list[tuple[Any, ...]], *others: Any) -> Declarations:
    symbols = [
        Declaration(
            name,
            kind,
            Span(*head),
            [Parameter(*each) for each in parameters],
            body and Span(*body),
            Span(*statement),
        )
        for name, kind, head, parameters, body, statement in packed
    ]
    return Declarations(symbols, *others)


def read_declarations(body: Excerpt, are_variables: bool) -> Declarations:
    """Returns what the body of a `Definitions` or a `ProgramVariables` block declares."""
    found = _read(body.text, are_variables)
    if isinstance(found, ArchiveError):
        raise _placed(found, body, are_variables).with_traceback(None)
    return found


@lru_cache(maxsize=64)
def _placed(error: ArchiveError, body: Excerpt, are_variables: bool) -> ArchiveError:
    """Returns the error as the user gets it. Each step of a conversion runs into it again."""
    slips = VARIABLES if are_variables else DEFINITIONS
    slip = advised(body, lambda each: _Reader(each.text, are_variables).read(), slips)
    return slip or body.error(body.offset(error.line, error.column), error.message)


@lru_cache(maxsize=4096)
def _read(text: str, are_variables: bool) -> Declarations | ArchiveError:
    """Goes by the text alone, since variants and converted copies repeat it in other places."""
    try:
        return _Reader(text, are_variables).read()
    except ArchiveError as error:
        return error.with_traceback(None)


class _Reader(Cursor):
    def __init__(self, text: str, are_variables: bool) -> None:
        super().__init__(Excerpt.of(text))
        self._are_variables = are_variables
        self._found = Declarations()

    def read(self) -> Declarations:
        while self.next.sort is not Sort.END:
            start = self.next.start
            symbols = self._statement()
            stop = self.accept(".") or self.expect(";")
            span = Span(start, stop.end)
            if symbols and symbols[0].kind is SymbolKind.PROGRAM and symbols[0].body is None:
                text = commented(span.of(self.excerpt.text))
                self._found.repairs.append(Edit(span, text, "a program without a definition"))
                self._found.undefined_programs.extend(symbols)
                continue
            if stop.text == ".":
                self._found.repairs.append(Edit(stop.span, ";", "full stops"))
            for symbol in symbols:
                symbol.statement = span
            self._found.symbols.extend(symbols)
        return self._found

    def _statement(self) -> list[Declaration]:
        if self._are_variables:
            self._sort("Real", "R")
            names = [self._name()]
            while self.accept(","):
                names.append(self._name())
            return [Declaration(name.text, SymbolKind.VARIABLE, name.span) for name in names]
        if self.accept("HP", "HG"):
            name = self._name()
            body = self._braced() if self.accept("::=") else None
            return [Declaration(name.text, SymbolKind.PROGRAM, name.span, body=body)]
        if self.accept("import"):
            return self._imports()
        implicit = self.accept("implicit")
        kind = SymbolKind.PREDICATE if self._sort(*_SORTS) == "Bool" else SymbolKind.FUNCTION
        symbols = [self._signature(SymbolKind.INTERPRETED if implicit else kind)]
        while self.accept(","):
            symbols.append(self._signature(SymbolKind.INTERPRETED if implicit else kind))
        if implicit:
            self.expect("=")
            self._braced()
        elif len(symbols) == 1 and self.accept("=", "<->", "↔"):
            symbols[0].body = self._body()
        return symbols

    def _sort(self, *allowed: str) -> str:
        if not (sort := self.accept(*allowed)):
            raise self.unexpected("a declaration such as `Real x;`")
        if sort.text in _OLD_SORTS:
            self._found.repairs.append(Edit(sort.span, _OLD_SORTS[sort.text], "`R` and `B`"))
        return _OLD_SORTS.get(sort.text, sort.text)

    def _name(self) -> Token:
        if self.next.sort is not Sort.WORD:
            raise self.unexpected("a name")
        if self.next.text in KEYWORDS:
            raise self.error(f"{self.next.shown} is a keyword and cannot be a name")
        if not _NAME.fullmatch(self.next.text):
            raise self.error("in a name only a number may follow `_`")
        return self.take()

    def _signature(self, kind: SymbolKind) -> Declaration:
        name, parameters = self._name(), list[Parameter]()
        if self.accept("<<"):
            kind = SymbolKind.INTERPRETED
            while not self.accept(">>"):
                if self.take().sort is Sort.END:
                    raise self.unexpected("`>>`")
        before = self.passed
        if bracket := self.accept("("):
            if bracket.start != before:
                self._found.repairs.append(
                    Edit(Span(before, bracket.start), "", "a gap before `(`")
                )
            while not self.accept(")"):
                if parameters:
                    self.expect(",")
                self._sort(*_SORTS)
                own = self._name().text if self.next.sort is Sort.WORD else ""
                if own and any(own == each.name for each in parameters):
                    raise self.error(f"two parameters of `{name.text}` have the same name", name)
                parameters.append(Parameter(own, self.passed))
        return Declaration(name.text, kind, Span(name.start, self.passed), parameters)

    def _imports(self) -> list[Declaration]:
        start, path = self.next.start, []
        while self.at(self.next.end).text == "." and self.next.sort is Sort.WORD:
            path.append(self.take().text)
            self.take()
        if self.accept("*"):
            names = list(MATH_ARITY)
        elif self.accept("{"):
            names = [self._name().text]
            while self.accept(","):
                names.append(self._name().text)
            self.expect("}")
        else:
            names = [self._name().text]
        if path != ["kyx", "math"]:
            self._found.libraries.append(".".join(path) or names[0])
            return []
        span = Span(start, self.passed)
        return [
            Declaration(name, SymbolKind.MATH, span, [Parameter("", span.end)] * MATH_ARITY[name])
            for name in names
            if name in MATH_ARITY
        ]

    def _braced(self) -> Span:
        opening, depth = self.expect("{"), 1
        for token in tokens_among(("{", "}"), self.excerpt.text, opening.end):
            depth += (token.text == "{") - (token.text == "}")
            if depth == 0:
                self.jump(token.end)
                return Span(opening.end, token.start)
        raise self.error("this `{` is never closed", opening)

    def _body(self) -> Span:
        """Returns the span up to the `;` or full stop that the next declaration follows.

        The programs inside a formula have semicolons of their own, which end nothing.
        """
        start, depth = self.passed, 0
        for token in tokens_among(_BOUNDARIES, self.excerpt.text, start):
            depth += _NESTING.get(token.text, 0)
            if token.text in (";", ".") and self._declaration_at(token.end, depth):
                self.jump(token.start)
                return Span(start, token.start)
            if token.text in ("Real", "Bool", "HP", "HG"):
                self.jump(token.start)
                break
        else:
            self.jump(len(self.excerpt.text))
        raise self.unexpected("`;` after the definition")

    def _declaration_at(self, offset: int, depth: int) -> bool:
        first = self.at(offset)
        if first.text in (*_OLD_SORTS, "import"):  # good names for variables too
            return depth <= 0 and self.at(first.end).sort is Sort.WORD
        return first.text in _STARTS
