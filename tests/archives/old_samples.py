"""Strategies for archives in old dialects, whose few names clash as often as they can.

The JAR's old reader has lost dot arguments and the built-in `abs`, and never knew imports. So a
sample has two spellings of such a part, written «for us¦for the old reader».
"""

import re

from hypothesis import strategies as st

from tests.strategies import among, joined

STAMPS = ["", "", "/* Exported from KeYmaera X v4.9.3 */", "/* Exported from KeYmaera X v5.1.2 */"]
_ASIDES = [
    *("/* Exported from KeYmaera X v4.7.1 */", "/* Exported from KeYmaera X v5.0 */"),
    *("/* import kyx.math.abs; */", "/* max(x, y) arg0 t_ := 1; c() */", "", "", "", ""),
]
_TACTICS = ["id", "closeId", "cut({`max(x, 1) > 0`})", 'print("import kyx.math.abs")', 'cut("q()")']


def _terms(atoms, calls=("abs", "max")):
    atom = among(atoms)
    forms = {"abs": joined("abs(", atom, ")"), "max": joined("max(", atom, ", ", atom, ")")}
    forms |= {"f": joined("f(", atom, ")"), "g": joined("g(", atom, ",", atom, ")")}
    arithmetic = joined(atom, among(["+", "*", " - ", "/"]), atom)
    return st.one_of(atom, arithmetic, *(forms[each] for each in calls))


def _formulas(terms, *others):
    atom = st.one_of(joined(terms, among([">", " = "]), terms), *others)
    binders = ["", "", "", "[x := 1;]", "[{y' = 1}]", "\\forall x ", "\\exists y ", "[a;]"]
    binders += ["[t_ := 0;]", "[{x := 2.;}*@invariant(x>0)@invariant(x>1)]"]
    bound = joined(among(binders), "(", atom, ")")
    return bound | joined(bound, " & ", bound)


def for_us(sample):
    return re.sub("«(.*?)¦.*?»", r"\1", sample)


def for_old_reader(sample):
    return re.sub("«.*?¦(.*?)»", r"\1", sample)


@st.composite
def _definitions(draw, is_old):
    """Returns a statement for each of the names that a problem may use."""
    real, boolean, stop = "Real", "Bool", ";"
    if is_old and draw(st.booleans()):
        real, boolean, stop = "R", "B", "."
    name = draw(among(["", "", "x", "u"] if is_old else ["x", "u"]))
    dots = [f"«{dot}¦{name or 'dot'}»" for dot in (".", "•", "._0")]
    own = among(dots if not name else [name, name, *dots] if is_old else [name])
    parameter = f"{real} {name or '«¦dot»'}"
    extras = [[], [], ["x"], ["y"], ["arg0()"], ["c", "1."] if is_old else []]
    state = ["c()", "2", *draw(among(extras))]
    pair, difference = "Real u, Real w", "u - 2*w"
    if is_old:
        pair, difference = f"{real} «¦u», {real} «¦w»", "«._0¦u» - 2*«._1¦w»"
    terms = _terms([draw(own), draw(own), *state], draw(among([(), (), ("abs", "max")])))
    by_hand = [f"{real} max({real} u, {real} w){stop}", f"{real} abs({real} u){stop}"]
    return [
        f"{real} c(){stop} {real} arg0(){stop}",
        f"{real} f({parameter}) = ({draw(terms)}){stop}",
        f"{real} g({pair}) = ({difference}){stop}",
        f"{boolean} p({parameter}) <-> ({draw(_formulas(terms))}){stop}",
        f"{boolean} q() <-> ({draw(_formulas(_terms(state, ('f',))))}){stop}",
        f"HP a ::= {{ y := c(); }}{stop}",
        " ".join(draw(among([each, f"«¦{each}»", f"«¦{each}»"])) for each in by_hand),
    ]


@st.composite
def _entry(draw, name, shared):
    is_old = draw(st.booleans())
    own = [each for n, each in enumerate(draw(_definitions(is_old))) if n not in shared]
    own.append(draw(among(["", "", "", "«import kyx.math.min;¦»"])))
    atoms = ["x", "y", "c()", "1"] + ["2."] * is_old + draw(among([[]] * 9 + [["-2^2"]]))
    terms = _terms(atoms, draw(among([("f", "g"), ("f", "g", "abs", "max")])))
    calls = joined(among(["p(", "p ("][: 1 + is_old]), terms, ")"), st.just("q()")
    stop = draw(among(["", "."][: 1 + is_old]))
    tactic = draw(st.just("") | joined('«Tactic "t" ', among(_TACTICS), " End.¦»"))
    return f"""ArchiveEntry "{name}"{stop} {draw(among(_ASIDES))}
{draw(among(["Definitions", "Functions"][: 1 + is_old]))}{stop} {" ".join(own)} End.
ProgramVariables{stop} {draw(among(["Real x; Real y;", "R x. R y."][: 1 + is_old]))} «¦R t_.» End.
Problem{stop} {draw(_formulas(terms, *calls))} End.
{tactic}
End.
"""


@st.composite
def old_archives(draw, count):
    """Returns the text before the first entry, and that of each entry."""
    shared = draw(among([(), (), (0, 1, 2, 3, 4, 5, 6), (0, 1, 4, 5), (6,)]))
    is_old = draw(st.booleans())
    definitions = draw(_definitions(is_old))
    keyword = "SharedDefinitions." if is_old else "«Definitions¦SharedDefinitions»"
    block = f"{keyword}\n{' '.join(definitions[n] for n in shared)}\nEnd.\n" if shared else ""
    entries = [draw(_entry(f"e{number}", shared)) for number in range(count)]
    return f"{draw(among(STAMPS))}\n{block}", entries
