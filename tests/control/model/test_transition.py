"""The symbolic executor, against exact replay and on programs as users write them."""

import random
from fractions import Fraction

import pytest

from kyx_driver.control.model.transition import Branch, PathEvolution, Symbol, transition_of
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds, truth_along, value
from kyx_driver.dl.execution.replay import BRANCH, DURATION, ReplayError, Witness, replay
from kyx_driver.dl.execution.univariate import Curve, poly
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.expansion import expand
from tests.support import claim_in, entry

NAMES = ("x", "y", "z")
NUMBERS = [Fraction(n, 2) for n in range(-4, 7)]


def program(text):
    return parse_formula(f"[{text}] true").program


def random_program(rng, depth):
    def term():
        a, b = (rng.choice([*NAMES, *NAMES, "1", "2"]) for _ in range(2))
        return rng.choice([a, f"{a} + {b}", f"{a} - {b}", f"{a} * {b}"])

    def comparison():
        return f"{term()} {rng.choice(['<', '<=', '>=', '>', '!='])} {term()}"

    if depth:
        left, right = random_program(rng, depth - 1), random_program(rng, rng.randrange(depth))
        return rng.choice([f"{left} {right}", f"{right} {left}", f"{{{left} ++ {right}}}"])
    a, b, c = rng.sample(NAMES, 3)
    rates = rng.choice([f"{a}' = {b}", f"{a}' = {b}, {b}' = {c}", f"{a}' = {b}^2 - 1, {b}' = 1"])
    domain = rng.choice(["true", comparison(), f"{a}^2 >= 0.25", f"{a} != 0 & {b} <= 4"])
    steps = [f"{a} := {term()};", f"{a} := *;", f"?{comparison()};", f"{{{rates} & {domain}}}"]
    return rng.choice(steps)


def random_picks(rng, part):
    """Returns the decisions of one attempt at a run. It knows nothing of the executor."""
    match part:
        case s.Seq(first, second):
            return random_picks(rng, first) + random_picks(rng, second)
        case s.Choice(left, right):
            side = rng.randrange(2)
            return [(BRANCH, Fraction(side)), *random_picks(rng, (left, right)[side])]
        case s.Assign(var, None):
            return [(var.name, rng.choice(NUMBERS))]
        case s.Ode():
            return [(DURATION, rng.choice(NUMBERS[3:]))]
    return []


def replayed_end(part, start, picks):
    try:
        return replay(s.Modal(True, part, s.FALSE), Witness(start, tuple(picks))).steps[-1].state
    except ReplayError:
        return None


def decisions(path):
    """Returns the path's decisions as a witness names them, each with its side or symbol."""
    found = []
    for event in path.events:
        match event:
            case Branch():
                found.append((BRANCH, event.side))
            case Symbol():
                found.append((event.variable, event.name))
            case PathEvolution():
                found.append((DURATION, event.duration.name))
    return found


def symbolic_end(path, values):
    for part in s.conjuncts(path.constraint):
        if isinstance(part, s.Quantified):
            during, domain = part.body.left, part.body.right
            state = values | {part.var.name: Curve(poly(Fraction(0), Fraction(1)))}
            stretches = truth_along(domain, state, Fraction(0), value(during.right.right, values))
            if not all(stretch.truth for stretch in stretches):
                return None
        elif not holds(part, values):
            return None
    return {name: value(path.result(name), values) for name in NAMES}


def generated(seed):
    rng = random.Random(seed)
    for _ in range(200):
        part = program(random_program(rng, rng.randint(1, 4)))
        yield rng, part, transition_of(part), {name: rng.choice(NUMBERS) for name in NAMES}


def test_every_replayed_run_is_on_a_path_with_the_same_end():
    runs = 0
    for rng, part, transition, start in generated(1):
        for _ in range(5):
            picks = random_picks(rng, part)
            if (end := replayed_end(part, start, picks)) is None:
                continue
            sides = [number for name, number in picks if name == BRANCH]
            (path,) = [p for p in transition.paths if [b.side for b in p.branches] == sides]
            pairs = zip(decisions(path), picks, strict=True)
            chosen = {symbol: number for (name, symbol), (_, number) in pairs if name != BRANCH}
            assert symbolic_end(path, start | chosen) == end, show(part)
            runs += 1
    assert runs > 300


