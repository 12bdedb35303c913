"""What logs have shown of a model, as text and as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.control.monitor.reading.omissions import Omission
from kyx_driver.control.monitor.report import MonitorReport
from kyx_driver.control.monitor.specification.conditions import MonitorCondition, MonitorKind
from kyx_driver.control.monitor.tally import FailingRow, Tally
from kyx_driver.project.selection import Selection
from kyx_driver.reporting.escaping import assignments, lines
from kyx_driver.reporting.exports import JSON_VERSION
from kyx_driver.reporting.plain_text import scope_lines

_SHOWN_SPELLS = 4
_SHOWN_RANGES = 8
_COUNTS = ("failed", "checked", "skipped", "unpaired", "undefined")


def title(condition: MonitorCondition) -> str:
    """Returns the kind and the words of a condition."""
    words = f"{condition.kind} {condition.words}".rstrip()
    return f"{words}, at the start" if condition.only_at_start else words


def monitor_text(report: MonitorReport, selection: Selection) -> str:
    """Returns the report for a terminal."""
    logs = ", ".join(map(shown_path, report.logs))
    skipped = f", {report.skipped} of them skipped by some check" if report.skipped else ""
    text = [f"{report.name} against {logs}: {_counted(report.rows, 'row')}{skipped}."]
    text.append(f"with {assignments(report.sources)}")
    if report.tolerances:
        text.append(f"within the tolerances {assignments(report.tolerances)}")
    text += (f"no check used the tolerance of {name}" for name in report.unused_tolerances)
    text += (f"skipped: {_omission(each, report)}" for each in report.skipped_rows)
    text += (f"passed over: {_omission(each, report)}" for each in report.passed_over)
    text.append("")
    for tally in report.tallies:
        if tally.has_held:
            is_partial = tally.skipped or tally.unpaired
            part = f" (in {_counted(tally.checked, 'row')})" if is_partial else ""
            text.append(f"held: {title(tally.condition)}{part}")
    text += (f"not made: {title(condition)}: {why}" for condition, why in report.not_made)
    for tally in report.tallies:
        if not tally.has_held:
            text += _trouble(tally, report)
    return lines("\n".join([*text, "", _summary(report), *scope_lines(selection)]))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _summary(report: MonitorReport) -> str:
    troubled = [tally for tally in report.tallies if not tally.has_held]
    broken = sum(map(report.fails_run, troubled))
    lenient = sum(t.condition.kind.is_about_cycles and not report.fails_run(t) for t in troubled)
    more = f", and {lenient} more that only --strict counts" if lenient else ""
    damage = "Damaged rows were skipped, which --strict counts. " if report.has_damaged_rows else ""
    return (
        f"{_counted(len(report.tallies), 'check')} made, {broken} broken{more}; "
        f"{len(report.not_made)} not made. {damage}Only the logged rows were seen."
    )


def _omission(omission: Omission, report: MonitorReport) -> str:
    shown = omission.ranges[:_SHOWN_RANGES]
    spans = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in shown)
    if rest := omission.count - sum(last - first + 1 for first, last in shown):
        spans += f" and {rest} more, which --json lists"
    noun = "line" if omission.count == 1 else "lines"
    log = f" of {shown_path(omission.log)}" if len(report.logs) > 1 else ""
    example = f" (`{omission.example}`)" if omission.example else ""
    return f"{noun} {spans}{log}: {omission.reason}{example}"


def _trouble(tally: Tally, report: MonitorReport) -> Iterator[str]:
    def line(row: FailingRow) -> str:
        return f"{shown_path(row.log)}:{row.line}" if len(report.logs) > 1 else f"line {row.line}"

    def when(row: FailingRow) -> str:
        return row.time if row.time and report.time_column else line(row)

    def place(row: FailingRow) -> str:
        where = f"{row.time} ({line(row)})" if row.time else line(row)
        return where if row.by is None else f"{where}, by {row.by:.4g}"

    label = "WOULD STEP IN" if tally.condition.kind is MonitorKind.CONTROLLER else "BROKEN"
    yield f"{label if tally.failed else 'UNDECIDED'}: {title(tally.condition)}"
    if tally.worst:
        share = f"{tally.failed} of {_counted(tally.checked, 'row')}"
        spells = tally.spells[:_SHOWN_SPELLS]
        spans = [" to ".join(map(when, dict.fromkeys(spell))) for spell in spells]
        if more := tally.spell_count - len(spans):
            spans.append(f"and {_counted(more, 'more spell')}")
        yield f"  in {share} ({tally.failed / tally.checked:.1%}): {', '.join(spans)}"
        yield f"  first at {place(tally.spells[0][0])}; worst at {place(tally.worst)}"
    if tally.first_undefined:
        rows = _counted(tally.undefined, "row")
        yield f"  {tally.condition.doubt} in {rows}, first at {place(tally.first_undefined)}"


def monitor_json(report: MonitorReport, selection: Selection) -> str:
    """Returns the report as a JSON document."""
    document = {
        "version": JSON_VERSION,
        "name": report.name,
        "ok": report.ok,
        "strict": report.is_strict,
        "rows": report.rows,
        "checked": report.rows - report.skipped,
        "skipped": report.skipped,
        "logs": [{"log": shown_path(log), "rows": rows} for log, rows in report.logs.items()],
        "variables": report.sources,
        "tolerances": report.tolerances,
        "checks": [_check_json(tally) for tally in report.tallies],
        "not_made": [
            {"kind": condition.kind, "formula": condition.words, "reason": why}
            for condition, why in report.not_made
        ],
        "skipped_rows": [_omission_json(omission) for omission in report.skipped_rows],
        "passed_over": [_omission_json(omission) for omission in report.passed_over],
        "bundled": selection.bundled,
    }
    return json.dumps(document, indent=2)


def _check_json(tally: Tally) -> dict[str, Any]:
    return {
        "kind": tally.condition.kind,
        "formula": tally.condition.words,
        "only_at_start": tally.condition.only_at_start,
        **{key: getattr(tally, key) for key in _COUNTS},
        "first": _row_json(tally.spells[0][0]) if tally.spells else None,
        "worst": _row_json(tally.worst) if tally.worst else None,
        "spell_count": tally.spell_count,
        "spells": [{"first": _row_json(a), "last": _row_json(b)} for a, b in tally.spells],
    }


def _row_json(row: FailingRow) -> dict[str, Any]:
    return {"log": shown_path(row.log), "line": row.line, "time": row.time, "by": row.by}


def _omission_json(omission: Omission) -> dict[str, Any]:
    return {
        "log": shown_path(omission.log),
        "reason": omission.reason,
        "example": omission.example or None,
        "count": omission.count,
        "lines": omission.ranges,
    }
