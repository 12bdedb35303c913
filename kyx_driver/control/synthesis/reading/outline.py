"""The steps of a program as they stand in the text, which the syntax tree does not remember."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import parsed
from kyx_driver.archives.excerpt import Span
from kyx_driver.archives.structure import Block, Entry
from kyx_driver.archives.tokens import Token, tokens
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.parser import parse_formula, parse_program

_NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_CHOICES = ("++", "∪", "∩")


@dataclass(frozen=True)
class Step:
    """One statement of a sequence. Its spans are in the body of its block."""

    block: Block
    span: Span
    branches: tuple[tuple["Step", ...], ...] = ()  # of a choice, an `if`, braces or a name
    condition: Span | None = None  # of an `if`
    name: str = ""  # of a defined program, whose steps are its one branch
    dual: Span | None = None  # the `^@` after it
    is_loop: bool = False
    annotation: Span | None = None  # of a loop or an ODE; empty where one could be put

    @property
    def text(self) -> str:
        return self.span.of(self.block.body.text)

    @property
    def written(self) -> s.Program:
        """The statement, with no definition expanded."""
        return parsed(self.block.body.cut(*self.span), parse_program)

    @property
    def written_condition(self) -> s.Formula:
        """The condition of an `if`."""
        assert self.condition is not None
        return parsed(self.block.body.cut(*self.condition), parse_formula)

    def error(self, message: str) -> ArchiveError:
        return self.block.body.error(self.span.start, message)

    def within(self) -> Iterator["Step"]:
        """Yields this step and all that it is made of."""
        yield self
        for branch in self.branches:
            for step in branch:
                yield from step.within()


def loop_in(entry: Entry) -> Step | None:
    """Returns the first loop at the top of a modality in the entry's problem."""
    found = list(tokens(entry.problem.body.text))
    for index, token in enumerate(found):
        if token.text == "[":
            steps = _Scanner(entry, entry.problem, found, index + 1).program()
            if loop := next((e for step in steps for e in step.within() if e.is_loop), None):
                return loop
    return None


class _Scanner:
    """Follows the brackets of a program that the parser has accepted."""

    def __init__(self, entry: Entry, block: Block, found: list[Token], index: int) -> None:
        self._entry, self._block, self._tokens, self._index = entry, block, found, index

    def program(self) -> tuple[Step, ...]:
        """Returns the steps up to the closing bracket. A choice is one step."""
        start, branches = self._tokens[self._index].start, [self._sequence()]
        while self._take_choice():
            branches.append(self._sequence())
        if len(branches) == 1:
            return branches[0]
        return (Step(self._block, Span(start, self._passed), tuple(branches)),)

    def _sequence(self) -> tuple[Step, ...]:
        steps = []
        while self._peek() not in ("", "}", "]", "-", *_CHOICES):
            step = self._statement()
            if self._peek() == "^":
                self._index += 2
                step = replace(step, dual=Span(self._tokens[self._index - 2].start, self._passed))
            self._take(";")
            steps.append(replace(step, span=Span(step.span.start, self._passed)))
        return tuple(steps)

    def _statement(self) -> Step:
        first = self._tokens[self._index]
        step = Step(self._block, first.span)
        if first.text == "if" and self._peek(1) == "(":
            self._index += 1
            condition = self._bracketed()
            then = self._braced()
            branches = (then, self._braced() if self._take("else") else ())
            return replace(step, branches=branches, condition=condition)
        if first.text == "{":
            if self._peek(2) == "'" and self._peek(3) == "=":
                self._bracketed()
                return replace(step, annotation=self._annotation())
            step = replace(step, branches=(self._braced(),))
            if self._take("*") or self._take("×"):
                return replace(step, is_loop=True, annotation=self._annotation())
            return step
        if self._peek(1) in (";", "^", "{"):
            self._index += 1
            if self._peek() == "{":
                self._bracketed()
            return replace(step, branches=(self._definition(first.text),), name=first.text)
        while self._peek() not in (";", ""):
            if self._peek() in _NESTING:
                self._bracketed()
            else:
                self._index += 1
        return step

    def _definition(self, name: str) -> tuple[Step, ...]:
        for block in self._entry.all_declarations:
            for symbol in block.declared.symbols:
                if symbol.name == name and (body := symbol.body):
                    found = list(tokens(block.body.text[: body.end], body.start))
                    if [each.text for each in found[1:3]] == ["'", "="]:  # an ODE without braces
                        return (Step(block, Span(found[0].start, found[-1].end)),)
                    return _Scanner(self._entry, block, found, 0).program()
        return ()

    def _braced(self) -> tuple[Step, ...]:
        self._take("{")
        steps = self.program()
        self._take("}")
        return steps

    def _annotation(self) -> Span:
        if self._peek() != "@":
            return Span(self._passed, self._passed)
        start = self._tokens[self._index].start
        self._index += 2
        return Span(start, self._bracketed().end)

    def _bracketed(self) -> Span:
        start, depth = self._tokens[self._index].start, 0
        while True:
            depth += _NESTING.get(self._peek(), 0)
            self._index += 1
            if depth <= 0 or not self._peek():
                return Span(start, self._passed)

    def _take_choice(self) -> bool:
        return any(map(self._take, _CHOICES)) or (self._take("-") and self._take("-"))

    def _take(self, text: str) -> bool:
        if is_next := self._peek() == text:
            self._index += 1
        return is_next

    def _peek(self, ahead: int = 0) -> str:
        index = self._index + ahead
        return self._tokens[index].text if index < len(self._tokens) else ""

    @property
    def _passed(self) -> int:
        return self._tokens[self._index - 1].end