def test_a_path_is_satisfied_exactly_where_it_is_a_run():
    satisfied = blocked = evolved = 0
    for rng, part, transition, start in generated(2):
        for path in rng.choices(transition.paths, k=5):
            assert path.is_exact
            chosen = {symbol.name: rng.choice(NUMBERS[2:]) for symbol in path.symbols}
            picks = [(name, Fraction(chosen.get(how, how))) for name, how in decisions(path)]
            end = symbolic_end(path, start | chosen)
            assert end == replayed_end(part, start, picks), show(part)
            satisfied += end is not None
            blocked += end is None
            evolved += end is not None and bool(path.evolutions)
    assert satisfied > 300 and blocked > 200 and evolved > 80


def shown(path):
    return {name: show(term) for name, term in path.results.items()}


def test_old_and_new_values_have_different_legal_names():
    part = program("old := a_1; a_1 := *; ?a_1 > old; a_1 := *; ?a_1 < a1New;")
    (path,) = transition_of(part, taken=["a1New2"]).paths
    assert shown(path) == {"old": "a_1", "a_1": "a1New4"}
    assert path.constraint == parse_formula("a1New3 > a_1 & a1New4 < a1New")
    assert [(c.variable, c.position) for c in path.choices] == [
        ("a_1", (1, 0)),
        ("a_1", (1, 1, 1, 0)),
    ]


def test_a_part_keeps_the_positions_and_symbols_of_the_whole():
    part = program("a := *; {?a > 0; a := *; ++ b := a;} c := a;")
    left, right = transition_of(part, [(1, 0), (1, 1)]).paths
    assert shown(left) == {"a": "aNew2", "c": "aNew2"} and shown(right) == {"b": "a", "c": "a"}
    assert left.takes((1, 0, 0)) and not right.takes((1, 0, 0))
    assert [(c.position, show(c.formula)) for c in left.conditions] == [((1, 0, 0, 0), "a > 0")]


def test_an_unsolved_ode_has_fresh_end_values_and_keeps_its_clock():
    (path,) = transition_of(program("t := 0; {x' = v, v' = -v, t' = 1 & t <= T & v >= 0}")).paths
    assert shown(path) == {"t": "duration", "x": "xEnd", "v": "vEnd"}
    expected = "duration >= 0 & 0 <= T & duration <= T & v >= 0 & vEnd >= 0"
    assert path.constraint == parse_formula(expected) and not path.is_exact


def test_the_authors_names_stay():
    declarations = """Definitions Real twice(Real u) = 2*u; Bool low(Real u) <-> u <= 9; End.
        ProgramVariables Real x, v; End."""
    text = entry("[v := *; ?low(twice(v)); {x' = twice(v), v' = 1 & low(v)}] true", declarations)
    claim = claim_in(text)
    written = claim.problem.formula.program
    (path,) = transition_of(written, expand=lambda node: expand(claim.problem, node)).paths
    expected = "low(twice(vNew)) & duration >= 0 & low(vNew) & low(vNew + duration)"
    assert path.constraint == parse_formula(expected) and path.is_exact
    (test,) = transition_of(claim.formula.program).paths[0].conditions
    assert test.written == parse_formula("low(twice(v))")
    assert test.formula == parse_formula("2*vNew <= 9")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x := z; y := 1; ?\\forall y x > y;", "\\forall y z > y"),
        ("x := y; ?\\forall y x > y;", "[x := y;] \\forall y x > y"),
        ("y := x; x := 1; ?[x := x + y;] x > 0;", "[y := x; x := 1;] [x := x + y;] x > 0"),
    ],
)
def test_no_binder_captures_a_value(text, expected):
    assert transition_of(program(text)).paths[0].constraint == parse_formula(expected)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("{x := 1;}*", "loop"),
        ("{x := *;}^@", "game"),
        ("x' := 1;", "differential"),
        ("{x := 1; ++ x := 2;}" * 13, "paths"),
    ],
)
def test_what_has_no_transition_is_refused(text, reason):
    with pytest.raises(UnsupportedError, match=reason):
        transition_of(program(text))
