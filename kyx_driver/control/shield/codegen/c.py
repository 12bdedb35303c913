"""Prints a shield's formulas in C: in doubles with error bounds, in intervals, or exactly."""

from fractions import Fraction
from typing import Any

from kyx_driver.control.shield.codegen.infix import Estimate
from kyx_driver.control.shield.codegen.rounding import as_double, gap, is_exact
from kyx_driver.control.shield.codegen.signs import Sign, SignCase, Sum, Sums
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import show

# The keywords of C and C++, and macros of their libraries and compilers that a model could name.
_RESERVED = {
    "alignas", "alignof", "and", "asm", "auto", "bitand", "bitor", "bool", "break", "case",
    "catch", "char", "class", "compl", "complex", "concept", "const", "constexpr", "continue",
    "decltype", "default", "delete", "do", "double", "else", "enum", "errno", "explicit", "export",
    "extern", "fabs", "float", "for", "friend", "goto", "if", "imaginary", "inline", "int",
    "linux", "long", "mutable", "namespace", "new", "noexcept", "noreturn", "not", "nullptr",
    "operator", "or", "private", "protected", "public", "register", "requires", "restrict",
    "return", "short", "signed", "sizeof", "static", "stderr", "stdin", "stdout", "struct",
    "switch", "template", "this", "throw", "try", "typedef", "typeid", "typename", "typeof",
    "union", "unix", "unsigned", "using", "virtual", "void", "volatile", "while", "xor", "i386",
    "BUFSIZ", "DOMAIN", "EDOM", "EOF", "ERANGE", "HUGE", "I", "INFINITY", "MAXFLOAT", "NAN",
    "NULL", "OVERFLOW", "UNDERFLOW",
}  # fmt: skip
_CALLS = {
    "+": "add", "-": "sub", "*": "mul", "/": "div", "&": "and", "|": "or", "->": "implies",
    "<->": "iff", "=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge",
}  # fmt: skip
_LINE = 96


def name(symbol: str) -> str:
    """Returns a model's name as C may spell it."""
    return f"{symbol}_value" if symbol in _RESERVED else symbol


def literal(number: Fraction | float) -> str:
    """Returns the nearest double, as a decimal only where the compiler has nothing to round."""
    double = float(number)
    return repr(double) if Fraction(repr(double)) == double else f"{double.hex()} /* {double!r} */"


class _Estimate(Estimate):
    """It gives up by setting a flag, and then its answer means nothing."""

    WORDS = {"&": "&&", "|": "||", "!": "!", True: "1", False: "0"}
    FUNCTIONS = {"abs": "fabs", "min": "kyx_lesser", "max": "kyx_greater"}

    def name(self, symbol: str) -> str:
        return name(symbol)

    def number(self, value: Fraction) -> str:
        return literal(value)

    def signed(self, value: str, error: str) -> str:
        return f"kyx_signed({value}, {error}, is_unsure)"

    def divisor(self, value: str, least: str | None) -> str:
        return f"kyx_divisor({value}, {least or '0.0'}, is_unsure)"


class _Careful:
    """Prints terms over numbers that carry their error, and formulas over three truth values.

    With `sums`, each comparison is decided exactly, and is unsure only if it divides by zero.
    """

    def __init__(self, sums: Sums | None) -> None:
        self._sums = sums

    def __call__(self, node: Any, depth: int) -> str:
        """Returns the text. `depth` is the indentation of the line that it stands in."""
        if isinstance(node, s.Term) and (number := constant(node)) is not None:
            if (double := as_double(number)) is None:
                raise UnsupportedError(f"the number `{show(node)}`, which is beyond doubles")
            return f"kyx_{'exact' if double == number else 'near'}({literal(double)})"
        match node:
            case s.Var(symbol):
                return f"kyx_exact({name(symbol)})"
            case s.Truth(value):
                return "KYX_YES" if value else "KYX_NO"
            case s.Neg(operand):
                return self._call("kyx_neg", [operand], depth)
            case s.Not(operand):
                return self._call("kyx_not", [operand], depth)
            case s.Arith("^", base, _):
                return f"kyx_pow({self(base, depth)}, {exponent(node)})"
            case s.Compare(_, left, right) if is_exact(left) and is_exact(right):
                return f"kyx_known({_Estimate()(node)})"
            case s.Compare(op, _, _) if self._sums:
                sign = _sign(self._sums.sign(gap(node)))
                return f"kyx_{_CALLS[op]}(kyx_of_sign({sign}), kyx_exact(0.0))"
            case s.Arith(op, left, right) | s.Logic(op, left, right) | s.Compare(op, left, right):
                return self._call(f"kyx_{_CALLS[op]}", [left, right], depth)
        return self._call(f"kyx_{node.name}", node.args, depth)

    def _call(self, function: str, args: list[s.Node], depth: int) -> str:
        texts = [self(each, depth + 4) for each in args]
        if depth + len(line := f"{function}({', '.join(texts)})") <= _LINE and "\n" not in line:
            return line
        return f"{function}(" + ",".join(f"\n{' ' * (depth + 4)}{each}" for each in texts) + ")"


def _sign(sign: Sign | Sum) -> str:
    if isinstance(sign, Sum):
        return f"{sign.function}({', '.join(map(name, sign.symbols))})"
    if isinstance(sign, SignCase):
        return f"kyx_case({_sign(sign.on)}, {_sign(sign.otherwise)}, {_sign(sign.if_positive)})"
    text = _sign(sign.above)
    for divisor, times in sign.below:
        text = f"kyx_over({text}, {_sign(divisor)}, {times})"
    return text


def helpers(prefix: str, decides_exactly: bool) -> dict[str, Any]:
    """Returns what the header's template calls."""
    sums = Sums(prefix)

    def above_probe(term: s.Term) -> str:
        return _sign(sums.sign(s.Arith("-", term, s.Var("the_probe"))))

    return {
        "name": name,
        "literal": literal,
        "estimated": _Estimate(),
        "careful": _Careful(sums if decides_exactly else None),
        "above_probe": above_probe,
        "sums": sums,
    }
