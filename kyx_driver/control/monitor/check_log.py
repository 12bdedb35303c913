"""Goes through a log once, and keeps a tally for each check that it can make."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kyx_driver.base.diagnostics import Place, listed
from kyx_driver.base.files import streamed_text
from kyx_driver.control.model.errors import RefusalError
from kyx_driver.control.model.subject import Subject
from kyx_driver.control.monitor.columns import Settings, bind, column_of, time_column
from kyx_driver.control.monitor.conditions import Expectation, Expectations, Kind, expectations_of
from kyx_driver.control.monitor.intervals import rounded
from kyx_driver.control.monitor.log import Block, Log
from kyx_driver.control.monitor.tally import Envelope, Tally
from kyx_driver.dl.tree import substitute, variables
from kyx_driver.proving.running.pool import WorkerSlot


@dataclass
class Replay:
    name: str
    log: Path
    sources: dict[str, str]  # of the model's variables
    time_column: str | None
    tallies: list[Tally] = field(default_factory=list)
    not_made: list[tuple[Expectation, str]] = field(default_factory=list)
    rows: int = 0
    skipped: int = 0  # by at least one check
    times: Envelope = field(default_factory=Envelope)

    @property
    def ok(self) -> bool:
        """A controller that steps in is doing its job."""
        model = (each for each in self.tallies if each.expectation.kind is not Kind.CONTROLLER)
        return not any(each.failed or each.undefined for each in model)


def expectations(slot: WorkerSlot, subject: Subject) -> Expectations:
    try:
        return subject.ask(slot, expectations_of)
    except RefusalError as refusal:
        place = refusal.diagnostic.place or subject.job.place
        raise place.error(refusal.diagnostic.message) from None


def replay_log(
    name: str,
    model: Expectations,
    path: Path,
    settings: Settings,
    progress: Callable[[int, int | None], None],
) -> Replay:
    """`progress` gets the bytes read and their total."""
    with streamed_text(path) as text, np.errstate(all="ignore"):
        log = Log(path, text, model.names | settings.mentioned(), settings.decimal_comma)
        time = time_column(settings, log)
        replay = _planned(name, model, log, settings, time)
        symbols = {symbol for each in replay.tallies for symbol in each.symbols}
        if not symbols:
            raise Place(path, log.header_line).error(_nothing_to_check(replay, log))
        for block in log.blocks(sorted(map(column_of, symbols))):
            _add(replay, block, symbols, time)
            if text.seekable():
                progress(os.lseek(text.fileno(), 0, os.SEEK_CUR), path.stat().st_size)
    if not any(each.checked and each.symbols for each in replay.tallies):
        raise Place(path, log.header_line).error("no row below this header has the values to check")
    for each in [each for each in replay.tallies if not each.checked]:
        replay.tallies.remove(each)
        replay.not_made.append((each.expectation, "its cells are empty"))
    return replay


def _planned(
    name: str, model: Expectations, log: Log, settings: Settings, time: int | None
) -> Replay:
    bound = bind(model.names, settings, log)
    time_name = None if time is None else log.columns[time]
    if time_name in model.clocks and time_name not in settings.terms:
        del bound[time_name]  # the model's clock starts anew in each cycle, and the log's does not
    terms = {symbol: term for symbol, (term, _) in bound.items()}
    derived = {symbol: term for symbol, term in model.derived.items() if symbol not in terms}
    replay = Replay(
        name, log.path, {symbol: words for symbol, (_, words) in bound.items()}, time_name
    )
    for each in model.items:
        formula = each.formula if each.obstacle else substitute(each.formula, derived)
        lacking = variables(formula) - terms.keys()
        if each.obstacle or lacking:
            replay.not_made.append((each, each.obstacle or f"it lacks {listed(lacking)}"))
        else:
            replay.tallies.append(Tally(each, substitute(formula, terms)))
    return replay


def _nothing_to_check(replay: Replay, log: Log) -> str:
    lines = (f"  {each.kind} {each.words}: {why}" for each, why in replay.not_made)
    columns = ", ".join(log.columns[:12]) + ", ..." * (len(log.columns) > 12)
    advice = f"no check can be made on the columns {columns}. Give values with --set NAME=TERM."
    return "\n".join([advice, *lines])


def _add(replay: Replay, block: Block, symbols: set[str], time: int | None) -> None:
    def when(index: int) -> str | None:
        return None if time is None else block.cells(index)[time].strip() or None

    columns = {each: rounded(block.values[column_of(each)]) for each in symbols}
    skipped = [each.add(block, columns, when) for each in replay.tallies]
    replay.rows += len(block.lines)
    replay.skipped += int(np.any(skipped, axis=0).sum())
    times = np.full(len(block.lines), np.nan)
    for index in replay.times.starts(len(times)):
        with suppress(ValueError):
            times[index] = float((when(index) or "").replace(",", "."))
    replay.times.add(times)
