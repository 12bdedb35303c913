"""First-order formulas in SMT-LIB."""

from kyx_driver.dl import powers
from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import is_nonzero_number
from kyx_driver.dl.printer import show

# The others keep their signs. As in KeYmaera X, `/` by 0 is an unknown function of the dividend.
_OPERATORS = {"!=": "distinct", "&": "and", "|": "or", "->": "=>", "<->": "="}
_BINARY = (s.Arith, s.Compare, s.Logic)
_COMPOUND_TERMS = (s.Arith, s.Neg, s.Math, s.Call)
_POWER = "^"  # which no function of an archive is called
_ANY_BASE = s.Var("^base")
_MATH = """(define-fun kyx.min ((a Real) (b Real)) Real (ite (<= a b) a b))
(define-fun kyx.max ((a Real) (b Real)) Real (ite (>= a b) a b))
(define-fun kyx.abs ((a Real)) Real (ite (>= a 0.0) a (- a)))"""


def symbol(name: str) -> str:
    """Returns a variable's SMT-LIB name, with a prefix since an archive may use `not` or `pi`."""
    return f"|v {name}|"


def has_quantifiers(script: str) -> bool:
    """Says whether text that an `Encoder` has written has a quantifier."""
    return "(forall " in script or "(exists " in script


class Encoder:
    """Translates formulas to SMT-LIB, and collects the declarations that they need.

    Bound variables must have names of their own, as `symbolic.first_order` gives them.
    """

    def __init__(self) -> None:
        self.variables: dict[str, None] = {}
        self._preamble = {_MATH: None}
        self._bound: set[str] = set()
        # By identity, since symbolic execution shares subterms: the text, and whether it is closed.
        self._known: dict[int, tuple[str, bool]] = {}
        self._alive: list[s.Node] = []  # so that no other node gets the identity of one of these

    @property
    def preamble(self) -> str:
        """The declarations and definitions of all that has been encoded so far."""
        return "\n".join(self._preamble)

    def assertion(self, formula: s.Formula) -> str:
        """Returns the command that asserts the formula."""
        return f"(assert {self._encoded(formula)[0]})"

    def _encoded(self, node: s.Node) -> tuple[str, bool]:
        if known := self._known.get(id(node)):
            return known
        text, closed = self._binary(node) if isinstance(node, _BINARY) else self._translated(node)
        if closed and isinstance(node, _COMPOUND_TERMS):
            name = f"term.{len(self._known)}"
            self._preamble[f"(define-fun {name} () Real {text})"] = None
            text = name
        self._known[id(node)] = text, closed
        self._alive.append(node)
        return text, closed

    def _binary(self, node: s.Arith | s.Compare | s.Logic) -> tuple[str, bool]:
        if node.op == "^":
            return self._power(node)
        if node.op == "/" and not is_nonzero_number(node.right):
            return self._quotient(node.left, node.right)
        left, is_left_closed = self._encoded(node.left)
        right, is_right_closed = self._encoded(node.right)
        function = _OPERATORS.get(node.op, node.op)
        return f"({function} {left} {right})", is_left_closed and is_right_closed

    def _translated(self, node: s.Node) -> tuple[str, bool]:
        match node:
            case s.Num(value):
                return f"(/ {value.numerator}.0 {value.denominator}.0)", True
            case s.Truth(truth):
                return str(truth).lower(), True
            case s.Var(name):
                if name not in self._bound:
                    self.variables[name] = None
                    self._preamble[f"(declare-const {symbol(name)} Real)"] = None
                return symbol(name), name not in self._bound
            case s.Neg(operand) | s.Not(operand):
                return self._applied("-" if isinstance(node, s.Neg) else "not", operand)
            case s.Math(name, args):
                return self._applied(f"kyx.{name}", *args)
            case s.Call(name, args) | s.Pred(name, args):
                result = "Real" if isinstance(node, s.Call) else "Bool"
                self._preamble[f"(declare-fun |f {name}| ({'Real ' * len(args)}) {result})"] = None
                return self._applied(f"|f {name}|", *args)
            case s.Quantified(universal, var, body):
                self._bound.add(var.name)
                binder = f"{'forall' if universal else 'exists'} (({symbol(var.name)} Real))"
                return self._applied(binder, body)
        raise UnsupportedError(f"`{show(node)}`")

    def _applied(self, function: str, *args: s.Node) -> tuple[str, bool]:
        parts = [self._encoded(arg) for arg in args]
        text = f"({function} {' '.join(text for text, _ in parts)})" if parts else function
        return text, all(closed for _, closed in parts)

    def _power(self, power: s.Arith) -> tuple[str, bool]:
        """Encodes a power as a product, or else as an unknown function whose laws are asserted."""
        if powers.is_product(power):
            return self._applied("*", s.ONE, *[power.left] * powers.exponent(power))
        if (simpler := powers.reduced(power)) is not power:
            return self._encoded(simpler)
        value = s.Call(_POWER, (power.left, power.right))
        text, closed = self._encoded(value)
        if closed:
            self._preamble[self.assertion(powers.laws(power, value))] = None
        elif constant(power.right) is not None:  # under a binder, so they are said of any base
            anywhere = s.Arith("^", _ANY_BASE, power.right)
            laws = powers.laws(anywhere, s.Call(_POWER, (_ANY_BASE, power.right)))
            self._preamble[self.assertion(s.Quantified(True, _ANY_BASE, laws))] = None
        return text, closed

    def _quotient(self, top: s.Term, bottom: s.Term) -> tuple[str, bool]:
        text, closed = self._applied("/", top, bottom)
        if closed:
            return text, closed
        # Spelled out, since Z3's quantifier procedures may treat a/0 as their own choice.
        self._preamble["(declare-fun kyx.over0 (Real) Real)"] = None
        unknown = self._applied("kyx.over0", top)[0]
        return f"(ite (= {self._encoded(bottom)[0]} 0.0) {unknown} {text})", False
