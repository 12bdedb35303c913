"""Puts a linear loop to Spacer, which is Z3's solver for Horn clauses, and reads its answer."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from typing import Any

from kyx_driver.base.cpu_time import Watchdog
from kyx_driver.base.z3_process import Z3CrashError, Z3Process
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.smtlib import Encoder
from kyx_driver.proving.builtin.search.invariants.linear.loop import LinearLoop

_INVARIANT = "invariant"
# Slicing and inlining would put quantifiers into the answer.
_OPTIONS = """(reset)(set-logic HORN)
(set-option :fp.xform.slice false)
(set-option :fp.xform.inline_linear false)
(set-option :fp.xform.inline_eager false)
(set-option :fp.spacer.global {generalizes})"""
_z3 = Z3Process()


def solution(loop: LinearLoop, generalizes: bool, deadline: Deadline) -> s.Formula | None:
    """Returns an inductive invariant that implies the loop's `post`, if Spacer finds one in time.

    With `generalizes` it looks for what many similar lemmas have in common, as a counter needs.
    """
    encoder = Encoder()
    clauses = "\n".join(_under_one_quantifier(encoder.assertion(each)) for each in _clauses(loop))
    options = _OPTIONS.format(generalizes=str(generalizes).lower())
    script = f"{options}\n{encoder.preamble}\n{clauses}\n(check-sat)(get-model)"
    seconds, wall_seconds = deadline.left, deadline.wall_left
    try:
        lines = _z3.ask(script, lambda z3: Watchdog(z3, seconds, wall_seconds)) if seconds else None
    except Z3CrashError:
        return None
    if lines is None:
        deadline.note_cut_short()
    if not lines or lines[0] != "sat":
        return None
    for definition in _nested(" ".join(lines[1:]))[0]:
        match definition:
            case ["define-fun", str(name), list(parameters), "Bool", body] if _INVARIANT in name:
                symbols = zip(parameters, map(s.Var, loop.names), strict=True)
                try:
                    found: s.Formula = _read(body, {each[0]: var for each, var in symbols})
                except ValueError:
                    return None
                return found
    return None


def _clauses(loop: LinearLoop) -> Iterator[s.Formula]:
    before = s.Logic("&", s.Pred(_INVARIANT, tuple(map(s.Var, loop.names))), loop.modes)
    rules = [(loop.start.condition, s.Pred(_INVARIANT, tuple(loop.start.values.values())))]
    rules += (
        (s.Logic("&", before, way.condition), s.Pred(_INVARIANT, tuple(way.values.values())))
        for way in loop.rounds
    )
    for condition, head in (*rules, (s.Logic("&", before, s.Not(loop.post)), s.FALSE)):
        clause: s.Formula = s.Logic("->", condition, head)
        for name in sorted(variables(clause)):
            clause = s.Quantified(True, s.Var(name), clause)
        yield clause


def _under_one_quantifier(assertion: str) -> str:
    """Returns a clause with its nested quantifiers as one, the only form that Spacer takes."""
    joined, count = re.subn(r"\) \(forall \(", " ", assertion)
    return joined.removesuffix(")" * count)


def _nested(text: str) -> list[Any]:
    stack: list[list[Any]] = [[]]
    for token in re.findall(r"[()]|\|[^|]*\||[^\s()]+", text):
        if token == "(":
            stack.append([])
        else:
            item = stack.pop() if token == ")" else token
            stack[-1].append(item)
    return stack[0]


def _read(form: Any, names: dict[str, Any]) -> Any:
    """Returns Z3's term or formula as ours, or raises ValueError."""
    match form:
        case "true" | "false":
            return s.Truth(form == "true")
        case str():
            return names.get(form) or s.number(Fraction(form))
        case ["let", bindings, body]:
            return _read(body, names | {name: _read(each, names) for name, each in bindings})
    head, *rest = form
    match head, [_read(each, names) for each in rest]:
        case "and", parts:
            return s.conjunction(parts)
        case "or", parts:
            return s.disjunction(parts)
        case "not", [operand]:
            return s.Not(operand)
        case "-", [operand]:
            return s.Neg(operand)
        case (("+" | "-" | "*" | "/") as op, parts):
            return reduce(lambda a, b: s.Arith(op, a, b), parts)
        case (("=" | "<" | "<=" | ">" | ">=") as op, [s.Term() as left, right]):
            return s.Compare(op, left, right)
    raise ValueError(head)
