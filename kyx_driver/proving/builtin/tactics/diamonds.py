"""The steps by which KeYmaera X makes the kernel's moves in a diamond."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.tree import bound_variables, rebuild, variables, without_annotations
from kyx_driver.proving.builtin.kernel.derivation import (
    Derivation,
    Rounds,
    Split,
    Stay,
    Take,
    Variant,
)
from kyx_driver.proving.builtin.tactics.tree import Aside, Branches, Tactic

Shown = Callable[[s.Node], str]


def moved(node: Derivation, at: str, shown: Shown, below: Callable[[Derivation], Tactic]) -> Tactic:
    """Returns the tactic for a move at `at`. `below` gives that for a premise in the same place."""
    goal = node.goal
    assert isinstance(goal, s.Modal)
    premise = node.premises[-1]  # KeYmaera X does not ask whether the rates are defined

    def by_lemma(proof: str, rest: Tactic) -> Tactic:
        stronger = shown(without_annotations(premise.goal))
        lemma = Tactic((f"cohideR({at})", "implyR(1)"), proof)
        return rest.after(Aside(f'cutR("{stronger}", {at})', lemma))

    match node.given:
        case Split(condition):
            either = shown(s.Logic("|", condition, s.Not(condition)))
            split = Aside(f'cut("{either}")', Tactic(("cohideR('Rlast)",), "prop"))
            cases = (replace(below(each.premises[0]), label="") for each in node.premises)
            return Tactic((split, "orL('Llast)"), Branches(tuple(cases)), node.name)
        case Take(is_left):
            return below(premise).after(f"choiced({at})", *_keeping(is_left, at))
        case Rounds(count):
            again = ["iterated(1)", *_keeping(False, "1"), "mond"]
            rounds = [f"({'; '.join(again)})*{count}"] if count else []
            return by_lemma("; ".join([*rounds, "iterated(1); orR(1); id"]), below(premise))
        case Stay():
            return below(premise).after(f"dDX({at})")
        case Variant() as variant:
            assert isinstance(goal.program, s.Ode)
            # The ghosts rest on the values at the start, which a plain `dW` forgets.
            return by_lemma(_arrival(variant, goal.program, shown), below(premise).sturdier())
    return below(premise).after(*_steps(goal.program, at))


def _steps(program: s.Program, at: str) -> list[str]:
    match program:
        case s.Seq():
            return [f"composed({at})"]
        case s.Test():
            return [f"testd({at})"]
        case s.Assign(_, value):
            return [f"randomd({at})" if value is None else f'useAt(":= assign dual 2", {at})']
    return []


def _keeping(is_left: bool, at: str) -> list[str]:
    """Returns the steps that leave only one side of a disjunction to be shown."""
    turned = [] if is_left else [f'useAt("| commute", {at})']
    return [*turned, f"orR({at})", "hideR('Rlast)"]


def _arrival(variant: Variant, ode: s.Ode, shown: Shown) -> str:
    """Returns the proof that the premise of a variant, the only assumption, implies its diamond.

    It narrows the diamond down to the gap reaching 0 with no domain. If the gap never did, the
    countdown would never get below 0, which it does since the solution lasts.
    """
    gap, clock = shown(variant.gap), variant.countdown.var.name
    lasts = _lasts_in_box(variant, ode, shown) if variant.box else _lasts(clock, ode, shown)
    return f"""(assignEquality('Llast); hideL(-1))*{len(variant.ghosts)}; andL(-1); andL(-2);
vDG("{{{clock}' = -1}}", 1);
dDR("{gap} <= 0", 1); <(skip, dW(1); prop);
kDomainDiamond("{gap} >= 0", 1); <(hideL(-3),
  dW(1); cut("{gap} <= 0 & {gap} >= 0 -> {gap} = 0"); <(prop, cohideR('Rlast); QE));
cut("{gap} < 0"); <(hideL(-1), hideL(-2); dDX(1); QE);
closedRef("true", 1); <(skip, hideL(-1); QE, dW(1); QE);
{lasts}"""


def _lasts(clock: str, ode: s.Ode, shown: Shown) -> str:
    """Returns the proof that an ODE which is affine layer by layer outlasts the countdown.

    `gEx` fails on a quotient, so it is used for any value in place of each constant one.
    """
    moving, names = bound_variables(ode), dict[s.Term, s.Var]()

    def named(node: Any) -> Any:
        if isinstance(node, s.Arith) and divisors(node) and not variables(node) & moving:
            return names.setdefault(node, s.Var(f"{clock}Factor{len(names)}"))
        return rebuild(node, named)

    equations = _equations(named(replace(ode, domain=s.TRUE, invariants=())), shown)
    proof = "gEx(1); solve(1); QE"
    if names:
        binders = "".join(f"\\forall {each.name} " for each in names.values())
        instance = "".join(f'allL("{shown(each)}", -1); ' for each in names)
        proof = (
            f'cut("{binders}<{{{clock}\' = -1, {equations}}}>{clock} < 0");\n'
            f"  <({instance}id, hideR(1); allR(1)*; {proof})"
        )
    return f'kDomainDiamond("{clock} < 0", 1); <(cohideR(1); {proof}, dW(1); QE)'


def _lasts_in_box(variant: Variant, ode: s.Ode, shown: Shown) -> str:
    """Returns the proof that an ODE whose variables stay in a box outlasts the countdown."""
    clock = variant.countdown.var.name
    bound = " + ".join(f"{ghost.var.name}^2" for pair in variant.box for ghost in pair)
    return f"""diamondd(1); notR(1);
cut("<{{{clock}' = -1}}>{clock} < 0"); <(skip, cohideR(1); solve(1); QE);
diamondd('Llast); notL('Llast);
bDG("{{{_equations(ode, shown)}}}", "{bound}", 1); doall(odeUnify(1); odeUnify(1); dW(1); QE)"""


def _equations(ode: s.Ode, shown: Shown) -> str:
    return ", ".join(f"{each.var.name}' = {shown(each.rate)}" for each in ode.equations)
