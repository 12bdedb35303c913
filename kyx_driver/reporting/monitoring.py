"""The replay of a log, as text and as JSON."""

import json
from dataclasses import asdict

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.control.monitor.check_log import Replay
from kyx_driver.control.monitor.conditions import Expectation, Kind
from kyx_driver.control.monitor.tally import Row, Tally
from kyx_driver.project.selection import Selection
from kyx_driver.reporting.escaping import assignments, lines
from kyx_driver.reporting.exports import JSON_VERSION
from kyx_driver.reporting.plain_text import scope_lines

_SHOWN_SPELLS = 4


def title(expectation: Expectation) -> str:
    words = f"{expectation.kind} {expectation.words}".rstrip()
    return f"{words}, at the start" if expectation.only_at_start else words


def replay_text(replay: Replay, selection: Selection) -> str:
    skipped = f", {replay.skipped} of them with an empty cell that a check needs" * bool(
        replay.skipped
    )
    rows = [
        f"{replay.name} against {shown_path(replay.log)}: {replay.rows} rows{skipped}.",
        f"with {assignments(replay.sources)}",
        "",
    ]
    troubled = [each for each in replay.tallies if each.failed or each.undefined]
    for each in replay.tallies:
        if each not in troubled:
            part = f" (in {each.checked} rows)" * bool(each.skipped)
            rows.append(f"held: {title(each.expectation)}{part}")
    rows += (f"not made: {title(each)}: {why}" for each, why in replay.not_made)
    for each in troubled:
        rows += _trouble(each)
    broken = sum(each.expectation.kind is not Kind.CONTROLLER for each in troubled)
    summary = (
        f"{len(replay.tallies)} checks made, {broken} broken; {len(replay.not_made)} not made."
    )
    return lines(
        "\n".join(
            [*rows, "", f"{summary} Only the logged rows were seen.", *scope_lines(selection)]
        )
    )


def _trouble(tally: Tally) -> list[str]:
    is_controller = tally.expectation.kind is Kind.CONTROLLER
    rows = [f"{'WOULD STEP IN' if is_controller else 'BROKEN'}: {title(tally.expectation)}"]
    if tally.worst:
        share = f"{tally.failed} of {tally.checked} rows ({tally.failed / tally.checked:.1%})"
        spans = [
            " to ".join(map(_when, dict.fromkeys(each))) for each in tally.spells[:_SHOWN_SPELLS]
        ]
        more = tally.spell_count - len(spans)
        rows.append(f"  in {share}: {', '.join(spans)}" + f", and {more} more spells" * bool(more))
        rows.append(f"  first at {_place(tally.spells[0][0])}; worst at {_place(tally.worst)}")
    return rows + [f"  it divides by zero in {tally.undefined} rows"] * bool(tally.undefined)


def _when(row: Row) -> str:
    return row.time or f"line {row.line}"


def _place(row: Row) -> str:
    where = f"{row.time} (line {row.line})" if row.time else _when(row)
    return where if row.by is None else f"{where}, by {row.by:.4g}"


def replay_json(replay: Replay, selection: Selection) -> str:
    checks = [
        {
            "kind": each.expectation.kind,
            "formula": each.expectation.words,
            "only_at_start": each.expectation.only_at_start,
            **{key: getattr(each, key) for key in ("failed", "checked", "skipped", "undefined")},
            "first": asdict(each.spells[0][0]) if each.spells else None,
            "worst": each.worst and asdict(each.worst),
            "spell_count": each.spell_count,
            "spells": [{"first": asdict(a), "last": asdict(b)} for a, b in each.spells],
        }
        for each in replay.tallies
    ]
    not_made = [{"kind": e.kind, "formula": e.words, "reason": why} for e, why in replay.not_made]
    document = {"version": JSON_VERSION, "name": replay.name, "ok": replay.ok}
    document |= {"rows": replay.rows, "skipped": replay.skipped, "variables": replay.sources}
    document |= {"checks": checks, "not_made": not_made, "bundled": selection.bundled}
    return json.dumps(document, indent=2)
