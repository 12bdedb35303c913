"""Tactic steps that turn the programs in a formula into arithmetic, where they stand."""

from collections.abc import Iterator

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import contains


def has_modality(formula: s.Formula) -> bool:
    """Returns whether the formula has a box or a diamond."""
    return contains(formula, s.Modal)


def eliminated(formula: s.Formula, at: str, rounds: int = 0) -> Iterator[str]:
    """Yields the steps that remove each modality of the formula at `at`, the innermost first.

    A loop in a diamond is unrolled for so many `rounds`.
    """
    match formula:
        case _ if not has_modality(formula):
            return
        case s.Logic(_, left, right):
            yield from eliminated(left, f"{at}.0", rounds)
            yield from eliminated(right, f"{at}.1", rounds)
        case s.Not(inner) | s.Quantified(_, _, inner):
            yield from eliminated(inner, f"{at}.0", rounds)
        case s.Modal(box, program, post):
            yield from eliminated(post, f"{at}.1", rounds)
            yield from _program_steps(program, "b" if box else "d", at, rounds)


def _program_steps(program: s.Program, kind: str, at: str, rounds: int) -> Iterator[str]:
    match program:
        case s.Named(_, body):
            yield from _program_steps(body, kind, at, rounds)
        case s.Seq(first, second):
            yield f"compose{kind}({at})"
            yield from _program_steps(second, kind, f"{at}.1", rounds)
            yield from _program_steps(first, kind, at, rounds)
        case s.Choice(left, right):
            yield f"choice{kind}({at})"
            yield from _program_steps(left, kind, f"{at}.0", rounds)
            yield from _program_steps(right, kind, f"{at}.1", rounds)
        case s.Test(condition):
            yield from eliminated(condition, f"{at}.0.0", rounds)
            yield f"test{kind}({at})"
        case s.Assign(_, value):
            yield f"{'random' if value is None else 'assign'}{kind}({at})"
        case s.Dual(game):
            yield f"dualDirect{kind}({at})"
            yield from _program_steps(game, "d" if kind == "b" else "b", at, rounds)
        case s.Ode():
            yield f"solve({at})"
        case s.Loop(body) if kind == "d":
            places = [at + ".1.1" * depth for depth in range(rounds + 2)]
            yield from (f"iterated({each})" for each in places[:-1])
            yield f"loopApproxd({places[-1]})"  # only to be rid of it
            for each in (places[-1], *(f"{each}.1" for each in reversed(places[:-1]))):
                yield from _program_steps(body, kind, each, rounds)
        case _:
            raise UnsupportedError("a loop inside an assumption")
