"""Archives for the readers' tests, and a generator of more."""

from tests.sampling import Sampler, distinct
from tests.strategies import NAMES, RELATIONS

EVERYTHING = r"""
/* Before all. */
Definitions
  import kyx.math.{abs, max};
  Real limit = 2;
End.
Theorem first : "One \"quoted\" ü"
Description "With End. inside". Author "A".
Definitions
  Real a, b(); Real f(Real u, Real w) = max(u, w); Bool p(Real u) <-> u ≥ 0 ∧ u ≤ limit;
  implicit Real grow(Real t) = {{grow := 1;}; {grow' = grow}};
  Real root<< u >= 0 & ._0^2 = u >>(Real u);
  HP drift ::= { x' = a & x > 0 }; HG game ::= { {x := 1; ∩ x := 2;}× };
End.
ProgramVariables Real x, y_1; Real z_; End.
Problem ∀ x (p(x) → [drift; ∪ game;] f(x, y_1) ≠ b) End.
Tactic "t" /* End. */ cut("End. > 0"); auto End.
Tactic QE End.
Link "x".
End first.
Lemma "Two" Problem true End. End.
"""


OLD = """/* An old one. */
SharedDefinitions.
  R abs(R).
  R b. /* braking */
  B gt(R, R) <-> (._0 > ._1).
  R twice(R) = (2*(.)).
End.
Lemma "first".
Description "One". Description "Two".
Functions. R T(). B safe() <-> (gt(x, twice(T()))). HP go ::= { x := x + abs(b); }. End.
ProgramVariables. R x. End.
Problem. safe() -> [{go;}*] safe() & max(x, 1.) > 0 End.
Tactic "t". implyR(1) & loop({`safe()`}, 1) <(closeId, master, expand "go"; master) End.
End.
"""
_TRICKY = (
    *("End.", "Theorem", 'ArchiveEntry "x"', "Definitions Real b = -5; End.", "Problem false End."),
    *('"', "/*", "//", "\\", "{`", "`}", "Tactic", "a/b", "*", "plain"),
)
_STEPS = ["x := y;", "y := *;", "a;", "c;", "{x' = b}", "{y := x; a;}*"]


class _Archives(Sampler):
    def tricky(self):
        return " ".join(self.choices(_TRICKY, k=self.randint(0, 3)))

    def block_gap(self):
        return self.pick(self.pick(" ", "\n", "\n\n"), f" /* {self.tricky()} */ ")

    def gap(self):
        return self.pick(self.pick(" ", "\n", "\n\n"), self.block_gap(), f" // {self.tricky()}\n")

    def quoted(self, start=""):
        inner, end = self.tricky().replace('"', '\\"'), self.pick("", "", " \n", " ü", " */")
        return f'"{start}{inner}{end} "'

    def spaced(self, *parts):
        return "".join(part + self.gap() for part in parts if part)

    def block(self, keyword, statements):
        return f"{self.spaced(f'{keyword} ', *statements)}End." if statements else ""

    def atom(self, names, calls):
        terms = [*names, "1", "0.5", *(f"{n} + 2" for n in names), *(f"f({n})" for n in names)]
        uses = {"p": f"p({self.choice(terms)})", "q": "q()"}
        return self.pick(f"{self.choice(terms)} > {self.choice(terms)}", *map(uses.get, calls))

    def formula(self, names, depth=2, calls=("p", "q")):
        atom = self.atom(names, calls)
        if depth == 0:
            return atom
        inner = f"({self.formula(names, depth - 1, calls)})"
        gap = self.gap() if self.one_in(50) else self.block_gap()
        step = self.pick(self.choice(_STEPS), f"?{atom}; x := 1;")
        return self.pick(
            atom,
            inner + gap + self.pick("& ", "| ", "-> ") + atom,
            f"[{step}]{inner}",
            f"\\forall {self.choice('xyz')} {inner}",
        )

    def definitions(self):
        name, state = self.pick("u", "u", "x", "b"), ("x",) if self.one_in(3) else ()
        return [
            self.pick("Real b;", "Real b = 5;", "Real b() = -5;"),
            f"Real f(Real {name}) = {name}*{self.pick('2', 'b', *state)};",
            f"Bool p(Real {name}) <-> {self.formula((name, 'b', *state), 1, ())};",
            f"Bool q() <-> {self.formula(('b', *state), 1, ('p',))};",
            "HP a ::= { y := b; };",
            f"HP c ::= {{ {self.pick('a; x := 2;', 'y := 0;', '?x > b;')} }};",
        ]

    def entry(self, number, shared):
        """`shared` says which of the definitions stand before all entries."""
        own = [each for n, each in enumerate(self.definitions()) if n not in shared]
        own += [self.choice(self.definitions())] if self.one_in(20) else []
        label, problem = self.pick("", "", "tag"), self.formula(("x", "y", "b"))
        steps = ['print("End.");', "nil"]
        return self.spaced(
            self.pick("ArchiveEntry ", "Theorem ", "Lemma "),
            label and f"{label}:",
            self.quoted(str(number)),
            self.pick("", f"Description {self.quoted()}."),
            self.block("Definitions", own),
            self.block("ProgramVariables", ["Real x, y;"]),
            self.block("Problem", [self.pick(f"({problem}) ", f"({problem}) ", f"{problem} ")]),
            *(self.block(f"Tactic {self.quoted()}", steps) for _ in range(self.randint(0, 2))),
            f"End {label}." if label else "End.",
        )

    def whole(self):
        definitions, shared = self.definitions(), sorted(self.sample(range(6), self.randint(0, 6)))
        parts = [self.block("Definitions", [definitions[each] for each in shared])]
        parts += [self.entry(number, shared) for number in range(self.randint(1, 3))]
        if self.one_in(7):
            stray = self.whole() if self.one_in(2) else self.pick("End.", "stray")
            parts.insert(self.randint(1, len(parts)), stray)
        return self.gap() + self.spaced(*parts)


def whole_archives(count, seed=0):
    """Returns archives whose comments and quotations are full of keywords. Some are invalid."""
    return distinct(_Archives(seed).whole, count)


class _Unbracketed(Sampler):
    def chain(self, part, joints, most):
        rest = (self.choice(joints) + part() for _ in range(self.randint(0, self.randint(0, most))))
        return part() + "".join(rest)

    def arithmetic(self):
        return self.chain(lambda: self.pick("", "", "-", "--") + self.choice(NAMES), "+-**//^", 4)

    def prefix(self, *brackets):
        if not self.one_in(3):
            return self.pick("", "", "", "!", "\\forall x ", "\\exists x,y ")
        steps = ["x:=y;", "?x>y;", "{y:=z;}*", "{z'=x}", "x:=*;^@", "if(x>z){y:=x;}"]
        program = self.chain(lambda: self.choice(steps), [" ", " ", " ++ ", " -- "], 3)
        return self.choice(brackets).format(program)

    def prefixed(self):
        prefixes = self.prefix("[{}]", "<{}>") + self.prefix("[{}]")
        return f"{prefixes}{self.arithmetic()} {self.choice(RELATIONS)} {self.arithmetic()}"

    def implications(self):
        return self.chain(self.prefixed, [" & ", " | ", " -> "], 2)

    def reversed_implications(self):
        return self.chain(self.implications, *self.pick(([" <- "], 1), ([" ← "], 2)))

    def formula(self):
        return self.chain(self.reversed_implications, [" <-> "], 1)


def unbracketed(count):
    """Returns formulas whose meaning rests on precedence alone."""
    return distinct(_Unbracketed(0).formula, count)
