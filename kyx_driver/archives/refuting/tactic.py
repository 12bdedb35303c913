"""The tactic by which KeYmaera X follows a run through a claim that it has assumed."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.evaluation import State
from kyx_driver.dl.execution.flow import flow
from kyx_driver.dl.execution.replay import Move, Step, Trace, requirement, subject
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import bound_variables, is_quantifier_free, variables

Shown = Callable[[s.Node], str]
# The claim is the last assumption, and each move narrows it down. Side goals are arithmetic.
_KEEP_LEFT = "andL('Llast); hideL('Llast)"
_KEEP_RIGHT = f'useAt("& commute", \'Llast); {_KEEP_LEFT}'
_DISCHARGE = "implyL('Llast); <(QE, skip)"
_TACTICS = {
    Move.ASSUME: _DISCHARGE,
    Move.AVOID_LEFT: "orL('Llast); <(QE, skip)",
    Move.AVOID_RIGHT: "orL('Llast); <(skip, QE)",
    Move.BREAK_LEFT: _KEEP_LEFT,
    Move.BREAK_RIGHT: _KEEP_RIGHT,
    Move.INSTANTIATE: 'allL("{picked}", \'Llast)',
    Move.DUALIZE: "notL('Llast); diamondd(1); notR(1)",
    Move.SEQUENCE: "composeb('Llast)",
    Move.LEFT: f"choiceb('Llast); {_KEEP_LEFT}",
    Move.RIGHT: f"choiceb('Llast); {_KEEP_RIGHT}",
    Move.TEST: f"testb('Llast); {_DISCHARGE}",
    Move.ASSIGN: "assignb('Llast)",
    Move.CHOOSE: "randomb('Llast); allL(\"{picked}\", 'Llast)",
    Move.REPEAT: f"iterateb('Llast); {_KEEP_RIGHT}",
    Move.LEAVE: f"iterateb('Llast); {_KEEP_LEFT}",
    Move.BROKEN: "QE",
}

# These keep each variable's name in an ODE, so that the tactic can spell that ODE out.
_WITHOUT_SUBSTITUTING = {
    Move.ASSIGN: "assignEquality('Llast)",
    Move.CHOOSE: (
        'randomb(\'Llast); stutter("{name}", \'Llast.0); allL("{picked}", \'Llast); '
        "assignEquality('Llast)"
    ),
}
_CLOCK = "time_"


def tactic_for_trace(trace: Trace, shown: Shown) -> list[str]:
    """Returns the lines of the tactic for a trace.

    They expect a goal whose only assumptions are the start values and the claim.
    """
    odes = (subject(each.focus) for each in trace.steps if each.move is Move.EVOLVE)
    keeps_names = not all(_can_solve(each) for each in odes if isinstance(each, s.Ode))
    lines: list[str] = []
    before, state = None, trace.witness.start
    for step in trace.steps:
        tactic = _tactic(step, state, keeps_names, shown)
        if step.move in (Move.BREAK_LEFT, Move.BREAK_RIGHT) and before is Move.EVOLVE:
            # Unpacking a solution splits every conjunction, so choose the conjunct first.
            lines.insert(-1, f"boxAnd('Llast); {tactic}")
            continue
        if before is Move.SEQUENCE and step.move is not Move.EVOLVE:
            lines[-1] += f"; {tactic}"
        else:
            lines.append(tactic)
        before, state = step.move, dict(step.state)
    return lines


def _tactic(step: Step, start: State, keeps_names: bool, shown: Shown) -> str:
    picked, node = literal(step.picked), subject(step.focus)
    if step.move is Move.EVOLVE and isinstance(node, s.Ode):
        return _solved(node, picked) if _can_solve(node) else _traced(node, start, picked, shown)
    tactics = _TACTICS | _WITHOUT_SUBSTITUTING if keeps_names else _TACTICS
    name = node.var.name if isinstance(node, s.Assign) else ""
    tactic = tactics[step.move].format(picked=picked, name=name)
    return (
        tactic
        if is_quantifier_free(requirement(step.move, step.focus))
        else tactic.replace("QE", "auto")
    )


def _can_solve(ode: s.Ode) -> bool:
    """Says whether no variable's rate depends on that variable, not even through others."""
    left = {each.var.name: variables(each.rate) for each in ode.equations}
    while ready := [name for name, read in left.items() if not read & left.keys()]:
        left = {name: read for name, read in left.items() if name not in ready}
    return not left


def _solved(ode: s.Ode, duration: str) -> str:
    conditions = [_DISCHARGE] if ode.domain == s.TRUE else [_DISCHARGE, _DISCHARGE]
    solved = "; ".join(["solve('Llast)", f'allL("{duration}", \'Llast)', *conditions])
    return f"{solved};\n    (andL('Llast) | existsL('Llast))*"


def _traced(ode: s.Ode, start: State, duration: str, shown: Shown) -> str:
    """Returns the tactic for an ODE that has a polynomial solution only from this state.

    That solution is shown to be an invariant. It also bounds the state, so the ODE lasts for as
    long as a clock does, and then the claim's rest must hold where the solution has got to.
    """
    curves = {name: _polynomial(p) for name, p in flow(ode, start).moving.items()}
    read = set[str]().union(*(variables(each.rate) for each in ode.equations)) - bound_variables(
        ode
    )
    path = [s.Compare("=", s.Var(name), curve) for name, curve in curves.items()]
    # Turned round, since `dW` fails if the domain has its constant facts already.
    path += [s.Compare("=", s.number(start[name]), s.Var(name)) for name in sorted(read)]
    equations = ", ".join(f"{each.var.name}' = {shown(each.rate)}" for each in ode.equations)
    norm = " + ".join(f"({shown(each)})^2" for each in curves.values())
    clock, ends, until = f"{_CLOCK}' = 1", f"{_CLOCK} = {duration}", f"{_CLOCK} <= {duration}"
    return f"""boxd('Llast); notL('Llast);
    cut("\\exists {_CLOCK} {_CLOCK} = 0"); <(existsL('Llast), cohideR('Rlast); QE);
    vDG("{{{clock}}}", 1);
    cut("[{{{clock}, {equations}}}]
         ({_CLOCK} >= 0 & {shown(s.conjunction(path))})");
      <(skip, hideR(1); boxAnd(1); andR(1); <(dI(1), dRI(1)));
    kDomainDiamond("{ends}", 1); <(
      dDR("{until}", 1); <(
        cut("<{{{clock} & {until}}}>{ends}"); <(
          diamondd('Llast); notL('Llast); diamondd(1); notR(1);
          bDG("{{{equations}}}", "{norm}", 1); doall(odeUnify(1); dW(1); QE),
          hideR(1); hideL('Llast); solve(1); QE
        ),
        dW(1); QE
      ),
      dW(1); notR(1); andL('L)*; notL('L~="!!p(||)"); notR(1)
    )"""


def _polynomial(p: u.Poly) -> s.Term:
    time = s.Var(_CLOCK)
    powers = (s.ONE, time, *(s.Arith("^", time, s.number(n)) for n in range(2, len(p))))
    terms = [_scaled(c, power) for c, power in zip(p, powers, strict=False) if c]
    return reduce(lambda a, b: s.Arith("+", a, b), terms) if terms else s.ZERO


def _scaled(factor: Fraction, term: s.Term) -> s.Term:
    if term == s.ONE:
        return s.number(factor)
    return term if factor == 1 else s.Arith("*", s.number(factor), term)
