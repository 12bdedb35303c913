"""Writes the controller's options with their guards, in the user's words and with the comments."""

from collections.abc import Sequence

from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.tokens import Token, comments, tokens
from kyx_driver.control.synthesis.reading.outline import Step
from kyx_driver.control.synthesis.reading.sampled_loop import SampledLoop


def controller_edit(loop: SampledLoop, tests: Sequence[str]) -> Edit:
    """Returns the edit that replaces the decision. An option with no guard has an empty test."""
    first, block = loop.decision[0], loop.decision[0].block
    text = block.body.text
    span = _with_braces(text, Span(first.span.start, loop.decision[-1].span.end))
    notes = _Comments(loop, span)
    branches = []
    for option, test in zip(loop.options, tests, strict=True):
        lines = [line for step in option.set_aside for part in notes.of(step) for line in part]
        guard = [test or "?true;"] if test or not (option.choosing or option.acting) else []
        for index, action in enumerate([*option.choosing, *option.acting]):
            above, beside = notes.of(action.source, action.text)
            lines += [*above, *(guard if index == len(option.choosing) else [])]
            lines.append("  ".join([action.text, *beside]))
        lines += [] if option.acting else guard
        branches.append([f"  {line}" for line in lines])
    lines = ["{", *branches[0]]
    for branch in branches[1:]:
        lines += ["++", *branch]
    lines += [f"  {each}" for each in notes.left]
    start = text[text.rfind("\n", 0, span.start) + 1 : span.start]
    indent = start[: len(start) - len(start.lstrip())]
    return Edit(span.moved(block.body_start), f"\n{indent}".join([*lines, "}"]))


def _with_braces(text: str, span: Span) -> Span:
    """Returns the span with the braces around it, if they hold nothing else."""
    earlier, later = list(tokens(text[: span.start]))[-1:], list(tokens(text, span.end))[:1]
    if [each.text for each in (*earlier, *later)] == ["{", "}"]:
        return Span(earlier[0].start, later[0].end)
    return span


class _Comments:
    """The comments within the decision. Each goes with the statement on its line, or the next."""

    def __init__(self, loop: SampledLoop, span: Span) -> None:
        block = loop.decision[0].block
        self._text = text = block.body.text
        inside = (each for step in loop.decision for each in step.within() if each.block is block)
        steps = [e for e in inside if span.start <= e.span.start < span.end]
        self._steps = [e for e in steps if e.condition or e.name or not e.branches]
        self._owners = {
            comment: self._owner(comment)
            for comment in comments(text)
            if span.start <= comment.start < span.end
        }

    def _owner(self, comment: Token) -> Step | None:
        earlier = [e for e in self._steps if e.span.start < comment.start and not e.condition]
        later = [e for e in self._steps if e.span.start > comment.start]
        if earlier:
            gap = self._text[earlier[-1].span.end : comment.start]
            if "\n" not in gap and all(each.text == "}" for each in tokens(gap)):
                return earlier[-1]
        return later[0] if later else None

    def of(self, step: Step, kept: str = "") -> tuple[list[str], list[str]]:
        """Returns the comments before a step and the others, but for those in the text it keeps.

        Each is given once only.
        """
        own = [comment for comment, owner in self._owners.items() if owner is step]
        self._owners = {e: owner for e, owner in self._owners.items() if e not in own}
        above = [each.text for each in own if each.start < step.span.start]
        inside = [each.text for each in own if step.span.start < each.start < step.span.end]
        beside = [each.text for each in own if each.start >= step.span.end]
        return above, [*(each for each in inside if each not in kept), *beside]

    @property
    def left(self) -> list[str]:
        """The comments that no statement has taken."""
        return [each.text for each in self._owners]
