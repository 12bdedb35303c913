"""Random syntax trees and texts. Every generator takes a seeded `random.Random`."""

from fractions import Fraction

from kyx_driver.dl import syntax as s

NAMES = ("x", "y", "z")
RELATIONS = ("=", "!=", "<", "<=", ">", ">=")


def variable(rng):
    return s.Var(rng.choice(NAMES))


def term(rng, depth, operators="+-*/^"):
    if depth == 0 or rng.random() < 0.25:
        literal = s.Num(Fraction(rng.choice(["0", "1", "2", "0.5"])))
        return variable(rng) if rng.random() < 0.65 else literal
    if rng.random() < 0.2:
        return s.Neg(term(rng, depth - 1, operators))
    sides = term(rng, depth - 1, operators), term(rng, depth - 1, operators)
    return s.Arith(rng.choice(operators), *sides)


def plain(rng, depth, operators="+-"):
    if depth == 0 or rng.random() < 0.4:
        return s.Compare(rng.choice(RELATIONS), term(rng, 1, operators), term(rng, 1, operators))
    if rng.random() < 0.2:
        return s.Not(plain(rng, depth - 1, operators))
    sides = plain(rng, depth - 1, operators), plain(rng, depth - 1, operators)
    return s.Logic(rng.choice(["&", "|", "->", "<->"]), *sides)


def any_formula(rng, depth):
    """All of the syntax, with no regard to meaning."""
    if depth == 0:
        atom = s.Compare(rng.choice(RELATIONS), any_term(rng), any_term(rng))
        return rng.choice([atom, atom, atom, s.TRUE, s.Pred("p", (any_term(rng),))])
    left, right = any_formula(rng, depth - 1), any_formula(rng, depth - 1)
    return rng.choice([
        lambda: s.Not(left),
        lambda: s.Logic(rng.choice(["&", "|", "->", "<->"]), left, right),
        lambda: s.Logic(rng.choice(["&", "|", "->", "<->"]), left, any_formula(rng, 0)),
        lambda: s.Quantified(rng.random() < 0.5, variable(rng), left),
        lambda: s.Modal(rng.random() < 0.5, any_program(rng, depth - 1), left),
    ])()  # fmt: skip


def any_term(rng):
    inner = term(rng, 3)
    return rng.choice([inner, inner, inner, s.Call("f", (inner, variable(rng))), s.Prime(inner)])


def any_program(rng, depth):
    condition = any_formula(rng, 0)
    hints = rng.choice([(), (condition,), (condition, s.FALSE)])
    if depth == 0:
        return rng.choice([
            s.Assign(variable(rng), rng.choice([None, any_term(rng)])),
            s.Test(condition),
            s.Ode((s.Equation(variable(rng), term(rng, 2)),), condition, hints),
            s.ProgramName("a"),
        ])  # fmt: skip
    left, right = any_program(rng, depth - 1), any_program(rng, depth - 1)
    forms = [s.Seq(left, right), s.Choice(left, right), s.Loop(left, hints), s.Dual(left)]
    return rng.choice([*forms, s.If(condition, left, rng.choice([None, right]))])


def runnable(rng, depth, operators="+-"):
    """A program whose runs can be executed exactly."""
    if depth == 0:
        first, second, third = (s.Var(name) for name in rng.sample(NAMES, 3))
        rates = s.Equation(first, second), s.Equation(second, rng.choice([third, s.ONE]))
        domain = rng.choice([s.TRUE, plain(rng, 0, operators)])
        return rng.choice([
            s.Assign(first, term(rng, 2, operators)),
            s.Assign(first, term(rng, 1, operators)),
            s.Assign(first, None),
            s.Test(plain(rng, 0, operators)),
            s.Ode(rates[: rng.randint(1, 2)], domain, rng.choice([(), (plain(rng, 0),)])),
        ])  # fmt: skip
    left, right = runnable(rng, depth - 1, operators), runnable(rng, depth - 1, operators)
    loop = s.Loop(left, rng.choice([(), (plain(rng, 0),)]))
    return rng.choice([s.Seq(left, right), s.Choice(left, right), loop, left])


def claim(rng, operators="+-"):
    """Often the guarantee is assumed at the start, so that a fair share is valid."""
    post = plain(rng, 1, operators)
    pre = s.Logic("&", plain(rng, 0, operators), rng.choice([post, post, plain(rng, 0)]))
    return s.Logic("->", pre, s.Modal(True, runnable(rng, rng.randint(0, 2), operators), post))


def unbracketed(rng):
    """A formula whose meaning rests on precedence alone."""

    def chain(part, joints, most):
        count = rng.randint(0, most)
        return part() + "".join(rng.choice(joints) + part() for _ in range(count))

    def arithmetic():
        return chain(lambda: rng.choice(["", "", "-", "--"]) + rng.choice(NAMES), "+-**//^", 4)

    def program():
        steps = ["x:=y;", "?x>y;", "{y:=z;}*", "{z'=x}", "x:=*;^@", "if(x>z){y:=x;}"]
        return chain(lambda: rng.choice(steps), [" ", " ", " ++ ", " -- "], 3)

    def prefixed():
        prefixes = ["", "", "", "!", "\\forall x ", "\\exists x,y ", f"[{program()}]"]
        prefix = rng.choice([*prefixes, f"<{program()}>"]) + rng.choice(prefixes)
        return f"{prefix}{arithmetic()} {rng.choice(RELATIONS)} {arithmetic()}"

    def implications():
        return chain(prefixed, [" & ", " | ", " -> "], 2)

    def reversed_implications():
        return chain(implications, *rng.choice([([" <- "], 1), ([" ← "], 2)]))

    return chain(reversed_implications, [" <-> "], 1)
