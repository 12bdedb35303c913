"""Prints a problem, with its definitions and tactics, as the text of an archive entry."""

from collections.abc import Mapping
from textwrap import indent

from kyx_driver.archives.printing.layout import laid_out
from kyx_driver.archives.tokens import ascii_comments, commented
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import Definition, Problem, SymbolKind

_WIDTH = 96
_INDENT = "  "


def entry_text(
    name: str,
    problem: Problem,
    tactics: Mapping[str, str],
    comment: str,
    notes: Mapping[str, str],
) -> str:
    """Returns the entry's text, unchecked. `writing.new_entry` describes the arguments."""
    imports, definitions, variables = list[str](), list[str](), list[str]()
    sections = {SymbolKind.MATH: imports, SymbolKind.VARIABLE: variables}
    for symbol in problem.definitions.values():
        text = _comment(notes.get(symbol.name, "")) + _declaration(symbol)
        sections.get(symbol.kind, definitions).append(text)
    blocks = [
        ("Definitions", "\n".join([*imports, *definitions])),
        ("ProgramVariables", "\n".join(variables)),
        ("Problem", _comment(comment) + laid_out(problem.formula, _WIDTH)),
        *((f'Tactic "{title}"', tactic.strip()) for title, tactic in tactics.items()),
    ]
    written = [f"{head}\n{indent(body, _INDENT)}\nEnd." for head, body in blocks if body]
    return "\n\n".join([f'ArchiveEntry "{name}"', *written, "End.\n"])


def _comment(text: str) -> str:
    aligned = text.replace("\n", "\n   ")
    return f"{ascii_comments(commented(aligned))}\n" if text else ""


def _declaration(symbol: Definition) -> str:
    parameters = ", ".join(f"Real {name}".strip() for name in symbol.parameters)
    match symbol.kind:
        case SymbolKind.MATH:
            return f"import kyx.math.{symbol.name};"
        case SymbolKind.VARIABLE | SymbolKind.FUNCTION:
            head = f"{symbol.name}({parameters})" if parameters else symbol.name
            return f"Real {head};" if symbol.body is None else f"Real {head} = {show(symbol.body)};"
        case SymbolKind.PREDICATE:
            head, sign, brackets = f"Bool {symbol.name}({parameters})", "<->", ("(", ")")
        case SymbolKind.PROGRAM:
            head, sign, brackets = f"HP {symbol.name}", "::=", ("{", "}")
        case SymbolKind.INTERPRETED:
            raise UnsupportedError(f"the interpreted function `{symbol.name}`")
    if symbol.body is None:
        return f"{head};"
    opening, closing = brackets
    line = f"{head} {sign} {opening}{show(symbol.body)}{closing};"
    if len(line) <= _WIDTH:
        return line
    body = indent(laid_out(symbol.body, _WIDTH - len(_INDENT)), _INDENT)
    return f"{head} {sign} {opening}\n{body}\n{closing};"
