"""Seeded random arithmetic with a known truth, against which both back ends are judged.

The values are worked out here, with none of the product's code.
"""

import json
import operator
import subprocess
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from random import Random

from benchmarks.timing import KYX, row

COUNT = 20_000
_PER_FILE = 5_000
# A quotient by 0 or a power with no real value could be any number. A verdict must hold for each.
_STAND_INS = (Fraction(0), Fraction(1), Fraction(-7, 3), Fraction(10**50), Fraction(-(10**50)))
_NUMERALS = (
    *("0", "0", "1", "1", "2", "2", "3", "4", "9", "10", "1000", "0.0", "2.0", "0.5", "0.50"),
    *("0.25", "9.81", "0.0000001", "0.00000025", "4294967296", "9223372036854775808"),
    *("0.1234567890123456789", "12345678901234567890123456789012345678.5"),
)
_EXPONENTS = ("0", "1", "2", "2.0", "3", "(-1)", "(-1)", "(-2)", "(-3.0)", "0.5", "(-0.5)", "1.5")
_FRACTIONS = {"(1/2)": Fraction(1, 2), "(1/3)": Fraction(1, 3), "(-2/3)": Fraction(-2, 3)}
_RELATIONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip
_CONNECTIVES: dict[str, Callable[[bool, bool], bool]] = {
    "&": operator.and_, "|": operator.or_, "->": operator.le, "<->": operator.eq,
}  # fmt: skip
_ASSIGNMENT = "[{name} := {value};]({rest})"
_DEFINITION = "Real {name} = {value};"
_ARRIVALS = (
    _ASSIGNMENT,
    _DEFINITION,
    "{name} = {value} -> ({rest})",
    "{name} >= {value} & {name} <= {value} -> ({rest})",  # KeYmaera X cannot put this value in
    "\\forall {name} ({name} = {value} -> ({rest}))",
    "\\exists {name} (({name} - {value})^2 <= 0 & ({rest}))",
)


@dataclass(frozen=True)
class Question:
    """An archive entry, with the truth of its claim for each stand-in."""

    name: str
    text: str
    truths: frozenset[bool]

    def contradicts(self, verdict: str) -> bool:
        if verdict == "proved":
            return False in self.truths
        return verdict == "refuted" and True in self.truths


@dataclass(frozen=True)
class _Term:
    text: str
    values: tuple[Fraction, ...]  # one for each stand-in


class _UnwieldyError(Exception):
    """A value is irrational or huge."""


def questions(count: int, seed: int = 0) -> list[Question]:
    random = Random(seed)
    found: list[Question] = []
    while len(found) < count:
        try:
            found.append(_Generator(random).question(f"q{len(found)}"))
        except _UnwieldyError:
            continue
    return found


def wrong_ones(asked: Iterable[Question], results: Iterable[Mapping[str, str]]) -> list[str]:
    """Returns each question whose verdict contradicts its truth, or is an error."""
    named = {each.name: each for each in asked}
    return [
        f"{each['backend']} says {each['verdict']} {each['detail']}:\n{named[each['name']].text}"
        for each in results
        if each["verdict"] == "error" or named[each["name"]].contradicts(each["verdict"])
    ]


def measure() -> None:
    asked, wrong, counts = questions(COUNT), list[str](), Counter[tuple[str, str]]()
    for start in range(0, COUNT, _PER_FILE):
        batch = asked[start : start + _PER_FILE]
        Path("arithmetic.kyx").write_text("".join(each.text for each in batch), "utf-8")
        flags = ("--backend", "both", "--no-search", "--no-cache", "--timeout", "2", "--json", "-")
        done = subprocess.run([*KYX, "arithmetic.kyx", *flags], capture_output=True, check=False)
        if not done.stdout:
            raise RuntimeError(done.stderr.decode(errors="replace"))
        results = json.loads(done.stdout)["results"]
        counts.update((each["backend"], each["verdict"]) for each in results)
        wrong += wrong_ones(batch, results)
    truths = Counter(each.truths for each in asked)
    true, false = truths[frozenset([True])], truths[frozenset([False])]
    print(f"{COUNT} questions: {true} true, {false} false, the rest rest on an unknown number")
    row("Back end", "Verdict", "Questions")
    for (backend, verdict), count in sorted(counts.items()):
        row(backend, verdict, count)
    print(f"Wrong verdicts and errors: {len(wrong)}", *wrong, sep="\n")


