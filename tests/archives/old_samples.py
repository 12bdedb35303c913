"""Generates archives in old dialects, whose few names clash as often as they can.

The JAR's old reader has lost dot arguments and the built-in `abs`, and never knew imports. So a
sample has two spellings of such a part, written «for us¦for the old reader».
"""

import re

from tests.sampling import Sampler, distinct

STAMPS = ["", "", "/* Exported from KeYmaera X v4.9.3 */", "/* Exported from KeYmaera X v5.1.2 */"]
_ASIDES = [
    *("/* Exported from KeYmaera X v4.7.1 */", "/* Exported from KeYmaera X v5.0 */"),
    *("/* import kyx.math.abs; */", "/* max(x, y) arg0 t_ := 1; c() */", "", "", "", ""),
]
_TACTICS = ["id", "closeId", "cut({`max(x, 1) > 0`})", 'print("import kyx.math.abs")', 'cut("q()")']
_BINDERS = [
    *("", "", "", "[x := 1;]", "[{y' = 1}]", "\\forall x ", "\\exists y ", "[a;]", "[t_ := 0;]"),
    "[{x := 2.;}*@invariant(x>0)@invariant(x>1)]",
]


def for_us(sample):
    return re.sub("«(.*?)¦.*?»", r"\1", sample)


def for_old_reader(sample):
    return re.sub("«.*?¦(.*?)»", r"\1", sample)


class _OldArchives(Sampler):
    def term(self, atoms, calls):
        a, b = self.choices(atoms, k=2)
        forms = {"abs": f"abs({a})", "max": f"max({a}, {b})", "f": f"f({a})", "g": f"g({a},{b})"}
        return self.pick(a, a + self.pick("+", "*", " - ", "/") + b, *map(forms.get, calls))

    def formula(self, atoms, calls, predicates=()):
        def bound():
            left, right = self.term(atoms, calls), self.term(atoms, calls)
            others = (each.format(left) for each in predicates)
            atom = self.pick(left + self.pick(">", " = ") + right, *others)
            return f"{self.choice(_BINDERS)}({atom})"

        return self.pick(bound(), f"{bound()} & {bound()}")

    def spelling(self, is_old, new, old):
        return self.pick(new, old) if is_old else new

    def definitions(self, is_old):
        """Returns a statement for each of the names that a problem may use."""
        real, boolean, stop = self.spelling(is_old, ("Real", "Bool", ";"), ("R", "B", "."))
        name = self.spelling(is_old, self.pick("x", "u"), "")
        dots = [f"«{dot}¦{name or 'dot'}»" for dot in (".", "•", "._0")]
        own = dots if not name else [name, name, *dots] if is_old else [name]
        parameter = f"{real} {name or '«¦dot»'}"
        extra = self.pick([], [], ["x"], ["y"], ["arg0()"], ["c", "1."] if is_old else [])
        state = ["c()", "2", *extra]
        pair, difference = "Real u, Real w", "u - 2*w"
        if is_old:
            pair, difference = f"{real} «¦u», {real} «¦w»", "«._0¦u» - 2*«._1¦w»"
        atoms, calls = [*self.choices(own, k=2), *state], self.pick((), (), ("abs", "max"))
        by_hand = [f"{real} max({real} u, {real} w){stop}", f"{real} abs({real} u){stop}"]
        return [
            f"{real} c(){stop} {real} arg0(){stop}",
            f"{real} f({parameter}) = ({self.term(atoms, calls)}){stop}",
            f"{real} g({pair}) = ({difference}){stop}",
            f"{boolean} p({parameter}) <-> ({self.formula(atoms, calls)}){stop}",
            f"{boolean} q() <-> ({self.formula(state, ('f',))}){stop}",
            f"HP a ::= {{ y := c(); }}{stop}",
            " ".join(self.pick(each, f"«¦{each}»", f"«¦{each}»") for each in by_hand),
        ]

    def entry(self, name, shared):
        is_old = self.one_in(2)
        own = [each for n, each in enumerate(self.definitions(is_old)) if n not in shared]
        own.append(self.pick("", "", "", "«import kyx.math.min;¦»"))
        atoms = ["x", "y", "c()", "1"]
        atoms += ["2."] if is_old else []
        atoms += ["-2^2"] if self.one_in(10) else []
        calls = self.pick(("f", "g"), ("f", "g", "abs", "max"))
        predicates = self.spelling(is_old, "p({})", "p ({})"), "q()"
        stop = self.spelling(is_old, "", ".")
        tactic = self.pick("", f'«Tactic "t" {self.choice(_TACTICS)} End.¦»')
        return f"""ArchiveEntry "{name}"{stop} {self.choice(_ASIDES)}
{self.spelling(is_old, "Definitions", "Functions")}{stop} {" ".join(own)} End.
ProgramVariables{stop} {self.spelling(is_old, "Real x; Real y;", "R x. R y.")} «¦R t_.» End.
Problem{stop} {self.formula(atoms, calls, predicates)} End.
{tactic}
End.
"""

    def parts(self, entries):
        shared = self.pick((), (), (0, 1, 2, 3, 4, 5, 6), (0, 1, 4, 5), (6,))
        is_old = self.one_in(2)
        definitions = self.definitions(is_old)
        keyword = "SharedDefinitions." if is_old else "«Definitions¦SharedDefinitions»"
        block = f"{keyword}\n{' '.join(definitions[n] for n in shared)}\nEnd.\n" if shared else ""
        head = f"{self.choice(STAMPS)}\n{block}"
        return head, [self.entry(f"e{number}", shared) for number in range(entries)]


def old_archives(count, entries):
    """Returns for each archive the text before its first entry, and that of each entry."""
    archives = _OldArchives(0)
    return distinct(lambda: archives.parts(entries), count)
