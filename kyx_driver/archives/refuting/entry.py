"""Turns a run into an archive entry by which KeYmaera X can prove that the claim is false."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from kyx_driver.archives.claim import Claim, parsed
from kyx_driver.archives.dialects.evidence import restamping
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.refuting.tactic import tactic_for_trace
from kyx_driver.archives.structure import Archive, Block, Entry
from kyx_driver.archives.tokens import with_comments
from kyx_driver.archives.writing import check_read_back
from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution.replay import ReplayError, Trace, Witness, replay
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import literal, show
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.symbols.definitions import SymbolKind
from kyx_driver.dl.tree import variables

_NUMBERS = (SymbolKind.VARIABLE, SymbolKind.FUNCTION)


def replay_witness(claim: Claim, witness: Witness) -> Trace:
    """Replays a witness against a claim, and raises ReplayError unless it breaks it.

    Its start values become premises, so each must be for a symbol that is free to take any.
    """
    definitions, occurring = claim.problem.definitions, variables(claim.runnable)
    for name in witness.start:
        definition = definitions.get(name)
        if definition and (
            definition.body is not None or definition.kind is SymbolKind.INTERPRETED
        ):
            raise ReplayError(f"`{name}` is defined by the model, so it cannot be given a value")
        is_number = definition and definition.kind in _NUMBERS and not definition.parameters
        if name.endswith("'") or not (is_number or name in occurring):
            advice = did_you_mean(name, occurring)
            raise ReplayError(f"the model has no variable or constant `{name}`{advice}")
    return replay(claim.runnable, witness)


def refutation(claim: Claim, trace: Trace) -> tuple[Entry, s.Formula]:
    """Returns the entry `start values -> !(claim)`, and the expanded formula that it must mean.

    The declarations and the claim are copied to the letter, so that they keep their comments.
    Raises ArchiveError if the problem does not read back as that formula.
    """
    entry = claim.entry
    start = {name.replace(s.PRIME, "'"): value for name, value in trace.witness.start.items()}
    values = " & ".join(
        f"{show(_symbol(claim, name))} = {literal(value)}" for name, value in start.items()
    )
    problem = with_comments(entry.problem.body.text, lambda c: "" if c.startswith("//") else c)
    text = (
        f"\n  /* For these values the claim is false. */\n  {values or 'true'}\n"
        f"  -> !({problem.rstrip()}\n  )\n"
    )
    block = Block("Problem", Excerpt.ours(text, entry.origin))
    meant = _denial(claim.problem.formula, {_symbol(claim, name): start[name] for name in start})
    if not same_claim(parsed(block.body, parse_formula), meant):
        raise block.body.error(0, "the refutation does not read back as it was meant")
    tactic = ";\n  ".join(
        ["expandAllDefs; implyR(1); notR(1)", *tactic_for_trace(trace, claim.shown)]
    )
    refuting = replace(entry, name=f"{entry.name}: refutation", problem=block).with_tactics(tactic)
    return refuting, _denial(claim.formula, {s.Var(name): start[name] for name in start})


def _symbol(claim: Claim, name: str) -> s.Term:
    return s.Call(name, ()) if name in claim.called else s.Var(name)


def _denial(formula: s.Formula, start: Mapping[s.Term, Fraction]) -> s.Formula:
    premises = (s.Compare("=", symbol, s.number(value)) for symbol, value in start.items())
    return s.Logic("->", s.conjunction(premises), s.Not(formula))


def refutation_text(archive: Archive, entry: Entry, refuting: Entry, before: str) -> str:
    """Returns the refutation of one of the archive's entries, as text to put after `before`.

    `before` is the archive's text, or what `writing.cut_out` made of it for this entry. Raises
    ArchiveError if the text does not read back as `refuting`.
    """
    declarations = archive.text[entry.header_end : entry.problem.span.start]
    text = (
        f'ArchiveEntry "{refuting.name}"{declarations}Problem{refuting.problem.body.text}End.\n\n'
        f'Tactic "Follow the run"\n  {refuting.tactics[0].body.text}\nEnd.\n\nEnd.\n'
    )
    shared = archive.shared.span.of(archive.text) if archive.shared else ""
    check_read_back(Excerpt.of(f"{shared}\n{text}"), [refuting])
    return restamping(before, archive, entry) + text
