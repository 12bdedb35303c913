"""Unrolls the loops that we may leave when we like: those in diamonds, and ours in games."""

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import rebuild


def unrolled(goal: s.Formula, times: int) -> s.Formula:
    """Returns a goal that implies this one, with each such loop run at most so many times."""
    match goal:
        case s.Logic("&" | "|" as op, left, right):
            return s.Logic(op, unrolled(left, times), unrolled(right, times))
        case s.Logic("->", left, right):
            return s.Logic("->", left, unrolled(right, times))
        case s.Quantified(universal, var, body):
            return s.Quantified(universal, var, unrolled(body, times))
        case s.Modal(box, program, post):
            return s.Modal(box, _game(program, not box, times), unrolled(post, times))
    return goal


def _game(program: s.Program, ours: bool, times: int) -> s.Program:
    match program:
        case s.Dual(game):
            return s.Dual(_game(game, not ours, times))
        case s.Loop(body) if ours:
            once, skip = _game(body, ours, times), s.Test(s.TRUE)
            rounds: s.Program = skip
            for _ in range(times):
                rounds = s.Choice(skip, s.Seq(once, rounds))
            return rounds
        case s.Loop(body, invariants):
            return s.Loop(_game(body, ours, times), invariants)
        case s.Seq() | s.Choice() | s.Named():
            return rebuild(program, lambda part: _game(part, ours, times))
    return program
