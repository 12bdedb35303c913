"""The command `monitor`, which checks a log of the real system against a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from kyx_driver.control.model.subject import only_subject
from kyx_driver.control.monitor.check_log import Replay, expectations, replay_log
from kyx_driver.control.monitor.columns import settings_from
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.running.runner import Runner


@dataclass(frozen=True)
class LogReading:
    """How the columns of a log give the model's variables. The others win over the mapping."""

    mapping: Path | None = None
    terms: Mapping[str, str] = field(default_factory=dict)
    time: str | None = None
    decimal_comma: bool = False


@dataclass(frozen=True)
class Monitored:
    """What a log has shown of the selected model."""

    selection: Selection
    replay: Replay


def monitor(
    request: Request,
    log: Path,
    reading: LogReading,
    roles: Mapping[str, str],
    runner: Runner,
    progress: Callable[[int, int | None], None] = lambda *_: None,
) -> Monitored:
    """Checks the log against the one target. `progress` gets the bytes read and their total."""
    settings = settings_from(reading.mapping, reading.terms, reading.time, reading.decimal_comma)
    selection = select(request, runner.listener.notice)
    subject = only_subject(request.targets[0], selection, roles)
    model = runner.pool.in_slot(expectations, subject)
    return Monitored(selection, replay_log(subject.job.name, model, log, settings, progress))
