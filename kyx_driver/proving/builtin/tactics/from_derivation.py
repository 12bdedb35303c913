"""Turns the kernel's derivation into a tactic. Whether that proves is for KeYmaera X to say."""

from dataclasses import replace
from typing import Any

from kyx_driver.archives.claim import Claim
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, contains, free_variables, variables
from kyx_driver.proving.builtin.kernel.derivation import (
    Derivation,
    Rounds,
    Rule,
    Solve,
    Split,
    Variant,
)
from kyx_driver.proving.builtin.tactics.cuts import CutWriter
from kyx_driver.proving.builtin.tactics.diamonds import moved
from kyx_driver.proving.builtin.tactics.modalities import eliminated, has_modality
from kyx_driver.proving.builtin.tactics.odes import domain_at_ends, new_cuts, parts_of
from kyx_driver.proving.builtin.tactics.quantifiers import by_assumption, has_bound_argument
from kyx_driver.proving.builtin.tactics.tree import Branches, Leaf, Tactic

# The rules that `unfold` applies by itself.
_UNFOLDED = (
    Rule.BOTH,
    Rule.ASSUME,
    Rule.FOR_ALL,
    Rule.SEQUENCE,
    Rule.ASSIGN,
    Rule.CHOOSE,
    Rule.TEST,
    Rule.BRANCH,
)
_STEPS = {
    Rule.ASSUME: ("implyR",),
    Rule.FOR_ALL: ("allR",),
    Rule.SEQUENCE: ("composeb",),
    Rule.CHOOSE: ("randomb", "allR"),
    Rule.TEST: ("testb", "implyR"),
    Rule.BOTH: ("andR",),
    Rule.BRANCH: ("choiceb", "andR"),
}
_LAST = "'Rlast"
_FEW_SYMBOLS, _FEW_PARTS = 4, 2


def tactic_for(claim: Claim, derivation: Derivation) -> Tactic:
    """Returns a tactic that follows the derivation, or raises UnsupportedError if none can."""
    tactic = _Writer(claim).tactic(derivation, "1")
    return tactic.after("expandAllDefs") if claim.has_abbreviations else tactic


