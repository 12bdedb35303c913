"""Turns a run into an archive entry by which KeYmaera X can prove that the claim is false."""

from dataclasses import replace

from kyx_driver.archives.claim import Claim
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.refutation_tactic import following
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import with_comments
from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import Kind
from kyx_driver.dl.execution.replay import ReplayError, Trace, Witness, replay
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import variables

_NUMBERS = (Kind.VARIABLE, Kind.FUNCTION)


def replay_witness(claim: Claim, witness: Witness) -> Trace:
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


def refutation(claim: Claim, run: Trace) -> tuple[Entry, s.Formula]:
    """The entry `start values -> !(claim)`, and what it must mean.

    The declarations and the claim are copied to the letter.
    """
    entry = claim.entry
    start = {name.replace(s.PRIME, "'"): value for name, value in run.witness.start.items()}
    values = " & ".join(
        f"{name}{'()' if name in claim.called else ''} = {literal(value)}"
        for name, value in start.items()
    )
    problem = with_comments(entry.problem.body.text, lambda c: "" if c.startswith("//") else c)
    text = (
        f"\n  /* For these values the claim is false. */\n  {values or 'true'}\n"
        f"  -> !({problem.rstrip()}\n  )\n"
    )
    tactic = ";\n  ".join(["expandAllDefs; implyR(1); notR(1)", *following(run, claim.shown)])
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
