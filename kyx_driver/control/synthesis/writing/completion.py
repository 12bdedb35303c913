"""The user's archive with an envelope filled in. What is reported is read back from its text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from textwrap import indent

from kyx_driver.archives.claim import Claim, read_claim
from kyx_driver.archives.dialects.places import declaring
from kyx_driver.archives.excerpt import Edit, Excerpt, Span
from kyx_driver.archives.printing.layout import laid_out
from kyx_driver.archives.reader import read_archive
from kyx_driver.archives.structure import Archive
from kyx_driver.archives.tokens import comments, tokens
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.control.synthesis.reading.outline import Step
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop
from kyx_driver.control.synthesis.writing.controller_text import controller_edit
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import Cycle, loop_of
from kyx_driver.dl.positions import alternatives
from kyx_driver.dl.printer import show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.symbols.definitions import SymbolKind

_WIDTH = 94
_NOT_AS_MEANT = "with the guards filled in, the archive does not read back as the same loop"


@dataclass(frozen=True)
class Filling:
    """The formulas to fill in, in the user's names."""

    invariant: s.Formula
    guards: tuple[s.Formula, ...]
    assumption: s.Formula | None  # to add, if the user's do not imply the invariant
    hints: Mapping[s.Ode, Sequence[s.Formula]]


@dataclass(frozen=True)
class Reading:
    """A formula of the completed archive, as it is written there and with definitions expanded."""

    written: s.Formula
    expanded: s.Formula


@dataclass(frozen=True)
class Completion:
    """A completed archive, with what its text says."""

    excerpt: Excerpt
    cycle: Cycle
    invariant: Reading
    guards: tuple[Reading, ...]
    assumption: Reading | None
    before: tuple[s.Program, ...]
    decision: s.Program
    after: tuple[s.Program, ...]


def completed(archive: Archive, loop: SampledLoop, filling: Filling) -> Completion:
    """Returns the archive of the loop with the filling in it, or raises UndecidedError."""
    names = _Names(loop.claim)
    invariant = names.define("inv", filling.invariant, "The loop stays within these states.")
    guards = [
        each
        if each == s.TRUE
        else names.define(
            f"guard{number}", each, f"Where option {number} keeps `{invariant.name}`."
        )
        for number, each in enumerate(filling.guards, 1)
    ]
    assumption: s.Formula | None = invariant if filling.assumption is not None else None
    if filling.assumption not in (None, filling.invariant):
        assert filling.assumption is not None
        assumption = names.define("start", filling.assumption, "What the loop needs at the start.")
    edits = [
        _definitions(archive, loop, names.texts),
        controller_edit(loop, ["" if each == s.TRUE else f"?{show(each)};" for each in guards]),
        *(Edit(e.dual.moved(e.block.body_start), "") for e in loop.duals if e.dual),
        _annotation(loop.loop, [invariant], ""),
        *_hints(loop, filling.hints),
    ]
    if assumption:
        problem = archive.entries[0].problem
        first = next(tokens(problem.body.text))
        edits.append(Edit.insert(problem.body_start + first.start, f"{show(assumption)} ->\n  "))
    excerpt = archive.excerpt.edited(edits)
    return _read_back(excerpt, loop, invariant, guards, assumption)


class _Names:
    """The new definitions, under names that the model does not have."""

    def __init__(self, claim: Claim) -> None:
        self._definitions = claim.problem.definitions
        self._taken = {*self._definitions, *tree.variables(claim.formula)}
        self.texts: list[str] = []

    def define(self, wanted: str, body: s.Formula, comment: str) -> s.Pred:
        name = wanted
        while name in self._taken:
            name += "New"
        variables = (n for n, each in self._definitions.items() if each.kind is SymbolKind.VARIABLE)
        arguments = [each for each in variables if each in tree.variables(body)]
        head = f"Bool {name}({', '.join(f'Real {each}' for each in arguments)}) <->"
        line = f"{head} {show(body)};"
        if len(line) > _WIDTH:
            line = f"{head}\n{indent(laid_out(body, _WIDTH), '  ')};"
        self.texts.append(f"/* {comment} */\n{line}")
        return s.Pred(name, tuple(map(s.Var, arguments)))


