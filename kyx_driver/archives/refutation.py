"""Turns a run into an archive entry by which KeYmaera X can prove that the claim is false."""

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.outline import Outline
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import literal
from kyx_driver.dl.replay import Move, Run, Step, subject
from kyx_driver.dl.tree import walk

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


def refutation_entry(claim: Claim, run: Run) -> str:
    """`start values -> !(claim)`. The declarations and the claim are copied to the letter."""
    outline = Outline(claim.text).entries[-1]
    assert outline.header_end is not None and outline.problem is not None
    declarations = claim.text[outline.header_end : outline.problem.start]
    problem = outline.problem.of(claim.text).removeprefix("Problem").removesuffix("End.")
    # With no declarations, only the brackets tell a constant from a variable.
    called = {node.name for node in walk(claim.entry.problem) if isinstance(node, s.Call)}
    values = " & ".join(
        f"{name}{'()' if name in called else ''} = {literal(value)}"
        for name, value in run.witness.start.items()
    )
    tactic = ";\n  ".join(["expandAllDefs; implyR(1); notR(1)", *_tactic_lines(run)])
    return (
        f'ArchiveEntry "{outline.name}: refutation"{declarations}'
        f"Problem\n  /* For these values the claim is false. */\n  {values or 'true'}\n"
        f"  -> !({problem.rstrip()}\n  )\nEnd.\n\n"
        f'Tactic "Follow the run"\n  {tactic}\nEnd.\n\nEnd.\n'
    )


def _tactic_lines(run: Run) -> list[str]:
    lines: list[str] = []
    before = None
    for step in run.steps:
        if step.move in (Move.BREAK_LEFT, Move.BREAK_RIGHT) and before is Move.EVOLVE:
            # Unpacking a solution splits every conjunction, so choose the conjunct first.
            lines.insert(-1, f"boxAnd('Llast); {_tactic(step)}")
            continue
        if before is Move.SEQUENCE and step.move is not Move.EVOLVE:
            lines[-1] += f"; {_tactic(step)}"
        else:
            lines.append(_tactic(step))
        before = step.move
    return lines


def _tactic(step: Step) -> str:
    picked, ode = literal(step.picked), subject(step.focus)
    if not isinstance(ode, s.Ode):
        return _TACTICS[step.move].format(picked=picked)
    conditions = [_DISCHARGE] if ode.domain == s.TRUE else [_DISCHARGE, _DISCHARGE]
    solved = "; ".join(["solve('Llast)", f'allL("{picked}", \'Llast)', *conditions])
    return f"{solved};\n    (andL('Llast) | existsL('Llast))*"
