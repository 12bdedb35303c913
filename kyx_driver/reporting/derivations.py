"""What `kyx-run derive` prints, and its JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction
from textwrap import indent
from typing import Any

from kyx_driver.base.diagnostics import listed
from kyx_driver.control.synthesis.own_guards import OwnGuard, Standing
from kyx_driver.control.synthesis.writing.drafts import Draft
from kyx_driver.dl import syntax as s
from kyx_driver.dl.printer import show
from kyx_driver.proving.verdicts import Verdict
from kyx_driver.reporting.escaping import assignments, lines
from kyx_driver.reporting.exports import JSON_VERSION
from kyx_driver.reporting.plain_text import counterexample_text, result_details
from kyx_driver.workflows.derive import CheckedEnvelope, Derived

_STANDINGS = {
    Standing.SAME: "is the same within the invariant",
    Standing.MORE_CAUTIOUS: "is more cautious; it forbids",
    Standing.UNSAFE: "is UNSAFE; it allows",
    Standing.LESS_CAUTIOUS: "is less cautious, and not shown to be safe or unsafe; it allows",
    Standing.UNDECIDED: "could not be compared",
}
_WIDEST = "The built-in checker showed that no guard can be widened for this invariant."


def derived_text(derived: Derived) -> str:
    """Returns the envelopes in the user's names, each with what has been shown of it."""
    found = [f"{derived.name}: {_headline(derived)}"]
    if derived.envelope:
        found += ["", *_envelope(derived.envelope, derived.branches), ""]
        found += _remarks(derived.envelope, derived)
    found += derived.remarks
    if stated := derived.stated:
        verdict = "not proved" if stated.failure else f"proved by {derived.backend.full_name}"
        found += ["", f"For the model's own invariant: {verdict}", ""]
        found += [*_envelope(stated, derived.branches), *_troubles(stated, derived.branches)]
        if not stated.failure:
            found += _strengthening(stated.draft) if stated.draft.completion.assumption else []
            found += [_WIDEST] if stated.has_widest_guards else []
    return lines("\n".join(found))


def _headline(derived: Derived) -> str:
    if derived.envelope is None:
        return "no envelope was found"
    if failure := derived.envelope.failure:
        what = "a wrong" if failure.verdict is Verdict.REFUTED else "only a"
        return f"{derived.verdict} ({failure.backend.full_name}), so this is {what} suggestion"
    but = "" if derived.ok else ", but a branch is not allowed in any state that was found"
    if any(each.expanded == s.FALSE for each in derived.envelope.draft.completion.guards):
        but = ", but a branch is never allowed"
    return f"{derived.backend.full_name} proved the loop with these derived guards{but}"


def _envelope(found: CheckedEnvelope, branches: list[str]) -> Iterator[str]:
    completion = found.draft.completion
    yield f"  invariant  {show(completion.invariant.written)}"
    rows = zip(branches, completion.guards, found.own_guards, strict=True)
    for number, (branch, guard, own) in enumerate(rows, 1):
        yield f"  {f'branch {number}':9}  {branch}"
        yield f"    guard    {show(guard.written)}"
        if own:
            yield f"    yours    {_STANDINGS[own.standing]} {_state(own)}".rstrip()


def _state(own: OwnGuard) -> str:
    """Returns the state in which a guard differs, rounded if it is from an enclosed run."""
    state = own.state or {}
    if own.counterexample and not own.counterexample.exact:
        short = {name: f"~{float(Fraction(each)):.6g}" for name, each in state.items()}
        state = {name: min(each, short[name], key=len) for name, each in state.items()}
    return assignments(state)


def _troubles(found: CheckedEnvelope, branches: list[str]) -> Iterator[str]:
    if failure := found.failure:
        yield f"Not shown: {failure.name}\n{indent(result_details(failure), '  ')}".rstrip()
    for index in found.draft.untaken:
        is_closed = found.draft.completion.guards[index].expanded == s.FALSE
        what = "is never allowed" if is_closed else "was not shown to be allowed anywhere"
        yield f"Branch {index + 1}, `{branches[index]}`, {what} in this envelope."


def _strengthening(draft: Draft) -> Iterator[str]:
    if (added := draft.completion.assumption) is None:
        yield "Your assumptions imply the invariant."
    else:
        what = (
            "the invariant" if added == draft.completion.invariant else f"`{show(added.written)}`"
        )
        lost = f", which rules out {assignments(draft.excluded)}" if draft.excluded else ""
        yield f"Your assumptions were strengthened by {what}{lost}."


def _remarks(found: CheckedEnvelope, derived: Derived) -> Iterator[str]:
    draft, assessment = found.draft, found.assessment
    yield from _troubles(found, derived.branches)
    if found.failure:
        return
    yield "It also proved that the invariant is not empty, and leaves some branch open."
    yield from _strengthening(draft)
    yield draft.method
    if draft.is_cautious:
        yield "The ODE has no polynomial solution and was enclosed, so the guards may be cautious."
    if found.weakest:
        yield "The built-in checker showed that this envelope is the weakest possible."
    else:
        yield from [_WIDEST] if found.has_widest_guards else []
        yield "Whether this envelope is the weakest possible was not shown."
    if draft.newly_read:
        yield f"The guards read {listed(draft.newly_read)}, which your controller did not."
        yield "They are of use only if you can measure that."
    if assessment and assessment.own_guards:
        yield "The built-in checker compared your guards."
        if run := next((e.counterexample for e in assessment.own_guards if e.counterexample), None):
            yield "With them, this run breaks the guarantee:"
            yield indent(counterexample_text(run), "  ")


def derived_json(derived: Derived) -> str:
    """Returns the document that `--json` writes."""
    result = {
        "name": derived.name,
        "verdict": derived.verdict,
        "ok": derived.ok,
        "backend": derived.backend,
        "invariant": "false",
        "guards": [{"branch": each, "guard": "false"} for each in derived.branches],
        "weakest": None,
        "search_seconds": round(derived.search_seconds, 2),
        "remarks": derived.remarks,
    }
    if derived.envelope:
        result |= _described(derived.envelope, derived.branches)
    if derived.stated:
        result["stated"] = _described(derived.stated, derived.branches)
    document = {"version": JSON_VERSION, "results": [result], "bundled": derived.selection.bundled}
    return json.dumps(document, indent=2)


def _described(found: CheckedEnvelope, branches: list[str]) -> dict[str, Any]:
    rows = zip(branches, found.guards, found.own_guards, strict=True)
    return {
        "verdict": found.verdict,
        "invariant": found.invariant,
        "guards": [
            {"branch": branch, "guard": guard, "own": own and asdict(own)}
            for branch, guard, own in rows
        ],
        "weakest": found.weakest,
        "widest_guards": found.has_widest_guards,
        "strengthened_by": found.strengthened_by,
        "example": found.draft.example,
        "cautious": found.draft.is_cautious,
        "obligations": [
            {"name": each.name, "verdict": each.verdict, "backend": each.backend}
            for each in found.results
        ],
    }
