"""The tactic by which KeYmaera X follows a run through a claim that it has assumed."""

from itertools import count

from kyx_driver.archives.refuting import evolutions
from kyx_driver.archives.refuting.evolutions import DISCHARGE, Shown
from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.execution.evaluation import State
from kyx_driver.dl.execution.replay import Move, Step, Trace, requirement, subject
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import is_quantifier_free, variables

# The claim is the last assumption, and each move narrows it down. Side goals are arithmetic.
_KEEP_LEFT = "andL('Llast); hideL('Llast)"
_KEEP_RIGHT = f'useAt("& commute", \'Llast); {_KEEP_LEFT}'
_TACTICS = {
    Move.ASSUME: DISCHARGE,
    Move.AVOID_LEFT: "orL('Llast); <(QE, skip)",
    Move.AVOID_RIGHT: "orL('Llast); <(skip, QE)",
    Move.BREAK_LEFT: _KEEP_LEFT,
    Move.BREAK_RIGHT: _KEEP_RIGHT,
    Move.INSTANTIATE: 'allL("{picked}", \'Llast)',
    Move.DUALIZE: "notL('Llast); diamondd(1); notR(1)",
    Move.SEQUENCE: "composeb('Llast)",
    Move.LEFT: f"choiceb('Llast); {_KEEP_LEFT}",
    Move.RIGHT: f"choiceb('Llast); {_KEEP_RIGHT}",
    Move.TEST: f"testb('Llast); {DISCHARGE}",
    Move.ASSIGN: "assignb('Llast)",
    Move.CHOOSE: "randomb('Llast); allL(\"{picked}\", 'Llast)",
    Move.REPEAT: f"iterateb('Llast); {_KEEP_RIGHT}",
    Move.LEAVE: f"iterateb('Llast); {_KEEP_LEFT}",
    Move.BROKEN: "QE",
}
_MAX_SOLVED = 8  # evolutions. Each solution leaves facts behind, which slow all later steps.

# These keep each variable's name in an ODE, so that the tactic can spell that ODE out.
_WITHOUT_SUBSTITUTING = {
    Move.ASSIGN: "assignEquality('Llast)",
    Move.CHOOSE: (
        'randomb(\'Llast); stutter("{name}", \'Llast.0); allL("{picked}", \'Llast); '
        "assignEquality('Llast)"
    ),
}


def tactic_for_trace(trace: Trace, shown: Shown) -> list[str]:
    """Returns the lines of the tactic for a trace, or raises UnsupportedError if it finds none.

    They expect a goal whose only assumptions are the start values and the claim.
    """
    subjects = (subject(each.focus) for each in trace.steps if each.move is Move.EVOLVE)
    odes = [each for each in subjects if isinstance(each, s.Ode)]
    unsolvable = [each for each in odes if not evolutions.can_solve(each)]
    # The tactic for polynomials that are a solution only from one state cannot divide.
    divides = any(divisors(each) for ode in unsolvable for each in ode.equations)
    is_plain = len(odes) <= _MAX_SOLVED and not divides
    evolving = {} if trace.is_exact and is_plain else _through_tubes(trace, shown)
    keeps_names = bool(evolving or unsolvable)
    lines: list[str] = []
    before, state = None, trace.witness.start
    for index, step in enumerate(trace.steps):
        tactic = evolving.get(index) or _tactic(step, state, keeps_names, shown)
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


def _through_tubes(trace: Trace, shown: Shown) -> dict[int, str]:
    """Returns the tactic for each step that lets time pass, by its place in the trace."""
    from kyx_driver.archives.refuting.tubes import tubes_for

    taken = variables(trace.steps[0].focus).union(trace.witness.start)
    # `dIClosed` refuses a name that ends in `_`, so it must be one that a model could have.
    clock = next(name for n in count() if (name := f"elapsed{n or ''}") not in taken)
    found = {}
    for index, tube in tubes_for(trace).items():
        ode, duration = subject(trace.steps[index].focus), trace.steps[index].picked
        assert isinstance(ode, s.Ode)
        found[index] = evolutions.through_tube(ode, tube, duration, clock, shown)
    return found


def _tactic(step: Step, start: State, keeps_names: bool, shown: Shown) -> str:
    picked, node = literal(step.picked), subject(step.focus)
    if step.move is Move.EVOLVE and isinstance(node, s.Ode):
        if evolutions.can_solve(node):
            return evolutions.by_solving(node, picked)
        if not step.picked:
            return evolutions.AT_ONCE
        return evolutions.along_polynomials(node, start, picked, shown)
    tactics = _TACTICS | _WITHOUT_SUBSTITUTING if keeps_names else _TACTICS
    name = node.var.name if isinstance(node, s.Assign) else ""
    tactic = tactics[step.move].format(picked=picked, name=name)
    return (
        tactic
        if is_quantifier_free(requirement(step.move, step.focus))
        else tactic.replace("QE", "auto")
    )
