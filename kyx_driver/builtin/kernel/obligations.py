"""Runs a claim symbolically and has Z3 discharge each obligation as it comes up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from textwrap import shorten
from typing import Any

from kyx_driver.builtin.kernel.advice import Advice
from kyx_driver.builtin.kernel.differential import invariance_conditions
from kyx_driver.builtin.kernel.solutions import solve
from kyx_driver.builtin.kernel.solver import Answer, Deadline, Reply, satisfy
from kyx_driver.builtin.kernel.symbolic import (
    Path,
    can_evolve,
    first_order,
    fresh,
    refuse_differentials,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.tree import is_plain, rebuild, statements, substitute, walk, written

_GUESS_SECONDS = 1.0
_MAX_NAME = 70


class OpenObligationError(Exception):
    """An obligation was not discharged. The reply's model is a state in which it fails."""

    def __init__(self, name: str, path: Path, goal: s.Formula, reply: Reply) -> None:
        super().__init__(f"{name}: {', '.join(path.branches)} branch" if path.branches else name)
        self.path = path
        self.goal = goal
        self.reply = reply


@dataclass
class Prover:
    deadline: Deadline
    advice: Advice
    prefer_solutions: bool = False  # solve an ODE where possible, even if it is annotated

    def prove(self, claim: s.Formula, annotated: s.Formula | None = None) -> None:
        """Returns only if the claim is valid. `annotated` is the claim with other annotations."""
        if annotated is not None and not same_claim(claim, annotated):
            raise ValueError("the annotated claim is another claim")
        refuse_differentials(annotated or claim)
        self.show(annotated or claim, Path(), "claim")

    def show(self, goal: s.Formula, path: Path, name: str) -> None:
        match goal:
            case s.Logic("&", left, right):
                self.show(left, path, name)
                self.show(right, path, name)
            case s.Logic("->", left, right) if not is_plain(right):
                self.show(right, path.assume(left), name)
            case s.Logic("|", left, right) if not is_plain(goal):
                rest, other = (left, right) if is_plain(right) else (right, left)
                self.show(rest, path.assume(s.Not(other)), name)
            case s.Logic("<->", left, right) if not is_plain(goal):
                self.show(right, path.assume(left), name)
                self.show(left, path.assume(right), name)
            case s.Not(s.Modal(False, program, post)):
                self.show(s.Modal(True, program, s.Not(post)), path, name)
            case s.Quantified(True, var, body):
                self.show(body, path.forget([var.name]), name)
            case s.Modal(True, program, post) if not _is_game(program):
                for end in self.run(program, path):
                    self.show(post, end, "postcondition" if name == "claim" else name)
            case _:
                reply = self.ask(goal, path, self.deadline)
                if reply.answer is not Answer.IMPOSSIBLE:
                    raise OpenObligationError(name, path, goal, reply)

    def ask(self, goal: s.Formula, path: Path, deadline: Deadline) -> Reply:
        """Can the goal fail on this path?"""
        failure = s.Not(first_order(goal, path.values))
        return satisfy([*path.facts, failure], deadline, self.advice.subsets(path.facts, failure))

    def run(self, program: s.Program, path: Path) -> Iterator[Path]:
        """Paths that together cover every state in which the program can end."""
        match program:
            case s.Assign(var, None):
                yield path.forget([var.name])
            case s.Assign(var, s.Term() as term):
                yield path.assign({var.name: substitute(term, path.values)})
            case s.Test(condition):
                yield path.assume(condition)
            case s.Seq(first, second):
                for middle in self.run(first, path):
                    yield from self.run(second, middle)
            case s.Choice(left, right):
                for side in (left, right):
                    yield from self.run(side, path.enter(*branch_name(side)))
            case s.Named(_, body):
                yield from self.run(body, path)
            case s.Loop():
                yield self._loop(program, path)
            case s.Ode():
                yield self._evolve(program, path)
            case _:
                raise UnsupportedError(f"the game `{show(program)}`")

    def _loop(self, loop: s.Loop, path: Path) -> Path:
        invariant = s.conjunction(loop.invariants or [self.advice.invariant(loop, path)])
        invariant, path = _with_ghosts(invariant, path)
        self.show(invariant, path, "invariant holds initially")
        anywhen = path.forget(written(loop.body)).assume(invariant)
        anywhen = replace(anywhen, origin=anywhen.values)
        for end in self.run(loop.body, replace(anywhen, branches=())):
            self.show(invariant, end, "invariant kept")
        return anywhen

    def _evolve(self, ode: s.Ode, path: Path) -> Path:
        solution = solve(ode, path.values)
        if solution and (self.prefer_solutions or not ode.invariants):
            time = fresh("duration")
            return path.know(can_evolve(ode, solution, time)).assign(solution.at(time))
        annotated, start = _with_ghosts(s.conjunction(ode.invariants), path.assume(ode.domain))
        required = s.conjuncts(annotated)
        for cut in required:
            self.show(cut, start, f"differential invariant `{show(cut)}` holds initially")
        guessed = [each for each in self.advice.cuts() if self._follows(each, start)]
        during = start.forget(each.var.name for each in ode.equations).assume(ode.domain)
        pending = list(dict.fromkeys(required + ([] if solution else guessed)))
        # A cut may lean on those shown before it, never on itself.
        while kept := next((cut for cut in pending if self._kept(cut, ode, during)), None):
            pending.remove(kept)
            during = during.assume(kept)
        for cut in required:
            if cut in pending:
                self.show(cut, during, f"differential invariant `{show(cut)}` kept")
        return during

    def _follows(self, goal: s.Formula, path: Path) -> bool:
        reply = self.ask(goal, path, self.deadline.within(_GUESS_SECONDS))
        return reply.answer is Answer.IMPOSSIBLE

    def _kept(self, cut: s.Formula, ode: s.Ode, during: Path) -> bool:
        conditions = invariance_conditions(cut, ode, self.advice)
        return any(self._follows(each, during) for each in conditions)


def _with_ghosts(invariant: s.Formula, path: Path) -> tuple[s.Formula, Path]:
    """Gives each `old(e)` a variable that holds e's present value and that nothing changes."""
    ghosts: dict[str, s.Term] = {}

    def ghost(node: Any) -> Any:
        if isinstance(node, s.Call) and node.name == "old":
            name = fresh("old").name
            ghosts[name] = substitute(node.args[0], path.values)
            return s.Var(name)
        return rebuild(node, ghost)

    return ghost(invariant), path.assign(ghosts)


def _is_game(program: s.Program) -> bool:
    return any(isinstance(node, s.Dual) for node in walk(program))


def branch_name(side: s.Program) -> list[str]:
    """Nothing for a side that is only a further choice."""
    if isinstance(side, s.Choice):
        return []
    if isinstance(side, s.Named):
        return [side.name]
    first = statements(side)[0]
    label = first.label if isinstance(first, s.Test) else ""
    return [shorten(label or show(first).rstrip(";"), _MAX_NAME, placeholder=" ...")]