class _Generator:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._names = {name: self._signed() for name in "abc"}
        self._used: set[str] = set()
        self._definitions: list[str] = []

    def question(self, name: str) -> Question:
        claim, truths = self._formula()
        variables = []
        arrivals = {each: self._random.choice(_ARRIVALS) for each in sorted(self._used)}
        # Assignments come first, where the tactic finds them.
        for each in sorted(arrivals, key=lambda each: arrivals[each] == _ASSIGNMENT):
            filled = arrivals[each].format(name=each, value=self._names[each].text, rest=claim)
            if arrivals[each] == _DEFINITION:
                self._definitions.append(filled)
            else:
                variables.append(f"Real {each};")
                claim = filled
        words = " ".join([claim, *self._definitions])
        imports = [f"import kyx.math.{each};" for each in ("abs", "min", "max") if each in words]
        text = f"""ArchiveEntry "{name}"
Definitions {" ".join([*imports, *self._definitions])} End.
ProgramVariables {" ".join(variables)} End.
Problem {claim} End.
Tactic "t" expandAllDefs; chase(1); QE End.
End.
"""
        return Question(name, text, frozenset(truths))

    def _formula(self) -> tuple[str, list[bool]]:
        text, truths = self._comparison()
        if self._random.random() < 0.15:
            op, (other, others) = self._random.choice(list(_CONNECTIVES)), self._comparison()
            return f"({text} {op} {other})", list(map(_CONNECTIVES[op], truths, others))
        if self._random.random() < 0.1:
            return f"!({text})", [not each for each in truths]
        return text, truths

    def _comparison(self) -> tuple[str, list[bool]]:
        """Compares a term with its own value, or with one that a misreading would give it."""
        op = self._random.choice(list(_RELATIONS))
        if self._random.random() < 0.05:
            return self._about_a_root(op)
        term = self._term(self._random.choice((1, 1, 2, 2, 3)))
        exact = self._random.choice(term.values)
        near = (exact, exact, exact, Fraction(int(exact)), Fraction(0), -exact, exact + 1)
        bound = self._random.choice(near)
        text = f"{term.text} {op} ({bound.numerator}/{bound.denominator})"
        return text, [_RELATIONS[op](each, bound) for each in term.values]

    def _about_a_root(self, op: str) -> tuple[str, list[bool]]:
        """The root may be irrational, so the bound is raised to the power in its place."""
        base, degree = self._random.randint(2, 30), self._random.choice((2, 3))
        bound = Fraction(round(base ** (1 / degree) * 100) + self._random.choice((-1, 0, 1)), 100)
        truth = _RELATIONS[op](Fraction(base), bound**degree)
        return f"{base}^(1/{degree}) {op} {float(bound)}", [truth] * len(_STAND_INS)

    def _term(self, depth: int) -> _Term:
        if depth == 0:
            return self._name() if self._random.random() < 0.5 else self._signed()
        op = self._random.choice(("+", "-", "*", "/", "/", "^", "^", "^", "abs", "min", "max", "~"))
        left = self._term(self._random.randrange(depth))
        if op == "~":
            return _Term(f"(-{left.text})", tuple(-each for each in left.values))
        if op == "abs":
            return _Term(f"abs({left.text})", tuple(map(abs, left.values)))
        is_literal = op == "^" and self._random.random() < 0.7
        right = self._exponent() if is_literal else self._term(self._random.randrange(depth))
        triples = zip(left.values, right.values, _STAND_INS, strict=True)
        values = tuple(_applied(op, *each) for each in triples)
        form = f"{op}({{}}, {{}})" if op in ("min", "max") else f"({{}}{op}{{}})"
        if self._random.random() < 0.15:
            name = f"f{len(self._definitions)}"
            self._definitions.append(f"Real {name}(Real p, Real q) = {form.format('p', 'q')};")
            form = f"{name}({{}}, {{}})"
        return _Term(form.format(left.text, right.text), values)

    def _name(self) -> _Term:
        self._used.add(name := self._random.choice(list(self._names)))
        return _Term(name, self._names[name].values)

    def _signed(self) -> _Term:
        text = self._random.choice(_NUMERALS)
        if self._random.random() < 0.3:
            return _fixed(f"(-{text})", -Fraction(text))
        return _fixed(text, Fraction(text))

    def _exponent(self) -> _Term:
        text = self._random.choice((*_EXPONENTS, *_FRACTIONS, "70"))
        return _fixed(text, _FRACTIONS.get(text) or Fraction(text.strip("()")))


def _fixed(text: str, value: Fraction) -> _Term:
    return _Term(text, (value,) * len(_STAND_INS))


def _applied(op: str, a: Fraction, b: Fraction, unknown: Fraction) -> Fraction:
    if op == "/":
        return a / b if b else unknown
    if op == "^":
        return _power(a, b, unknown)
    return {"+": a + b, "-": a - b, "*": a * b, "min": min(a, b), "max": max(a, b)}[op]


def _power(a: Fraction, b: Fraction, unknown: Fraction) -> Fraction:
    if (a == 0 and b < 0) or (a < 0 and b.denominator > 1):
        return unknown
    size = max(abs(a.numerator), a.denominator).bit_length()
    if b.denominator > 4 or abs(b.numerator) * size > 600:
        raise _UnwieldyError
    if b.denominator == 1:
        return a**b.numerator
    root = Fraction(*(round(each ** (1 / b.denominator)) for each in a.as_integer_ratio()))
    if root**b.denominator != a:
        raise _UnwieldyError
    return root**b.numerator
