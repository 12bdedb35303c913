"""Archives for the readers' tests, and a strategy for more."""

from functools import cache

from hypothesis import strategies as st

from tests.strategies import among, joined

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


_tricky = st.lists(among(_TRICKY), max_size=3).map(" ".join)
_block_gaps = among([" ", "\n", "\n\n"]) | joined(" /* ", _tricky, " */ ")
_gaps = among([" ", "\n", "\n\n"]) | _block_gaps | joined(" // ", _tricky, "\n")
_STEPS = ["x := y;", "y := *;", "a;", "c;", "{x' = b}", "{y := x; a;}*"]


def _rarely(one_in):
    return among([False] * (one_in - 1) + [True])


def _quoted(start=""):
    inner = _tricky.map(lambda text: text.replace('"', '\\"'))
    return joined(f'"{start}', inner, among(["", "", " \n", " ü", " */"]), ' "')


def _spaced(*parts):
    return joined(*(each for part in parts if part != "" for each in (part, _gaps)))


@cache
def _formulas(names, depth=2, calls=("p", "q")):
    terms = among([*names, "1", "0.5", *(f"{n} + 2" for n in names), *(f"f({n})" for n in names)])
    uses = [joined("p(", terms, ")")] * ("p" in calls) + [st.just("q()")] * ("q" in calls)
    atoms = st.one_of(joined(terms, " > ", terms), *uses)
    if depth == 0:
        return atoms
    inner = joined("(", _formulas(names, depth - 1, calls), ")")
    gaps = _rarely(50).flatmap(lambda is_odd: _gaps if is_odd else _block_gaps)
    return st.one_of(
        atoms,
        joined(inner, gaps, among(["& ", "| ", "-> "]), atoms),
        joined("[", among(_STEPS) | joined("?", atoms, "; x := 1;"), "]", inner),
        joined("\\forall ", among("xyz"), " ", inner),
    )


@st.composite
def _definitions(draw):
    name, state = draw(among(["u", "u", "x", "b"])), ("x",) * draw(_rarely(3))
    return [
        draw(among(["Real b;", "Real b = 5;", "Real b() = -5;"])),
        f"Real f(Real {name}) = {name}*{draw(among(['2', 'b', *state]))};",
        f"Bool p(Real {name}) <-> {draw(_formulas((name, 'b', *state), 1, ()))};",
        f"Bool q() <-> {draw(_formulas(('b', *state), 1, ('p',)))};",
        "HP a ::= { y := b; };",
        f"HP c ::= {{ {draw(among(['a; x := 2;', 'y := 0;', '?x > b;']))} }};",
    ]


def _block(keyword, statements):
    return joined(_spaced(joined(keyword, " "), *statements), "End.") if statements else ""


@st.composite
def _entries(draw, number, shared):
    """`shared` says which of the definitions stand before all entries."""
    own = [each for n, each in enumerate(draw(_definitions())) if n not in shared]
    own += [draw(among(draw(_definitions())))] if draw(_rarely(20)) else []
    label, problem = draw(among(["", "", "tag"])), draw(_formulas(("x", "y", "b")))
    tactic = _block(joined("Tactic ", _quoted()), ['print("End.");', "nil"])
    return draw(_spaced(
        among(["ArchiveEntry ", "Theorem ", "Lemma "]),
        label and f"{label}:",
        _quoted(str(number)),
        st.just("") | joined("Description ", _quoted(), "."),
        _block("Definitions", own),
        _block("ProgramVariables", ["Real x, y;"]),
        _block("Problem", [among([f"({problem}) ", f"({problem}) ", f"{problem} "])]),
        *[tactic] * draw(st.integers(0, 2)),
        f"End {label}." if label else "End.",
    ))  # fmt: skip


@st.composite
def whole_archives(draw):
    definitions, shared = draw(_definitions()), sorted(draw(st.sets(st.integers(0, 5))))
    parts = [_block("Definitions", [definitions[each] for each in shared])]
    parts += [_entries(number, shared) for number in range(draw(st.integers(1, 3)))]
    if draw(_rarely(7)):
        parts.insert(draw(st.integers(1, len(parts))), among(["End.", "stray"]) | whole_archives())
    return draw(joined(_gaps, _spaced(*parts)))