def _definitions(archive: Archive, loop: SampledLoop, texts: list[str]) -> Edit:
    """Returns the edit that puts the definitions where the controller can see them."""
    entry, block = archive.entries[0], loop.decision[0].block
    text = indent("\n".join(texts), "  ")
    blocks = [each for each in entry.all_declarations if each.keyword == "Definitions"]
    if not blocks:
        return declaring(archive, entry, "Definitions", text.lstrip(), "")
    block = block if block in blocks else blocks[-1]
    end = len(block.body.text.rstrip())
    gap = block.body.text[end:] if "\n" in block.body.text[end:] else "\n"
    return Edit(Span(end, len(block.body.text)).moved(block.body_start), f"\n\n{text}{gap}")


def _annotation(step: Step, formulas: Sequence[s.Formula], gap: str) -> Edit:
    assert step.annotation is not None
    old = step.annotation.of(step.block.body.text)
    kept = "".join(f" {each.text}" for each in comments(old))
    text = f"@invariant({gap}{f',{gap}'.join(map(show, formulas))}){kept}"
    return Edit(step.annotation.moved(step.block.body_start), text if old else f" {text}")


def _hints(loop: SampledLoop, hints: Mapping[s.Ode, Sequence[s.Formula]]) -> Iterator[Edit]:
    steps = (each for step in loop.plant for each in step.within() if each.annotation)
    for step in {(id(each.block), each.span): each for each in steps}.values():
        written = step.written
        if isinstance(written, s.Ode) and (new := hints.get(loop.meaning(written))):
            yield _annotation(step, list(dict.fromkeys([*new, *written.invariants])), "\n      ")


def _read_back(
    excerpt: Excerpt,
    loop: SampledLoop,
    invariant: s.Formula,
    guards: Sequence[s.Formula],
    assumption: s.Formula | None,
) -> Completion:
    """Returns what the text says, having checked that it is the user's loop with these parts."""
    claim = read_claim(read_archive(excerpt).entries[0])

    def reading(formula: s.Formula) -> Reading:
        body = (
            claim.problem.definitions[formula.name].body if isinstance(formula, s.Pred) else formula
        )
        assert isinstance(body, s.Formula)
        return Reading(body, claim.read(show(formula)))

    cycle, read = loop_of(claim.formula), tuple(map(reading, guards))
    if cycle is None or cycle.invariants != (reading(invariant).expanded,):
        raise UndecidedError(_NOT_AS_MEANT)
    steps = tree.statements(cycle.body)
    first, last = len(_flat(loop.before)), len(steps) - len(_flat(loop.after))
    decision = tree.sequence(steps[first:last])
    added = [reading(assumption).expanded] if assumption else []
    meant = [
        [*option.before_guard, s.Test(guard.expanded), *option.after_guard]
        for option, guard in zip(loop.options, read, strict=True)
    ]
    branches = [[each] for each in alternatives(decision).values()]
    rest = replace(
        loop.cycle,
        assumptions=(*s.conjuncts(s.conjunction(added)), *loop.cycle.assumptions),
        body=tree.sequence(_flat([*loop.before, *loop.after])),
    )
    found = replace(cycle, body=tree.sequence(_flat([*steps[:first], *steps[last:]])))
    if not same_claim(_whole(found, branches), loop.plain(_whole(rest, meant))):
        raise UndecidedError(_NOT_AS_MEANT)
    parts = tuple(steps[:first]), decision, tuple(steps[last:])
    start = reading(assumption) if assumption else None
    return Completion(excerpt, cycle, reading(invariant), read, start, *parts)


def _flat(programs: Sequence[s.Program]) -> list[s.Program]:
    return [step for each in programs for step in tree.statements(each)]


def _whole(rest: Cycle, branches: list[list[s.Program]]) -> s.Formula:
    """Returns one formula that holds the loop without its decision, and each branch of that."""
    bare = ([step for step in _flat(each) if step != s.Test(s.TRUE)] for each in branches)
    return s.conjunction([rest.formula, *(s.Modal(True, tree.sequence(e), s.TRUE) for e in bare)])
