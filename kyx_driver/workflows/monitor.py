"""The command `monitor`, which checks logs of the real system against a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kyx_driver.control.model.errors import RefusalError, refusals
from kyx_driver.control.model.subject import Subject, only_subject
from kyx_driver.control.monitor.check_log import check_logs
from kyx_driver.control.monitor.report import MonitorReport
from kyx_driver.control.monitor.settings import settings_from
from kyx_driver.control.monitor.specification.conditions import MonitorSpecification
from kyx_driver.control.monitor.specification.derivation import needs_solver, specification_of
from kyx_driver.project.selection import Request, Selection, select
from kyx_driver.proving.running.runner import Runner


@dataclass(frozen=True)
class LogReading:
    """How the columns of a log give the model's variables. The others win over the mapping."""

    mapping: Path | None = None
    terms: Mapping[str, str] = field(default_factory=dict)
    time: str | None = None
    decimal_comma: bool = False
    tolerances: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Monitored:
    """What logs have shown of the selected model."""

    selection: Selection
    report: MonitorReport


def monitor(
    request: Request,
    logs: Sequence[Path],
    reading: LogReading,
    roles: Mapping[str, str],
    runner: Runner,
    strict: bool = False,
    progress: Callable[[int, int | None], None] = lambda *_: None,
) -> Monitored:
    """Checks the logs against the one target. `progress` gets the bytes read and their total."""
    settings = settings_from(
        reading.mapping, reading.terms, reading.tolerances, reading.time, reading.decimal_comma
    )
    selection = select(request, runner.listener.notice)
    subject = only_subject(request.targets[0], selection, roles)
    model = _specification(subject, runner)
    report = check_logs(subject.job.name, model, logs, settings, strict, progress)
    return Monitored(selection, report)


def _specification(subject: Subject, runner: Runner) -> MonitorSpecification:
    """Asks a worker only for a search, since starting one takes longer than most logs do."""
    job = subject.job
    try:
        with refusals(job):
            if not job.fault and not needs_solver(job, subject.roles):
                return specification_of(job, subject.roles)
        return runner.pool.in_slot(subject.ask, specification_of)
    except RefusalError as refusal:
        place = refusal.diagnostic.place or job.place
        raise place.error(refusal.diagnostic.message) from None