class _Writer:
    """A writer of tactics for the derivations of one claim.

    `at` is the goal's position: 1, or the last once other formulas may stand beside it.
    """

    def __init__(self, claim: Claim) -> None:
        self._claim = claim

    def tactic(self, node: Derivation, at: str) -> Tactic:
        if not has_modality(node.goal) and not _uses_known(node):
            # Instances for unknown functions can only be found once the goal is taken apart.
            if has_bound_argument(node.goal):
                return Tactic(("unfold",), Leaf(many=True), node.name)
            return replace(_arithmetic(node.goal), label=node.name)
        return self._unfolded(node, at) or self._explicit(node, at)

    def _unfolded(self, node: Derivation, at: str) -> Tactic | None:
        """Returns a short tactic that starts with `unfold`, or None if that would lose the proof.

        All branches must go on alike, and none may mention a variable that `unfold` substitutes.
        """
        if node.rule not in _UNFOLDED:
            return None
        passed, ends = list[Derivation](), list[Derivation]()
        pending = [node]
        while pending:
            each = pending.pop()
            if each.rule in _UNFOLDED and has_modality(each.goal):
                passed.append(each)
                pending += each.premises
            else:
                ends.append(each)
        assigned = {name for each in passed if (name := _assigned(each))}
        if any(map(has_modality, filter(None, map(_assumed, passed)))):
            return None
        if any(_uses_known(each) and not has_modality(each.goal) for each in ends):
            return None  # `unfold` would take the goal apart
        if not any(has_modality(each.goal) for each in ends):
            return Tactic(("unfold",), Leaf(many=True), ends[0].name.split(":")[0])
        if len(passed) < 3 or any(each.rule not in (Rule.EVOLVE, Rule.LOOP) for each in ends):
            return None
        if any(assigned & (_mentioned(each) - _ode_variables(each)) for each in ends):
            return None
        first, *others = (self._explicit(each, "'R") for each in ends)
        if any(each != first for each in others):
            return None
        each_by_itself = Tactic(("unfold",), Branches((first,)), node.name)
        return _solved_once(node, ends, at, each_by_itself) or each_by_itself

    def _explicit(self, node: Derivation, at: str) -> Tactic:
        goal, later = node.goal, _LAST if at == "'R" else at
        if node.rule is Rule.ARITHMETIC:
            return Tactic(tuple(eliminated(goal, at)), Leaf(), node.name)
        if node.rule is Rule.UNROLL and isinstance(node.given, s.Num):
            return Tactic(tuple(eliminated(goal, at, int(node.given.value))), Leaf(), node.name)
        if node.rule is Rule.UNREACHABLE:
            return Tactic((f"hideR({later})",), Leaf(), node.name)
        if node.rule is Rule.EVOLVE:
            return self._evolved(node, at)
        if node.rule is Rule.MOVE:
            return moved(node, later, self._shown, lambda each: self.tactic(each, later))
        if node.rule is Rule.KNOWN and isinstance(node.given, s.Formula):
            return Tactic((), by_assumption(goal, node.given, later), node.name)
        if node.rule is Rule.LOOP and _is_idle(goal):
            initially, post, _ = (self.tactic(each, later) for each in node.premises)
            sides = Branches((initially, post.after(f"implyR({later})", f"GV({later})")))
            return Tactic((f'cutR("{self._shown(node.given)}", {later})',), sides, node.name)
        if node.rule is Rule.LOOP:
            steps, later = [f'loop("{self._shown(node.given)}", {at})'], "1"
        elif node.rule is Rule.ASSIGN:
            keeps = _assigned(node) in _mentioned(node)
            steps = [f"{'assignEquality' if keeps else 'assignb'}({at})"]
        elif node.rule is Rule.WITNESS:
            steps = [f'existsR("{self._shown(node.given)}", {at})']
            if isinstance(goal, s.Quantified) and goal.var.name in _mentioned(node.premises[0]):
                steps = [f'stutter("{goal.var.name}", {at}.0)', *steps, f"assignEquality({at})"]
        elif node.rule is Rule.DUALIZE:
            steps = [f'useAt("<> diamond", "1", {at}.0)', f'useAt("!! double negation", {at})']
        elif node.rule is Rule.EITHER and isinstance(goal, s.Logic):
            is_left = node.premises[0].goal is goal.left
            steps = [*eliminated(goal.right if is_left else goal.left, f"{at}.{int(is_left)}")]
            if is_left:
                steps.append(f'useAt("| commute", {at})')
            steps.append(f"orR({at})")
            later = _LAST
        elif node.rule is Rule.BOTH_WAYS:
            return _both_ways(node, at)
        else:
            assumed = _assumed(node)
            where = f"{at}.0" if node.rule is Rule.ASSUME else f"{at}.0.0"
            steps = [*eliminated(assumed, where)] if assumed else []
            steps += [f"{name}({at})" for name in _STEPS[node.rule]]
        below = [replace(self.tactic(each, later), label=each.name) for each in node.premises]
        if node.rule is Rule.LOOP and _is_game(goal):  # KeYmaera X has the last two in reverse
            below[1:] = reversed(below[1:])
        if len(below) == 1:
            return below[0].after(*steps)
        return Tactic(tuple(steps), Branches(tuple(below)), node.name)

    def _evolved(self, node: Derivation, at: str) -> Tactic:
        assert isinstance(node.goal, s.Modal) and isinstance(node.goal.program, s.Ode)
        ode = node.goal.program
        if not isinstance(plan := node.given, Solve):
            assert isinstance(plan, tuple)
            writer = CutWriter(ode, at, self._shown)
            return writer.weakened(new_cuts(ode, plan), self.tactic(node.premises[0], "1"))
        later = _LAST if at == "'R" else at
        steps = [f"solve({at})", f"allR({at})", f"implyR({at})"]
        if ode.domain != s.TRUE:
            steps.append(f"implyR({later})")
            steps += domain_at_ends(ode, plan, "'Llast")
        rest = node.premises[0]
        if has_modality(rest.goal) and not isinstance(rest.goal, s.Quantified):
            # The solution may come as equations, which are taken first.
            steps.append(f"(allR({later}); implyR({later}))*")
        return self.tactic(rest, later).after(*steps)

    def _shown(self, node: Any) -> str:
        return self._claim.shown(node)


