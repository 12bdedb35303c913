"""Formulas as HTML with the usual signs."""

import re

from markupsafe import Markup, escape

from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import Problem, SymbolKind
from kyx_driver.dl.tree import walk, without_annotations

_SIGNS = {
    "<->": "↔", "->": "→", "<=": "≤", ">=": "≥", "!=": "≠", "&": "∧", "|": "\N{LOGICAL OR}",
    "!": "¬", "++": "\N{UNION}", ":= *": "≔ \N{ASTERISK OPERATOR}", ":=": "≔", "*": "·",
    "-": "\N{MINUS SIGN}", "'": "\N{PRIME}", "\\forall ": "∀", "\\exists ": "∃",
    "}*": "}<sup>*</sup>", "^@": "<sup>d</sup>",
}  # fmt: skip
_TOKEN = re.compile(
    r"\^(?P<power>\d+(?:\.\d+)?)|(?P<word>\b(?:if|else|true|false)\b)|(?P<name>[a-zA-Z]\w*)|"
    + "|".join(map(re.escape, _SIGNS))
    + r"|[<>\"]"
)


def typeset(text: str) -> Markup:
    """For text from our printer."""

    def styled(found: re.Match[str]) -> str:
        tag = {"power": "sup", "word": "b", "name": "i"}.get(found.lastgroup or "")
        if tag and found.lastgroup:
            return f"<{tag}>{found[found.lastgroup]}</{tag}>"
        return _SIGNS.get(found[0]) or escape(found[0])

    return Markup(_TOKEN.sub(styled, text))


def definitions_used(problem: Problem) -> list[tuple[str, str]]:
    """Head and body of each definition that the problem rests on, in order of first mention."""
    nodes: list[s.Node] = [problem.formula]
    used: dict[str, tuple[str, str]] = {}
    for node in nodes:  # grows as it goes
        for part in walk(node):
            known = problem.definitions.get(getattr(part, "name", ""))
            if known and known.body and known.name not in used:
                parameters = (
                    "" if known.kind is SymbolKind.PROGRAM else f"({', '.join(known.parameters)})"
                )
                used[known.name] = known.name + parameters, show(without_annotations(known.body))
                nodes.append(known.body)
    return list(used.values())
