"""Archives for the readers' tests. Every generator takes a seeded `random.Random`."""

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


def _tricky(rng):
    return " ".join(rng.choices(_TRICKY, k=rng.randint(0, 3)))


def _gap(rng, line_comments=True):
    block, line = f" /* {_tricky(rng)} */ ", f" // {_tricky(rng)}\n"
    return rng.choice([" ", "\n", "\n\n", block, line if line_comments else block])


def _quoted(rng, start=""):
    inner = _tricky(rng).replace('"', '\\"') + rng.choice(["", "", " \n", " ü", " */"])
    return f'"{start}{inner} "'


def _joined(rng, *parts):
    return "".join(part + _gap(rng) for part in parts if part)


def _term(rng, names):
    return rng.choice([*names, "1", "0.5", f"{rng.choice(names)} + 2", f"f({rng.choice(names)})"])


def _formula(rng, names, depth=2, calls=("p", "q")):
    def atom():
        uses = [f"p({_term(rng, names)})"] * ("p" in calls) + ["q()"] * ("q" in calls)
        return rng.choice([f"{_term(rng, names)} > {_term(rng, names)}", *uses])

    if depth == 0:
        return atom()
    inner = f"({_formula(rng, names, depth - 1, calls)})"
    gap = _gap(rng, line_comments=rng.random() < 0.02)
    steps = ["x := y;", "y := *;", "a;", "c;", "{x' = b}", f"?{atom()}; x := 1;", "{y := x; a;}*"]
    return rng.choice([
        atom(),
        f"{inner}{gap}{rng.choice(['&', '|', '->'])} {atom()}",
        f"[{rng.choice(steps)}]{inner}",
        f"\\forall {rng.choice('xyz')} {inner}",
    ])  # fmt: skip


def _definitions(rng):
    parameter = rng.choice(["u", "u", "x", "b"])
    state = ["x"] * (rng.random() < 0.3)
    return [
        rng.choice(["Real b;", "Real b = 5;", "Real b() = -5;"]),
        f"Real f(Real {parameter}) = {parameter}*{rng.choice(['2', 'b', *state])};",
        f"Bool p(Real {parameter}) <-> {_formula(rng, [parameter, 'b', *state], 1, ())};",
        f"Bool q() <-> {_formula(rng, ['b', *state], 1, ('p',))};",
        "HP a ::= { y := b; };",
        f"HP c ::= {{ {rng.choice(['a; x := 2;', 'y := 0;', '?x > b;'])} }};",
    ]


def _block(rng, keyword, statements):
    return _joined(rng, f"{keyword} ", *statements) + "End." if statements else ""


def whole_archive(rng):
    definitions = _definitions(rng)
    shared = [each for each in definitions if rng.random() < 0.5] * (rng.random() < 0.6)
    parts = [_block(rng, "Definitions", shared)]
    for number in range(rng.randint(1, 3)):
        own = [
            new
            for new, old in zip(_definitions(rng), definitions, strict=True)
            if old not in shared
        ]
        own += rng.choices(_definitions(rng), k=rng.random() < 0.05)
        label = rng.choice(["", "", "tag"])
        problem = _formula(rng, ["x", "y", "b"])
        steps = ['print("End.");', "nil"]
        tactics = [_block(rng, f"Tactic {_quoted(rng)}", steps) for _ in range(rng.randint(0, 2))]
        parts.append(_joined(
            rng,
            rng.choice(["ArchiveEntry ", "Theorem ", "Lemma "]),
            label and f"{label}:",
            _quoted(rng, str(number)),
            rng.choice(["", f"Description {_quoted(rng)}."]),
            _block(rng, "Definitions", own),
            _block(rng, "ProgramVariables", ["Real x, y;"]),
            _block(rng, "Problem", [rng.choice([problem, f"({problem})", f"({problem})"]) + " "]),
            *tactics,
            f"End {label}." if label else "End.",
        ))  # fmt: skip
    if rng.random() < 0.15:
        parts.insert(rng.randint(1, len(parts)), rng.choice(["End.", "stray", whole_archive(rng)]))
    return _gap(rng) + _joined(rng, *parts)