def _solved_once(
    node: Derivation, ends: list[Derivation], at: str, sturdy: Tactic
) -> Tactic | None:
    """Returns a tactic that solves an ODE before the branches that share it part, or None.

    `solve` is slow, so once is much better than once for each branch.
    """
    goal, steps, plan = node.goal, [], ends[0].given
    while isinstance(goal, s.Modal) and goal.box and at[0].isdigit():
        match goal.program:
            case s.Named(_, body):
                goal = s.Modal(True, body, goal.post)
            case s.Seq(first, rest):
                steps.append(f"composeb({at})")
                goal = s.Modal(True, rest, goal.post)
                if isinstance(first, s.Ode):
                    goal = s.Modal(True, first, goal)
                else:
                    at = f"{at}.1"
            case s.Ode() as ode if len(ends) > 1 and isinstance(plan, Solve):
                only_assigns = not contains(goal.post, s.Ode, s.Loop, s.Choice, s.Test, s.Dual)
                if not only_assigns or any(each.goal != goal for each in ends):
                    return None
                closed = _arithmetic(goal.post).after(*domain_at_ends(ode, plan, "'L"))
                shared = (*steps, *eliminated(goal.post, f"{at}.1"), f"solve({at})", "unfold")
                return Tactic(shared, Branches((closed,)), node.name, sturdy)
            case _:
                goal, at = goal.post, f"{at}.1"
    return None


def _both_ways(node: Derivation, at: str) -> Tactic:
    """Returns a tactic that first splits an equivalence, under which KeYmaera X solves no ODE."""
    assert isinstance(node.goal, s.Logic)
    sides = (node.goal.left, node.goal.right)
    ways = (
        Tactic((*eliminated(given, "'Llast"), *eliminated(wanted, _LAST)), Leaf(), label)
        for (given, wanted), label in ((sides, "left to right"), (sides[::-1], "right to left"))
    )
    return Tactic((f"equivR({at})",), Branches(tuple(ways)), node.name)


def _arithmetic(goal: s.Formula) -> Tactic:
    """Returns `QE`, for each conjunct by itself if several of them have many symbols."""
    if sum(len(variables(each)) > _FEW_SYMBOLS for each in s.conjuncts(goal)) > _FEW_PARTS:
        return Tactic(("(doall(?(andR('R))))*",), Leaf(many=True))
    return Tactic((), Leaf())


def _uses_known(node: Derivation) -> bool:
    return node.rule is Rule.KNOWN or any(map(_uses_known, node.premises))


def _is_idle(goal: s.Formula) -> bool:
    """Says whether a loop changes nothing that the goal reads, on which `loop` fails."""
    assert isinstance(goal, s.Modal)
    return not free_variables(goal) & bound_variables(goal.program) and not _is_game(goal)


def _is_game(goal: s.Formula) -> bool:
    return isinstance(goal, s.Modal) and contains(goal.program, s.Dual)


def _assigned(node: Derivation) -> str | None:
    program = node.goal.program if isinstance(node.goal, s.Modal) else None
    return program.var.name if node.rule is Rule.ASSIGN and isinstance(program, s.Assign) else None


def _assumed(node: Derivation) -> s.Formula | None:
    match node.rule, node.goal:
        case (Rule.ASSUME, s.Logic(_, part, _)) | (Rule.TEST, s.Modal(_, s.Test(part), _)):
            return part
    return None


def _mentioned(node: Derivation) -> set[str]:
    """Returns the variables of the invariants, cuts, witnesses and moves in a derivation."""
    own = node.given if isinstance(node.given, tuple) else ()
    parts = list(parts_of(own))
    parts += [node.given] if isinstance(node.given, s.Node) else []
    if isinstance(node.given, Split | Rounds | Variant):  # the tactic spells it out
        parts.append(node.premises[-1].goal)
    return set[str]().union(*map(variables, parts), *map(_mentioned, node.premises))


def _ode_variables(node: Derivation) -> set[str]:
    """Returns the variables that the goal's ODE moves, for which KeYmaera X cannot substitute."""
    program = node.goal.program if isinstance(node.goal, s.Modal) else None
    return {each.var.name for each in program.equations} if isinstance(program, s.Ode) else set()
