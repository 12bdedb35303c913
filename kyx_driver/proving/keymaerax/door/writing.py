"""Writes a question for Z3 in which every numeral is a real and every power is a product."""

from kyx_driver.dl import powers
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.proving.keymaerax.door.reading import Question

# KeYmaera X ignores a simplification with a `!` in it, and it could not read this one back.
_POWER = "kyx!power"
_CONNECTIVES = {"&": "and", "|": "or", "->": "=>", "<->": "="}
# Under these names KeYmaera X finds them again in a simplification.
_PIECEWISE = {"abs": "absolute", "min": "minimum", "max": "maximum"}
_DEFINITIONS = {
    "abs": "(define-fun absolute ((x Real)) Real (ite (>= x 0.0) x (- x)))",
    "min": "(define-fun minimum ((x Real) (y Real)) Real (ite (<= x y) x y))",
    "max": "(define-fun maximum ((x Real) (y Real)) Real (ite (>= x y) x y))",
    _POWER: f"(declare-fun {_POWER} (Real Real) Real)",
}


def write_question(question: Question) -> str:
    """Returns the script that puts the question to Z3."""
    writer, subject = _Writer(), question.subject
    text = writer.term(subject) if isinstance(subject, s.Term) else writer.formula(subject, True)
    lines = [
        f"(declare-fun {name} ({' '.join(['Real'] * arity)}) Real)"
        for name, arity in question.arities.items()
    ]
    lines += (definition for name, definition in _DEFINITIONS.items() if name in writer.used)
    lines.append(f"(simplify {text})" if question.simplifies else f"(assert {text})\n(check-sat)")
    return "\n".join(lines)


class _Writer:
    """A power that is no product becomes an unknown function, with its laws beside each use."""

    def __init__(self) -> None:
        self.used: set[str] = set()
        self._laws: list[s.Formula] = []  # of the powers in the comparison at hand

    def formula(self, formula: s.Formula, wanted: bool) -> str:
        """`wanted` is the truth value that helps to satisfy the question."""
        match formula:
            case s.Compare():
                return self._comparison(formula, wanted)
            case s.Logic("<->", left, right) if not powers.has_only_products(formula):
                both_ways = s.Logic("&", s.Logic("->", left, right), s.Logic("->", right, left))
                return self.formula(both_ways, wanted)
            case s.Logic(op, left, right):
                sides = self.formula(left, wanted != (op == "->")), self.formula(right, wanted)
                return f"({_CONNECTIVES[op]} {' '.join(sides)})"
            case s.Not(operand):
                return f"(not {self.formula(operand, not wanted)})"
            case s.Truth(truth):
                return "true" if truth else "false"
            case s.Quantified(universal):
                binders = {}
                while isinstance(formula, s.Quantified) and formula.universal == universal:
                    binders[formula.var.name] = f"({formula.var.name} Real)"
                    formula = formula.body
                quantifier, body = (
                    "forall" if universal else "exists",
                    self.formula(formula, wanted),
                )
                return f"({quantifier} ({' '.join(binders.values())}) {body})"
        raise TypeError(formula)

    def _comparison(self, comparison: s.Compare, wanted: bool) -> str:
        text = self._bare(comparison)
        if not self._laws:
            return text
        # The laws are true, so either form says the same. This one lets Z3 use them.
        known = self._bare(s.conjunction(dict.fromkeys(self._laws)))
        self._laws = []
        return f"(and {known} {text})" if wanted else f"(=> {known} {text})"

    def _bare(self, formula: s.Formula) -> str:
        """Returns a comparison or a law, without the laws of the powers in it."""
        if isinstance(formula, s.Logic):
            sides = self._bare(formula.left), self._bare(formula.right)
            return f"({_CONNECTIVES[formula.op]} {' '.join(sides)})"
        assert isinstance(formula, s.Compare)
        return f"({formula.op} {self.term(formula.left)} {self.term(formula.right)})"

    def term(self, term: s.Term) -> str:
        match term:
            case s.Var(name):
                return name
            case s.Arith("^", _, _):
                return self._power(term)
            case s.Arith(op, left, right):
                return f"({op} {self.term(left)} {self.term(right)})"
            case s.Num(value) if value.denominator == 1:
                return _real(value.numerator)
            case s.Num():
                return show(term)
            case s.Neg(operand):
                return f"(- {self.term(operand)})"
            case s.Math(name, args) | s.Call(name, args):
                self.used.add(name)
                return f"({_PIECEWISE.get(name, name)} {' '.join(map(self.term, args))})"
        raise TypeError(term)

    def _power(self, power: s.Arith) -> str:
        if powers.is_product(power):
            return f"(^ {self.term(power.left)} {_real(powers.exponent(power))})"
        if (simpler := powers.reduced(power)) is not power:
            return self.term(simpler)
        value = s.Call(_POWER, (power.left, power.right))
        self._laws.append(powers.laws(power, value))
        return self.term(value)


def _real(whole: int) -> str:
    """Returns the form that Z3 itself gives an integer among reals.

    `2.0` means the same, but sends Z3's search another way, on which stored tactics time out.
    """
    return f"(to_real {whole})"
