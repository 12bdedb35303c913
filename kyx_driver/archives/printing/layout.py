"""Prints a syntax tree over several lines where one would be too long to read.

The text has the tokens that `printer.show` gives, so parsing it gives the tree back too.
"""

from collections.abc import Sequence

from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show

_INDENT = "  "
_STRENGTH = {"<->": 0, "->": 1, "|": 2, "&": 3}


def laid_out(node: s.Node, width: int) -> str:
    """Returns the node's text in lines of at most `width`. A term is never broken to fit."""
    text = show(node)
    if len(text) <= width:
        return text
    match node:
        case s.Formula():
            return _formula(node, width)
        case s.Program():
            return _program(node, width)
    return text


def _formula(formula: s.Formula, width: int) -> str:
    match formula:
        case s.Logic():
            return _connected(formula, width)
        case s.Not(operand):
            return _prefixed("!", operand, width)
        case s.Quantified():
            binders = ""
            body: s.Formula = formula
            while isinstance(body, s.Quantified):
                binders += f"\\{'forall' if body.universal else 'exists'} {body.var.name} "
                body = body.body
            return _prefixed(binders, body, width)
        case s.Modal(box, program, post):
            opening, closing = "[]" if box else "<>"
            modality = _hanging(opening, laid_out(program, width - 2)) + closing
            return _prefixed(f"{modality} ", post, width)
    return show(formula)


def _connected(formula: s.Logic, width: int) -> str:
    """Returns a chain of one connective with an operand on each line, the connective in front."""
    op, strength = formula.op, _STRENGTH[formula.op]
    operands, last = [formula.left], formula.right
    while isinstance(last, s.Logic) and last.op == op and op != "<->":
        operands.append(last.left)
        last = last.right
    room = width - len(op) - 1
    texts = []
    for operand in (*operands, last):
        if isinstance(operand, s.Logic) and _STRENGTH[operand.op] <= strength:
            texts.append(_enclosed("(", operand, ")", room))
        else:
            texts.append(laid_out(operand, room))
    return _infix(op, texts)


def _prefixed(prefix: str, operand: s.Formula, width: int) -> str:
    used = len(prefix.rsplit("\n", 1)[-1])
    bracketed = isinstance(operand, s.Compare | s.Logic)
    text = f"({show(operand)})" if bracketed else show(operand)
    if used + len(text) <= width:
        return prefix + text
    inner = _indented(laid_out(operand, width - len(_INDENT)))
    return f"{prefix}(\n{inner}\n)" if bracketed else f"{prefix.rstrip()}\n{inner}"


def _program(program: s.Program, width: int) -> str:
    match program:
        case s.Seq():
            steps: list[s.Program] = []
            rest: s.Program = program
            while isinstance(rest, s.Seq):
                steps.append(rest.first)
                rest = rest.second
            return "\n".join(_braced(step, width, s.Seq, s.Choice) for step in (*steps, rest))
        case s.Choice():
            branches: list[s.Program] = []
            rest = program
            while isinstance(rest, s.Choice):
                branches.append(rest.left)
                rest = rest.right
            return _infix("++", [_braced(each, width - 3, s.Choice) for each in (*branches, rest)])
        case s.Test(condition):
            return _hanging("?", laid_out(condition, width - 2)) + ";"
        case s.Ode(equations, domain, invariants):
            text = _hanging("{", show(s.Ode(equations, s.TRUE))[1:-1])
            if domain != s.TRUE:
                text += "\n" + _hanging(" & ", laid_out(domain, width - 4))
            return text + "}" + _annotation(invariants, width)
        case s.If(condition, then, otherwise):
            head = _hanging("if (", laid_out(condition, width - 7))
            text = f"{head}) {_block(then, width)}"
            return text if otherwise is None else f"{text} else {_block(otherwise, width)}"
        case s.Loop(body, invariants):
            return f"{_block(body, width)}*{_annotation(invariants, width)}"
        case s.Dual(game):
            return f"{_block(game, width)}^@"
        case s.Named(_, body):
            return _block(body, width)
    return show(program)


def _annotation(invariants: Sequence[s.Formula], width: int) -> str:
    if not invariants:
        return ""
    opening = "@invariant("
    formulas = ",\n".join(laid_out(each, width - len(opening) - 1) for each in invariants)
    return f"\n{_hanging(opening, formulas)})"


def _braced(program: s.Program, width: int, *kinds: type) -> str:
    if isinstance(program, kinds):
        return _enclosed("{", program, "}", width)
    return laid_out(program, width)


def _block(program: s.Program, width: int) -> str:
    return f"{{\n{_indented(laid_out(program, width - len(_INDENT)))}\n}}"


def _enclosed(opening: str, node: s.Node, closing: str, width: int) -> str:
    if len(text := show(node)) + 2 <= width:
        return f"{opening}{text}{closing}"
    return f"{opening}\n{_indented(laid_out(node, width - len(_INDENT)))}\n{closing}"


def _infix(op: str, operands: Sequence[str]) -> str:
    first, *others = operands
    lines = [_hanging(" " * (len(op) + 1), first), *(_hanging(f"{op} ", each) for each in others)]
    return "\n".join(lines)


def _hanging(prefix: str, text: str) -> str:
    """Returns the text after the prefix, with its other lines aligned under the first."""
    return prefix + text.replace("\n", "\n" + " " * len(prefix))


def _indented(text: str) -> str:
    return _hanging(_INDENT, text)
