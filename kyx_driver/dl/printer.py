"""Syntax trees as KeYmaera X text. Parsing the text gives the tree back."""

from fractions import Fraction

from kyx_driver.dl import syntax as s

_ATOM = 9
_STRENGTH = {"<->": 0, "->": 1, "|": 2, "&": 3, "+": 5, "-": 5, "*": 6, "/": 6, "^": 7}
# KeYmaera X hands Z3 longer or smaller literals in a form that Z3 cannot read.
_SAFE_DIGITS = 15
_SAFE_PLACES = 6


def show(node: s.Node) -> str:
    """Returns a term, a formula or a program as one line of KeYmaera X text."""
    match node:
        case s.Term():
            return _term(node)
        case s.Formula():
            return _formula(node)
        case s.Program():
            return _program(node)
    raise TypeError(node)


def literal(value: Fraction) -> str:
    """Returns an exact value as text that the prover reads right wherever a term may stand."""
    if value < 0:
        return f"(-{literal(-value)})"
    if value.denominator == 1:
        high, low = divmod(value.numerator, 10**_SAFE_DIGITS)
        return f"({literal(Fraction(high))}*10^{_SAFE_DIGITS}+{low})" if high else str(low)
    if 10**_SAFE_PLACES % value.denominator == 0 and len(as_decimal(value)) <= _SAFE_DIGITS:
        return as_decimal(value)
    return f"({literal(Fraction(value.numerator))}/{literal(Fraction(value.denominator))})"


def as_decimal(value: Fraction) -> str:
    """Returns the digits of a value that is not negative, and whose decimal expansion ends."""
    places = 0
    while 10**places % value.denominator:
        places += 1
    digits = str(int(value * 10**places)).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}" if places else digits


def _strength(node: s.Node) -> int:
    if isinstance(node, s.Arith | s.Logic):
        return _STRENGTH[node.op]
    return _STRENGTH["-"] if isinstance(node, s.Neg) else _ATOM


def _at_least(strength: int, node: s.Node) -> str:
    return show(node) if _strength(node) >= strength else f"({show(node)})"


def _listed(nodes: tuple[s.Node, ...]) -> str:
    return ", ".join([show(node) for node in nodes])


def _term(term: s.Term) -> str:
    match term:
        case s.Num(value):
            return as_decimal(value)
        case s.Var(name):
            return name.replace(s.PRIME, "'")
        case s.Neg(operand):
            return "-" + _at_least(_STRENGTH["*"], operand)
        case s.Arith("^", left, right):
            return f"{_at_least(_ATOM, left)}^{_at_least(_STRENGTH['^'], right)}"
        case s.Arith(op, left, right):
            gap = " " if op in "+-" else ""
            strength = _STRENGTH[op]
            return f"{_at_least(strength, left)}{gap}{op}{gap}{_at_least(strength + 1, right)}"
        case s.Call(name, args) | s.Math(name, args):
            return f"{name}({_listed(args)})"
        case s.Prime(operand):
            return f"({_term(operand)})'"
    raise TypeError(term)


def _formula(formula: s.Formula) -> str:
    match formula:
        case s.Truth(value):
            return "true" if value else "false"
        case s.Compare(op, left, right):
            return f"{_term(left)} {op} {_term(right)}"
        case s.Pred(name, args):
            return f"{name}({_listed(args)})"
        case s.Not(operand):
            return "!" + _operand(operand)
        case s.Logic(op, left, right):
            strength = _STRENGTH[op]
            on_the_right = strength + (op == "<->")
            return f"{_at_least(strength + 1, left)} {op} {_at_least(on_the_right, right)}"
        case s.Quantified(universal, var, body):
            return f"\\{'forall' if universal else 'exists'} {var.name} {_operand(body)}"
        case s.Modal(box, program, post):
            opening, closing = "[]" if box else "<>"
            return f"{opening}{_program(program)}{closing}{_operand(post)}"
        case s.PrimedFormula(operand):
            return f"({_formula(operand)})'"
    raise TypeError(formula)


def _operand(formula: s.Formula) -> str:
    bracket = isinstance(formula, s.Compare | s.Logic)
    return f"({_formula(formula)})" if bracket else _formula(formula)


def _program(program: s.Program) -> str:
    match program:
        case s.Assign(var, value):
            return f"{_term(var)} := {'*' if value is None else _term(value)};"
        case s.Test(condition):
            return f"?{_formula(condition)};"
        case s.Ode(equations, domain, invariants):
            rates = ", ".join(f"{each.var.name}' = {_term(each.rate)}" for each in equations)
            constraint = "" if domain == s.TRUE else f" & {_formula(domain)}"
            return f"{{{rates}{constraint}}}{_annotation(invariants)}"
        case s.Seq(first, second):
            return f"{_braced(first, s.Seq, s.Choice)} {_braced(second, s.Choice)}"
        case s.Choice(left, right):
            return f"{_braced(left, s.Choice)} ++ {_program(right)}"
        case s.If(condition, then, otherwise):
            rest = "" if otherwise is None else f" else {{{_program(otherwise)}}}"
            return f"if ({_formula(condition)}) {{{_program(then)}}}{rest}"
        case s.Loop(body, invariants):
            return f"{{{_program(body)}}}*{_annotation(invariants)}"
        case s.Dual(game):
            return f"{{{_program(game)}}}^@"
        case s.ProgramName(name):
            return f"{name};"
        case s.Named(_, body):
            return f"{{{_program(body)}}}"
    raise TypeError(program)


def _braced(program: s.Program, *kinds: type) -> str:
    return f"{{{_program(program)}}}" if isinstance(program, kinds) else _program(program)


def _annotation(invariants: tuple[s.Formula, ...]) -> str:
    return f"@invariant({_listed(invariants)})" if invariants else ""
