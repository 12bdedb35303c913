"""Goes through each log once, and keeps a tally for each of a model's conditions."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kyx_driver.base.diagnostics import KyxError, Place, shown_path
from kyx_driver.control.monitor.binding import BoundCondition, ColumnBinding, LackingValueError
from kyx_driver.control.monitor.evaluation.intervals import Array
from kyx_driver.control.monitor.evaluation.truth import BlockEvaluator
from kyx_driver.control.monitor.reading.header import LogHeader
from kyx_driver.control.monitor.reading.log import Log, RowBlock
from kyx_driver.control.monitor.reading.log_file import open_log
from kyx_driver.control.monitor.reading.omissions import Omission, Omissions
from kyx_driver.control.monitor.report import MonitorReport
from kyx_driver.control.monitor.settings import LogSettings
from kyx_driver.control.monitor.specification.conditions import (
    FORWARDS,
    MonitorKind,
    MonitorSpecification,
)
from kyx_driver.control.monitor.tally import FailingRow, LowerEnvelope, Tally
from kyx_driver.control.monitor.verdicts import all_skipped, decide
from kyx_driver.dl import syntax as s

_SHOWN_COLUMNS = 12
_SHOWN_CHARACTERS = 40


def check_logs(
    name: str,
    model: MonitorSpecification,
    paths: Sequence[Path],
    settings: LogSettings,
    strict: bool = False,
    progress: Callable[[int, int | None], None] = lambda *_: None,
) -> MonitorReport:
    """Returns what the logs show of the model. `progress` gets the bytes read and their total."""
    if not paths:
        raise KyxError("name at least one log")
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise Place(twice[0]).error("this log is named twice")
    monitor = _Monitor(model, settings)
    with np.errstate(all="ignore"):
        for path in paths:
            monitor.read(path, progress)
    return monitor.report(name, strict)


@dataclass
class _Plan:
    """The checks that can be made under one header, and why the others cannot."""

    binding: ColumnBinding
    bound: dict[Tally, BoundCondition] = field(default_factory=dict)
    lacks: dict[Tally, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[int]:
        """The columns that must be read."""
        needed = (condition.columns for condition in self.bound.values())
        return sorted(set(self.binding.time_columns).union(*needed))


def _is_substantial(tally: Tally, condition: BoundCondition) -> bool:
    """Says whether a check tells something of the logged system, beyond its clock."""
    return bool(condition.cells) and tally.condition.kind is not MonitorKind.TIMING


@dataclass
class _LogRecord:
    """What one log has yielded so far."""

    rows: int = 0
    made: set[Tally] = field(default_factory=set)  # in at least one row
    hindrances: dict[Tally, str] = field(default_factory=dict)
    is_substantial: bool = False
    readable: set[str] = field(default_factory=set)  # the columns that have a number
    first_faults: dict[str, KyxError] = field(default_factory=dict)  # by column


class _Monitor:
    """The tallies and omissions of all logs that were read."""

    def __init__(self, model: MonitorSpecification, settings: LogSettings) -> None:
        self._model, self._settings = model, settings
        self._tallies = [Tally(condition) for condition in model.conditions]
        self._skipped, self._damaged, self._passed_over = Omissions(), Omissions(), Omissions()
        self._bindings: list[ColumnBinding] = []
        self._logs: dict[Path, _LogRecord] = {}
        self._runs = 0
        self._times = LowerEnvelope()
        self._is_time_in_order = True

    def read(self, path: Path, progress: Callable[[int, int | None], None]) -> None:
        """Checks one more log. Raises KyxError if nothing in it can be checked."""
        record = self._logs[path] = _LogRecord()
        wanted = self._model.names | self._settings.mentioned()
        with open_log(path) as file:
            log = Log(file, wanted, self._settings.decimal_comma, self._passed_over)
            first = plan = self._plan(log.header, is_restart=False)
            if not any(_is_substantial(*pair) for pair in plan.bound.items()):
                raise _nothing_to_check(plan)
            above = None
            while block := log.read_block(plan.columns, plan.binding.time_columns):
                if len(block.lines):
                    self._add(plan, BlockEvaluator(block, above), record)
                    above = block
                if log.header is not plan.binding.header:
                    plan, above = self._plan(log.header, is_restart=True), None
                progress(*file.progress())
        # A column that holds only text is a mistake in the log, and no gap in it.
        if unreadable := [name for name in record.first_faults if name not in record.readable]:
            raise record.first_faults[unreadable[0]]
        if not record.is_substantial:
            raise self._no_rows(first.binding.header)

    def _plan(self, header: LogHeader, is_restart: bool) -> _Plan:
        plan = _Plan(ColumnBinding(self._model, self._settings, header, is_restart))
        self._bindings.append(plan.binding)
        for tally in self._tallies:
            try:
                plan.bound[tally] = plan.binding.bind(tally.condition)
                tally.reads_log |= bool(plan.bound[tally].cells)
            except LackingValueError as error:
                plan.lacks[tally] = str(error)
        return plan

    def _add(self, plan: _Plan, evaluator: BlockEvaluator, record: _LogRecord) -> None:
        binding, block = plan.binding, evaluator.block
        path, everywhere = binding.header.place.path, np.ones(evaluator.rows, bool)
        record.rows += evaluator.rows
        runs = self._runs + np.cumsum(block.is_first)
        self._runs = int(runs[-1])
        is_forwards = self._note_times(binding, evaluator)
        self._note_faults(binding, block, record)

        def violation(row: int, by: float | None) -> FailingRow:
            cells = [block.cells(row)[column].strip() for column in binding.time_columns]
            return FailingRow(path, int(block.lines[row]), " ".join(cells).strip() or None, by)

        for tally in self._tallies:
            is_due = block.is_first if tally.condition.only_at_start else everywhere
            if (bound := plan.bound.get(tally)) is None:
                record.hindrances.setdefault(tally, plan.lacks[tally])
                reason = f"under this header, {plan.lacks[tally]}"
                self._skipped.add(path, reason, block.lines[is_due], check=tally)
                tally.add(all_skipped(is_due), runs, violation)
                continue
            # Where time runs backwards, the logger may have started anew.
            follows = everywhere if tally.condition.cases == (FORWARDS,) else is_forwards
            verdicts = decide(bound, evaluator, is_due, follows)
            tally.add(verdicts, runs, violation)
            if verdicts.is_checked.any():
                record.made.add(tally)
                record.is_substantial |= _is_substantial(tally, bound)
            elif verdicts.is_unpaired.any():
                record.hindrances[tally] = "it needs two consecutive rows with its values"
            if verdicts.is_skipped.any():
                for column in sorted(bound.columns):
                    self._note_gaps(binding.header, block, column, is_due, tally)

    def _note_times(self, binding: ColumnBinding, evaluator: BlockEvaluator) -> Array:
        """Returns the rows that are not known to be earlier than the one above."""
        is_forwards, times = np.ones(evaluator.rows, bool), np.full(evaluator.rows, np.nan)
        if binding.time and binding.elapsed:
            times[:] = evaluator.ball(binding.time).middle
            is_forwards &= ~evaluator.truths(s.Compare(">=", binding.elapsed, s.ZERO)).fails
        self._times.add(times)
        self._is_time_in_order &= self._runs == 1 and bool(is_forwards.all())
        return is_forwards

    def _note_faults(self, binding: ColumnBinding, block: RowBlock, record: _LogRecord) -> None:
        header = binding.header
        for reason, rows in _by_reason(block.faults).items():
            self._damaged.add(header.place.path, reason, block.lines[rows])
        for column in block.columns.keys() - set(binding.time_columns):
            name, read = header.names[column], block.columns[column]
            if not np.isnan(read.values).all():
                record.readable.add(name)
            elif read.faults and name not in record.first_faults:
                row = min(read.faults)
                message = f"`{_shown(block, row, column)}` in column `{name}` {read.faults[row]}"
                place = Place(header.place.path, int(block.lines[row]))
                record.first_faults[name] = place.error(
                    f"{message}; that column has no number at all"
                )

    def _note_gaps(
        self, header: LogHeader, block: RowBlock, column: int, is_due: Array, tally: Tally
    ) -> None:
        """Records the rows that a check had to skip for a cell of this column."""
        path, name, read = header.place.path, header.names[column], block.columns[column]
        # A check of whole cycles that is never made has skipped nothing.
        check = tally if tally.condition.kind.is_about_cycles else None
        is_empty = is_due & np.isnan(read.values)
        is_empty[[*read.faults, *block.faults]] = False
        self._skipped.add(path, f"`{name}` is empty", block.lines[is_empty], check=check)
        due = {row: fault for row, fault in read.faults.items() if is_due[row]}
        for fault, rows in _by_reason(due).items():
            example = _shown(block, rows[0], column)
            self._damaged.add(path, f"`{name}` {fault}", block.lines[rows], example, check)

    def _no_rows(self, header: LogHeader) -> KyxError:
        own = [each for each in self._skipped_rows() if each.log == header.place.path]
        causes = "".join(f"\n  line {each.ranges[0][0]}: {each.reason}" for each in own)
        return header.place.error(f"no row below this header has the values to check{causes}")

    def report(self, name: str, strict: bool) -> MonitorReport:
        """Returns what all logs have shown."""
        used = set[str]().union(*(binding.used_tolerances for binding in self._bindings))
        tolerances = {name: setting.text for name, setting in self._settings.tolerances.items()}
        return MonitorReport(
            name=name,
            logs={path: record.rows for path, record in self._logs.items()},
            sources={n: text for binding in self._bindings for n, text in binding.sources.items()},
            tolerances=tolerances,
            unused_tolerances=[name for name in tolerances if name not in used],
            is_strict=strict,
            tallies=[tally for tally in self._tallies if tally.checked],
            not_made=[(t.condition, why) for t in self._tallies for why in self._hindrances(t)],
            skipped_rows=self._skipped_rows(),
            has_damaged_rows=bool(self._damaged.listed(self._was_made)),
            passed_over=self._passed_over.listed(),
            time_column=self._bindings[0].time_name if self._is_time_in_order else None,
            times=self._times,
        )

    def _skipped_rows(self) -> list[Omission]:
        return self._damaged.listed(self._was_made) + self._skipped.listed(self._was_made)

    def _was_made(self, log: Path, check: Hashable) -> bool:
        return check in self._logs[log].made

    def _hindrances(self, tally: Tally) -> Iterator[str]:
        """Yields why a check was not made, with the logs if that is not so in all of them."""
        logs: dict[str, list[str]] = {}
        for path, record in self._logs.items():
            if tally not in record.made:
                why = record.hindrances.get(tally, "its cells are empty, or hold no numbers")
                logs.setdefault(why, []).append(shown_path(path))
        for why, names in logs.items():
            yield why if len(names) == len(self._logs) else f"in {', '.join(names)}, {why}"


def _by_reason(faults: dict[int, str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, reason in faults.items():
        rows.setdefault(reason, []).append(row)
    return rows


def _shown(block: RowBlock, row: int, column: int) -> str:
    return block.cells(row)[column].strip()[:_SHOWN_CHARACTERS]


def _nothing_to_check(plan: _Plan) -> KyxError:
    header = plan.binding.header
    more = ["..."] if len(header.names) > _SHOWN_COLUMNS else []
    columns = ", ".join([*header.names[:_SHOWN_COLUMNS], *more])
    advice = f"no check can be made on the columns {columns}. Give values with --set NAME=TERM."
    lines = (f"  {t.condition.kind} {t.condition.words}: {why}" for t, why in plan.lacks.items())
    return header.place.error("\n".join([advice, *lines]))
