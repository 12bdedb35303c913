"""A shield's formulas in C: over numbers that carry their error, and over doubles with bounds."""

from fractions import Fraction
from typing import Any

from kyx_driver.control.shield.codegen.infix import Estimate
from kyx_driver.control.shield.codegen.rounding import as_double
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
    return f"{symbol}_value" if symbol in _RESERVED else symbol


def literal(number: Fraction | float) -> str:
    """A decimal only where the compiler has nothing to round."""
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


class _Bounded:
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def __call__(self, node: Any, depth: int) -> str:
        """`depth` is the indentation of the line that it stands in."""
        if isinstance(node, s.Term) and (number := constant(node)) is not None:
            if (double := as_double(number)) is None:
                raise UnsupportedError(f"the number `{show(node)}`, which is beyond doubles")
            return f"kyx_{'exact' if double == number else 'near'}({literal(double)})"
        match node:
            case s.Var(symbol):
                return name(symbol)
            case s.Truth(value):
                return "KYX_YES" if value else "KYX_NO"
            case s.Neg(operand) | s.Not(operand):
                return self._call(
                    "kyx_neg" if isinstance(node, s.Neg) else "kyx_not", [operand], depth
                )
            case s.Arith("^", base, _):
                return f"kyx_pow({self(base, depth)}, {exponent(node)})"
            case s.Arith(op, left, right) | s.Logic(op, left, right) | s.Compare(op, left, right):
                return self._call(f"kyx_{_CALLS[op]}", [left, right], depth)
        prefix = "kyx" if isinstance(node, s.Math) else f"{self._prefix}_def"
        return self._call(f"{prefix}_{node.name}", node.args, depth)

    def _call(self, function: str, args: list[s.Node], depth: int) -> str:
        texts = [self(each, depth + 4) for each in args]
        if depth + len(line := f"{function}({', '.join(texts)})") <= _LINE and "\n" not in line:
            return line
        return f"{function}(" + ",".join(f"\n{' ' * (depth + 4)}{each}" for each in texts) + ")"


def helpers(prefix: str) -> dict[str, Any]:
    """For the template."""
    return {"name": name, "bounded": _Bounded(prefix), "estimated": _Estimate(), "literal": literal}
