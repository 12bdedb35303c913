"""Turns a run into an archive entry by which KeYmaera X can prove that the claim is false."""

from dataclasses import replace

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import with_comments
from kyx_driver.base.errors import did_you_mean
from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import Kind
from kyx_driver.dl.differentials import PRIME
from kyx_driver.dl.printer import literal
from kyx_driver.dl.replay import Move, ReplayError, Run, Step, Witness, replay, requirement, subject
from kyx_driver.dl.tree import is_plain, variables

_NUMBERS = (Kind.VARIABLE, Kind.FUNCTION)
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


def replay_witness(claim: Claim, witness: Witness) -> Run:
    """Its values become premises, so each must be for a symbol that is free to take any."""
    definitions, occurring = claim.problem.definitions, variables(claim.runnable)
    for name in witness.start:
        definition = definitions.get(name)
        if definition and (definition.body is not None or definition.kind is Kind.INTERPRETED):
            raise ReplayError(f"`{name}` is defined by the model, so it cannot be given a value")
        is_number = definition and definition.kind in _NUMBERS and not definition.parameters
        if name.endswith("'") or not (is_number or name in occurring):
            advice = did_you_mean(name, occurring)
            raise ReplayError(f"the model has no variable or constant `{name}`{advice}")
    return replay(claim.runnable, witness)


def refutation(claim: Claim, run: Run) -> tuple[Entry, s.Formula]:
    """The entry `start values -> !(claim)`, and what it must mean.

    The declarations and the claim are copied to the letter.
    """
    entry = claim.entry
    start = {name.replace(PRIME, "'"): value for name, value in run.witness.start.items()}
    values = " & ".join(
        f"{name}{'()' if name in claim.called else ''} = {literal(value)}"
        for name, value in start.items()
    )
    problem = with_comments(entry.problem.body.text, lambda c: "" if c.startswith("//") else c)
    text = (
        f"\n  /* For these values the claim is false. */\n  {values or 'true'}\n"
        f"  -> !({problem.rstrip()}\n  )\n"
    )
    tactic = ";\n  ".join(["expandAllDefs; implyR(1); notR(1)", *_tactic_lines(run)])
    block = Block("Problem", Excerpt.ours(text, entry.origin))
    refuting = replace(entry, name=f"{entry.name}: refutation", problem=block).with_tactics(tactic)
    premises = (s.Compare("=", s.Var(name), s.number(value)) for name, value in start.items())
    return refuting, s.Logic("->", s.conjunction(premises), s.Not(claim.formula))


def refutation_text(archive: Archive, entry: Entry, refuting: Entry) -> str:
    """To follow the entry in its archive."""
    declarations = archive.text[entry.header_end : entry.problem.span.start]
    return (
        f'ArchiveEntry "{refuting.name}"{declarations}Problem{refuting.problem.body.text}End.\n\n'
        f'Tactic "Follow the run"\n  {refuting.tactics[0].body.text}\nEnd.\n\nEnd.\n'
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
    if step.move is not Move.EVOLVE or not isinstance(ode, s.Ode):
        tactic = _TACTICS[step.move].format(picked=picked)
        return (
            tactic if is_plain(requirement(step.move, step.focus)) else tactic.replace("QE", "auto")
        )
    conditions = [_DISCHARGE] if ode.domain == s.TRUE else [_DISCHARGE, _DISCHARGE]
    solved = "; ".join(["solve('Llast)", f'allL("{picked}", \'Llast)', *conditions])
    return f"{solved};\n    (andL('Llast) | existsL('Llast))*"
